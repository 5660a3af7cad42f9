//! Puts the files of a log in the order in which they were written.
//!
//! The first time in each is the best evidence. Times of modification come next, but a copy of a
//! directory loses them, and names are all that is left then.

use std::cmp::{Ordering, Reverse};
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::context::Context;
use super::findings::Problem;
use crate::clock;
use crate::decode::{Content, Decoder, Format, LineIndex, classify};
use crate::sorting::Sort;
use crate::source::file::{StoredFile, natural_order, rotation_count};

/// Files whose last writes are no further apart than this may have been copied one after another.
const COPIED_WITHIN: Duration = Duration::from_secs(10);
/// 1990. Earlier times come from a machine that has not set its clock yet.
const EARLIEST: Duration = Duration::from_secs(631_152_000);

pub struct Dated {
    pub file: StoredFile,
    /// The time of its first line, if that says the year.
    pub begins: Option<SystemTime>,
}

/// Leaves out what is empty or not text, and what is a copy of another of the files.
pub fn oldest_first(
    mut files: Vec<StoredFile>,
    context: &Context,
    problems: &mut Vec<Problem>,
) -> Vec<Dated> {
    // While a file is being compressed, it is there twice.
    let paths: HashSet<PathBuf> = files.iter().map(|file| file.path().to_owned()).collect();
    let is_double = |file: &StoredFile, content: &[u8]| {
        let original = file.path().with_extension("");
        file.is_compressed() && paths.contains(&original) && !content.is_empty()
    };
    // Of two that are alike, the first is kept.
    files.order_by_key(|it| Reverse((it.is_current(), !it.is_compressed(), it.size())));

    let mut parts = Vec::<Dated>::new();
    let mut by_first_line = HashMap::<u32, usize>::new();
    for file in files {
        let head = match file.head() {
            Ok(head) => head,
            Err(skip) => {
                problems.push(Problem::of(file.path(), skip, &context.labels));
                continue;
            }
        };
        match classify(&head) {
            // An archive that gives nothing is read, so that its fault is named.
            Content::Blank if file.is_compressed() => {}
            _ if file.is_named => {}
            Content::Text => {}
            Content::Blank if file.size() == 0 => continue,
            _ => {
                problems.push(Problem::NotText(context.labels.of(file.path())));
                continue;
            }
        }
        let begins = first_time(&head, context.format);
        let first_line = begins.and(telling_first_line(&head)).map(crc32fast::hash);
        let alike = first_line.and_then(|line| by_first_line.get(&line));
        if !is_double(&file, &head) && !alike.is_some_and(|&at| parts[at].file.is_like(&file)) {
            by_first_line.extend(first_line.map(|line| (line, parts.len())));
            parts.push(Dated { file, begins });
        }
    }
    sort(&mut parts);
    parts
}

fn sort(parts: &mut [Dated]) {
    parts.order_by_key(|part| (part.file.is_current(), part.file.modified()));
    let were_copied = |a: &Dated, b: &Dated| {
        let apart = b.file.modified().duration_since(a.file.modified());
        !b.file.is_current() && apart.unwrap_or_default() <= COPIED_WITHIN
    };
    for together in parts.chunk_by_mut(were_copied) {
        together.order_by(|a, b| by_name(&a.file, &b.file));
    }
    if parts.iter().all(|part| part.begins.is_some()) {
        parts.order_by_key(|part| part.begins);
    }
}

/// Dates and serial numbers rise with time, and rotation counts fall.
fn by_name(a: &StoredFile, b: &StoredFile) -> Ordering {
    let [(a, a_count), (b, b_count)] = [a, b].map(|file| rotation_count(file.path()));
    natural_order(a, b).then(b_count.cmp(&a_count))
}

fn first_time(head: &[u8], format: Format) -> Option<SystemTime> {
    let (mut index, mut scratch) = (LineIndex::coarse(), Vec::new());
    let decoded = Decoder::new(format).push(head, &mut scratch, Some(&mut index));
    let of_record = index.record_times().first().map(|record| record.time());
    of_record.or_else(|| clock::first_full_date(decoded)).filter(|&it| it > UNIX_EPOCH + EARLIEST)
}

/// `None` if the file begins with one line over and over, as several files of a flood may.
fn telling_first_line(head: &[u8]) -> Option<&[u8]> {
    let mut lines = head.split_inclusive(|&byte| byte == b'\n');
    let first = lines.next()?;
    lines.any(|line| !first.starts_with(line)).then_some(first)
}
