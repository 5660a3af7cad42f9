//! A bounded look at a file's content, unpacked if need be, to tell whether it has been seen before.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use parking_lot::Mutex;

use super::content;
use super::listing::{FileId, Member};
use super::place::{Place, Sample, content_start, read_at};
use crate::decode::{Compression, Content, HEAD_BYTES, classify};

/// Of a compressed file, no more than this is compared.
pub const CHEAP_TO_UNPACK: u64 = 16 << 20;
/// Two compressed files are compared by this much, and others at this many places.
const COMPARED_UNPACKED: usize = 128 << 10;
const SPREAD: u32 = 12;

/// How far a log has read one of its files.
#[derive(Clone)]
pub struct Trace {
    pub id: FileId,
    pub place: Place,
    /// The file's time of modification when it was last read to its end.
    pub modified: i64,
}

/// A log's traces, which its stream keeps up to date for discovery.
pub type Traces = Arc<Mutex<Vec<Trace>>>;

pub struct Probe {
    pub file: File,
    pub size: u64,
    /// How the content begins.
    pub head: Vec<u8>,
    pub is_compressed: bool,
}

impl Probe {
    pub fn new(file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        let mut head = content::head(&file, content_start(&file, size)?.unwrap_or(0))?;
        let is_compressed = is_compressed(&file);
        if is_compressed {
            head = content::unpack_head(file.try_clone()?, HEAD_BYTES);
        }
        Ok(Self { file, size, head, is_compressed })
    }

    /// `None` if the file has moved on or may not be read.
    pub fn of(member: &Member) -> Option<Self> {
        Self::new(member.open()?).ok()
    }

    pub fn is_text(&self) -> bool {
        classify(&self.head) == Content::Text
    }

    /// Whether this is a copy of the file that `place` is in. It may have been made before all that
    /// we read was written, and may go on after that.
    pub fn holds(&self, place: &Place) -> bool {
        place.begins_like(&self.head) && self.agrees_with(place.samples())
    }

    /// Whether the content has each of `samples` that it is long enough for. They are in order.
    pub fn agrees_with(&self, samples: impl IntoIterator<Item = Sample>) -> bool {
        if !self.is_compressed {
            let agrees = |sample: Sample| sample.is_in(&self.file).unwrap_or(true);
            return samples.into_iter().all(agrees);
        }
        let Ok(mut content) = self.file.try_clone().and_then(content::unpack) else { return true };
        // The bytes before `reached`. Samples may overlap.
        let (mut recent, mut reached) = (Vec::new(), 0);
        for sample in samples.into_iter().take_while(|sample| sample.end <= CHEAP_TO_UNPACK) {
            let skipped = sample.start().saturating_sub(reached);
            let wanted = sample.end.saturating_sub(reached + skipped);
            let count = io::copy(&mut (&mut content).take(skipped), &mut io::sink())
                .and_then(|_| (&mut content).take(wanted).read_to_end(&mut recent));
            if count.ok() != Some(wanted as usize) {
                break;
            }
            reached = sample.end;
            if !sample.is_end_of(&recent) {
                return false;
            }
        }
        true
    }

    /// Whether the two are the same for as far as both go.
    pub fn is_like(&self, other: &Self) -> bool {
        let are_alike = |a: &[u8], b: &[u8]| a.starts_with(b) || b.starts_with(a);
        let (plain, any) = if self.is_compressed { (other, self) } else { (self, other) };
        if plain.is_compressed {
            let [a, b] = [self, other].map(|it| {
                let file = it.file.try_clone();
                file.map(|file| content::unpack_head(file, COMPARED_UNPACKED)).unwrap_or_default()
            });
            return are_alike(&a, &b);
        }
        let ends = (0..SPREAD).rev().map(|halvings| plain.size >> halvings);
        are_alike(&self.head, &other.head)
            && any.agrees_with(ends.filter_map(|end| Sample::read(&plain.file, end)))
    }

    /// Whether all of this file, which is not compressed, is at the start of `other`.
    pub fn is_start_of(&self, other: &File) -> bool {
        let ends = Ends::of(&self.file, self.size);
        ends.is_some_and(|ends| ends.are_in(other))
    }
}

pub fn is_compressed(file: &File) -> bool {
    read_at(file, 0, &mut [0; 16]).is_ok_and(|magic| Compression::of(magic).is_some())
}

/// Checksums of a file's first and last bytes, which tell whether it was appended to or rewritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ends(pub [Sample; 2]);

impl Ends {
    /// Of the first `size` bytes. `None` if there are none, or the file no longer has them.
    pub fn of(file: &File, size: u64) -> Option<Self> {
        let first = Sample::read(file, size.min(Sample::BYTES))?;
        (size > 0).then_some(Self([first, Sample::read(file, size)?]))
    }

    pub fn size(self) -> u64 {
        self.0[1].end
    }

    pub fn are_in(self, file: &File) -> bool {
        self.0.iter().all(|sample| sample.is_in(file) == Some(true))
    }
}
