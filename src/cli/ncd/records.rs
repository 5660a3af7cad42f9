//! Splits a FASTA file into its records.

use anyhow::ensure;
use memchr::memmem;

use super::matrix::check_count;
use crate::cli::memory::Budget;
use crate::cli::origin::Origin;
use crate::decode::{self, Format};

/// The file as it grows, and its records beside it.
const MEMORY_PER_BYTE: usize = 3;

/// The name and the residues of each record. A name is the first word of a header.
///
/// Unless `must_be_fasta`, another kind of file has no records.
pub fn read(
    origin: &Origin,
    budget: Budget,
    must_be_fasta: bool,
) -> anyhow::Result<Vec<(String, Vec<u8>)>> {
    let mut data = origin.open_data(Format::Text)?;
    let mut text = budget.load(&mut data, "splitting into records", MEMORY_PER_BYTE)?;
    // Old sequence editors end lines in CR alone, and in FASTA it can mean nothing else.
    text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    let text = text.trim_ascii_start();
    if !matches!(text, [b'>' | b';', ..]) {
        ensure!(!must_be_fasta, "{origin}: not FASTA, whose first line begins with >");
        return Ok(Vec::new());
    }
    let later = memmem::find_iter(text, b"\n>").map(|line_feed| line_feed + 1);
    let mut starts = text.starts_with(b">").then_some(0).into_iter().chain(later).peekable();
    let mut records = Vec::new();
    while let Some(start) = starts.next() {
        let record = &text[start..*starts.peek().unwrap_or(&text.len())];
        let header = record[1..].split(|&byte| byte == b'\n').next().unwrap_or_default();
        let name = match header.split(u8::is_ascii_whitespace).find(|word| !word.is_empty()) {
            Some(word) => crate::text::printable(word).into_owned(),
            None => format!("{origin}:{}", records.len() + 1),
        };
        records.push((name, decode::whole(Format::Fasta, record)));
        check_count(records.len())?;
    }
    Ok(records)
}
