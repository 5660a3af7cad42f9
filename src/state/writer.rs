//! Puts sections together into a file.

use super::Section;
use super::layout::{self, Entry, Header};

pub struct Writer {
    header: Header,
    contents: Vec<u8>,
    /// Kept for `finish`, so that adding a section needs no error handling.
    failure: Option<postcard::Error>,
}

impl Writer {
    /// `name` is the stream's, or the key of any other file.
    pub fn new(name: &str) -> Self {
        let header = Header { name: name.to_owned(), sections: Vec::new() };
        Self { header, contents: Vec::new(), failure: None }
    }

    /// A file of one section.
    pub fn single(name: &str, section: &impl Section) -> Self {
        let mut file = Self::new(name);
        file.add(section);
        file
    }

    pub fn add<S: Section>(&mut self, section: &S) {
        let start = self.contents.len();
        match section.encode(std::mem::take(&mut self.contents)) {
            Ok(contents) => {
                self.header.sections.push(Entry {
                    tag: S::TAG.to_owned(),
                    version: S::VERSION,
                    length: contents.len() - start,
                    checksum: crc32fast::hash(&contents[start..]),
                });
                self.contents = contents;
            }
            Err(error) => self.failure = Some(error),
        }
    }

    pub fn finish(self) -> postcard::Result<Vec<u8>> {
        self.into_pieces().map(|pieces| pieces.concat())
    }

    /// The file's start and its contents, which are too large to be copied for nothing.
    pub fn into_pieces(self) -> postcard::Result<[Vec<u8>; 2]> {
        self.failure.map_or_else(|| Ok([layout::join(&self.header, &[])?, self.contents]), Err)
    }
}
