//! FASTA: keeps the residues, in upper case, and nothing else.

use crate::state::records;

/// How far into a file its first sequence line must start, to be recognised.
const MAX_HEADER_BYTES: usize = 16 << 10;

/// This many letters in a row are no word of any language.
const CONVINCING_RESIDUES: usize = 40;

/// A shorter line of capitals is as likely a heading as a peptide.
const MIN_PEPTIDE: usize = 10;

#[derive(Clone, Debug, Default)]
pub enum Sequence {
    #[default]
    AtLineStart,
    InHeader,
    InResidues,
}

impl Sequence {
    pub fn push(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        if matches!(self, Self::AtLineStart) {
            *self = if is_header(piece) { Self::InHeader } else { Self::InResidues };
        }
        if matches!(self, Self::InResidues) {
            let residues = piece.iter().filter(|byte| !byte.is_ascii_whitespace());
            out.extend(residues.map(u8::to_ascii_uppercase));
        }
        if piece.ends_with(b"\n") {
            *self = Self::AtLineStart;
        }
    }

    pub fn to_record(&self) -> records::Sequence {
        match self {
            Self::AtLineStart => records::Sequence::AtLineStart,
            Self::InHeader => records::Sequence::InHeader,
            Self::InResidues => records::Sequence::InResidues,
        }
    }

    pub fn from_record(record: records::Sequence) -> Self {
        match record {
            records::Sequence::AtLineStart => Self::AtLineStart,
            records::Sequence::InHeader => Self::InHeader,
            records::Sequence::InResidues => Self::InResidues,
        }
    }
}

fn is_header(line: &[u8]) -> bool {
    matches!(line, [b'>' | b';', ..])
}

/// Whether `text`, which begins with `>`, is FASTA; `None` if it takes more to tell.
///
/// Logs begin with `>` too, so the line after the header must read as a sequence.
pub fn recognise(text: &[u8], at_end: bool) -> Option<bool> {
    if text.starts_with(b">>") {
        return Some(false);
    }
    let mut start = 0;
    while start <= MAX_HEADER_BYTES {
        let rest = &text[start..];
        let end = memchr::memchr(b'\n', rest);
        match end {
            _ if rest.first().is_some_and(|&byte| byte != b'\n') && !is_header(rest) => {
                return is_sequence(&rest[..end.unwrap_or(rest.len())], at_end || end.is_some());
            }
            Some(end) => start += end + 1,
            None if at_end || text.len() > MAX_HEADER_BYTES => break,
            None => return None,
        }
    }
    Some(false)
}

fn is_sequence(line: &[u8], is_whole: bool) -> Option<bool> {
    let start = &line[..line.len().min(CONVINCING_RESIDUES)];
    let residues = start.trim_ascii_end();
    if !residues.iter().all(|&byte| byte.is_ascii_alphabetic() || b"*-".contains(&byte)) {
        return Some(false);
    }
    if !is_whole && start.len() < CONVINCING_RESIDUES {
        return None;
    }
    let is_peptide = residues.len() >= MIN_PEPTIDE && !residues.iter().any(u8::is_ascii_lowercase);
    let is_dna = residues.iter().all(|byte| b"ACGTUN-".contains(&byte.to_ascii_uppercase()));
    let has_letters = residues.iter().any(u8::is_ascii_alphabetic);
    Some(has_letters && (residues.len() == CONVINCING_RESIDUES || is_peptide || is_dna))
}
