//! The dynamic run-length Burrows–Wheeler transform of the reversed text, with bookmarks.
//!
//! Row i is the i-th prefix of the text in co-lexicographic order, and holds the byte that follows
//! it. The whole text is followed by the terminator, which is kept as a row number, not a symbol:
//! so all 256 byte values can occur, and runs are only ever added. A bookmark is a row.

use super::run_tree::{FRONT, RunId, RunTree, SymbolSet};
use crate::sketch::Error;
use crate::sketch::wire::{MAX_NUMBER, Reader, Writer, ensure};

#[derive(Clone, Debug)]
pub(super) struct Rlbwt {
    /// The runs in row order.
    last_column: RunTree,
    /// The same runs under the same ids, stably sorted by symbol. LF maps one order to the other.
    first_column: RunTree,
    terminator: u64,
}

impl Rlbwt {
    pub fn new() -> Self {
        Self { last_column: RunTree::new(), first_column: RunTree::new(), terminator: 0 }
    }

    pub fn runs(&self) -> u64 {
        self.last_column.runs() as u64
    }

    /// The number of bytes in the text, which is also the last row.
    pub fn len(&self) -> u64 {
        self.last_column.total()
    }

    /// A bookmark on the byte that will be appended next.
    pub fn bookmark_end(&self) -> u64 {
        self.terminator
    }

    /// Appends to the text, and keeps each of `bookmarks` on its byte.
    pub fn extend(&mut self, bytes: &[u8], bookmarks: &mut [u64]) {
        for &byte in bytes {
            let (run, offset) = self.insert(self.terminator, byte);
            self.terminator = 1 + self.first_column.start(run) + offset;
            for row in &mut *bookmarks {
                *row += u64::from(*row >= self.terminator);
            }
        }
    }

    /// Reads the text from `bookmark` on, and moves it past what was read. It stops at the end.
    pub fn read_on(&self, bookmark: &mut u64, into: &mut [u8]) {
        // Repetitive text often stays in one run, and then the trees are not needed.
        let (mut start, mut length, mut target, mut symbol) = (0, 0, 0, 0);
        for byte in into {
            if *bookmark == self.terminator {
                return;
            }
            let position = *bookmark - u64::from(*bookmark > self.terminator);
            if position.wrapping_sub(start) >= length {
                let (run, offset) = self.last_column.find(position);
                (start, length) = (position - offset, self.last_column.length(run));
                (target, symbol) = (self.first_column.start(run), self.last_column.symbol(run));
            }
            *byte = symbol;
            *bookmark = 1 + target + (position - start);
        }
    }

    /// Returns the run that takes the symbol, and its offset there.
    fn insert(&mut self, position: u64, symbol: u8) -> (RunId, u64) {
        let (left, before) = match position.checked_sub(1).map(|last| self.last_column.find(last)) {
            Some((run, offset)) => (run, offset + 1),
            None => (FRONT, 0),
        };
        if left != FRONT && self.last_column.symbol(left) == symbol {
            self.resize(left, 1);
            return (left, before);
        }
        let after = self.last_column.length(left) - before;
        if after > 0 {
            self.resize(left, -(after as i64));
            self.add_run(left, self.last_column.symbol(left), after);
        } else if position < self.len() {
            let (right, _) = self.last_column.find(position);
            if self.last_column.symbol(right) == symbol {
                self.resize(right, 1);
                return (right, 0);
            }
        }
        (self.add_run(left, symbol, 1), 0)
    }

    fn resize(&mut self, run: RunId, change: i64) {
        self.last_column.resize(run, change);
        self.first_column.resize(run, change);
    }

    fn add_run(&mut self, previous: RunId, symbol: u8, length: u64) -> RunId {
        let run = self.last_column.insert_after(previous, symbol, length);
        let sorted_previous = (self.last_column.last_before(run, SymbolSet::of([symbol])))
            .or_else(|| self.first_column.last(SymbolSet::of(0..symbol)));
        self.first_column.insert_after(sorted_previous.unwrap_or(FRONT), symbol, length)
    }

    /// Each run's symbol and length, in row order.
    fn in_order(&self) -> impl Iterator<Item = (u8, u64)> {
        let mut position = 0;
        (0..self.runs()).map(move |_| {
            let (run, _) = self.last_column.find(position);
            position += self.last_column.length(run);
            (self.last_column.symbol(run), self.last_column.length(run))
        })
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.runs());
        for (symbol, length) in self.in_order() {
            out.number(symbol.into());
            out.number(length);
        }
        out.number(self.terminator);
    }

    pub fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let (mut bwt, mut previous) = (Self::new(), FRONT);
        for _ in 0..input.number()? {
            let symbol = input.at_most(u8::MAX.into())? as u8;
            let length = input.at_most(MAX_NUMBER - bwt.len())?;
            ensure(length > 0, "a run is empty")?;
            previous = bwt.add_run(previous, symbol, length);
        }
        bwt.terminator = input.at_most(bwt.len())?;
        Ok(bwt)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::tests::strings::assorted;

    /// The next byte of each prefix in co-lexicographic order; `None` is the terminator.
    fn naive(text: &[u8]) -> Vec<Option<u8>> {
        let mut prefixes: Vec<usize> = (0..=text.len()).collect();
        prefixes.sort_by(|&a, &b| text[..a].iter().rev().cmp(text[..b].iter().rev()));
        prefixes.into_iter().map(|length| text.get(length).copied()).collect()
    }

    #[test]
    fn rows_and_runs_match_sorted_prefixes() {
        for text in assorted(1, 60, 1_500) {
            let mut bwt = Rlbwt::new();
            bwt.extend(&text, &mut []);
            let mut rows: Vec<Option<u8>> = bwt
                .in_order()
                .flat_map(|(symbol, length)| vec![Some(symbol); length as usize])
                .collect();
            assert_eq!(bwt.runs(), rows.chunk_by(|a, b| a == b).count() as u64);
            rows.insert(bwt.terminator as usize, None);
            assert_eq!(rows, naive(&text));
        }
    }

    #[test]
    fn bookmarks_read_the_text_while_it_grows() {
        let mut rng = fastrand::Rng::with_seed(2);
        for text in assorted(2, 40, 20_000) {
            let (mut bwt, mut rows, mut offsets) = (Rlbwt::new(), Vec::new(), Vec::new());
            let mut end = 0;
            for piece in text.chunks(rng.usize(1..=text.len() / 8 + 1).max(text.len() / 30)) {
                rows.push(bwt.bookmark_end());
                offsets.push(end);
                bwt.extend(piece, &mut rows);
                end += piece.len();
                for (row, offset) in rows.iter_mut().zip(&mut offsets) {
                    let mut read = vec![0; rng.usize(..=end - *offset)];
                    bwt.read_on(row, &mut read);
                    assert_eq!(read, text[*offset..][..read.len()]);
                    *offset += read.len();
                }
            }
        }
    }
}
