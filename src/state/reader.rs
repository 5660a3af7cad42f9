//! Gives out the sections of a file, and keeps account of those that cannot be used.

use super::layout::{self, Body, Entry, Unusable, cut_short};
use super::{Invalid, Section, ensure, v1};

pub struct Reader {
    name: String,
    /// Each with its content, unless the file ends before that does.
    unread: Vec<(Entry, Option<Vec<u8>>)>,
    report: Report,
}

/// How the reading of a file went.
#[derive(Debug, Default)]
pub struct Report {
    pub losses: Vec<Loss>,
    pub sections_read: usize,
    /// The file is of an earlier format.
    pub is_migrated: bool,
    is_unrepeatable: bool,
}

#[derive(Debug)]
pub struct Loss {
    pub tag: String,
    pub reason: Invalid,
    is_minor: bool,
}

impl Reader {
    /// `key` tells what the file holds, which format 1 does not say itself.
    pub fn open(key: &str, file: &[u8]) -> Result<Self, Unusable> {
        match layout::split(file)? {
            Body::V1(payload) => {
                let migrated = v1::migrate(key, payload)?.finish().map_err(Invalid::from)?;
                let mut reader = Self::open(key, &migrated)?;
                reader.report.is_migrated = true;
                Ok(reader)
            }
            Body::V2(header, mut contents) => {
                let with_content = |entry: Entry| {
                    let (content, rest) = contents.split_at(entry.length.min(contents.len()));
                    contents = rest;
                    let content = (content.len() == entry.length).then(|| content.to_vec());
                    (entry, content)
                };
                let unread = header.sections.into_iter().map(with_content).collect();
                Ok(Self { name: header.name, unread, report: Report::default() })
            }
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The section `S`, as `convert` makes it into a runtime value.
    ///
    /// `None` if it cannot be decoded or `convert` refuses it, which counts as a loss. Also `None`,
    /// but no loss, if the file has no such section: it may be older than the section is.
    pub fn read<S: Section, T>(
        &mut self,
        convert: impl FnOnce(S) -> Result<T, Invalid>,
    ) -> Option<T> {
        let index = self.unread.iter().position(|(entry, _)| entry.tag == S::TAG)?;
        let (entry, content) = self.unread.remove(index);
        match decode(&entry, content).and_then(convert) {
            Ok(value) => {
                self.report.sections_read += 1;
                Some(value)
            }
            Err(reason) => {
                self.report.losses.push(Loss { tag: entry.tag, reason, is_minor: S::IS_MINOR });
                None
            }
        }
    }

    /// Notes that the data since the save before this one may be impossible to read again, as that
    /// of a socket is.
    pub fn mark_unrepeatable(&mut self) {
        self.report.is_unrepeatable = true;
    }

    /// Sections that nobody asked for are lost too, since the next save leaves them out.
    pub fn finish(mut self) -> Report {
        self.report.losses.extend(self.unread.into_iter().map(|(entry, _)| Loss {
            tag: entry.tag,
            reason: Invalid("this deltamon does not know it".to_owned()),
            is_minor: true,
        }));
        self.report
    }
}

impl Report {
    /// Whether an intact earlier save would lose less than this one does.
    pub fn prefers_earlier_save(&self) -> bool {
        self.losses.iter().any(|loss| !(loss.is_minor && self.is_unrepeatable))
    }
}

fn decode<S: Section>(entry: &Entry, content: Option<Vec<u8>>) -> Result<S, Invalid> {
    let content = content.ok_or_else(cut_short)?;
    ensure(crc32fast::hash(&content) == entry.checksum, "its checksum is wrong")?;
    ensure(entry.version <= S::VERSION, "a newer deltamon wrote it")?;
    S::decode(entry.version, &content)
}
