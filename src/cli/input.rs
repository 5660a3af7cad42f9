//! Opens what a command is given to read: a file or standard input, holding data or a sketch.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use deltamon::Sketch;

use super::progress::Progress;
use crate::decode::{Compression, Decoder, Format, LineIndex, TextProblems};
use crate::text;

/// Large enough to hide the cost of a read, and small enough to stay in the second-level cache.
const BLOCK_BYTES: usize = 256 << 10;

/// Enough to tell a saved sketch and each compressed format from anything else.
const MAGIC_BYTES: usize = 10;

pub const NO_DATA: &str = "this needs the data itself, and a sketch holds none of it";

type Reader = Box<dyn Read + Send>;

/// `inputs`, or standard input if there are none.
pub fn or_stdin(inputs: Vec<PathBuf>) -> Vec<PathBuf> {
    if inputs.is_empty() { vec!["-".into()] } else { inputs }
}

/// `-` is standard input.
pub fn open_file(path: &Path) -> io::Result<File> {
    if path == Path::new("-") {
        return Ok(File::from(io::stdin().as_fd().try_clone_to_owned()?));
    }
    File::open(path)
}

/// What an input turned out to hold.
pub enum Input {
    Data(Box<Data>),
    Sketch(Box<Sketch>),
}

impl Input {
    /// Opens `path`, or standard input for `-`. Errors begin with its name.
    pub fn open(path: &Path, format: Format) -> anyhow::Result<Self> {
        let name = text::path_label(path);
        Self::open_named(path, &name, format).context(name)
    }

    fn open_named(path: &Path, name: &str, format: Format) -> anyhow::Result<Self> {
        let file = open_file(path)?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "is a directory; name the files in it, or try `deltamon scan`");
        let size = metadata.is_file().then_some(metadata.len());
        let mut input = Self::of_reader(name, metered(file, name, size), format)?;
        if let Self::Data(data) = &mut input {
            (data.size, data.can_reopen) = (size, size.is_some() && path != Path::new("-"));
        }
        Ok(input)
    }

    fn of_reader(name: &str, stored: Reader, format: Format) -> anyhow::Result<Self> {
        let (mut magic, mut reader) = peek(stored)?;
        let compression = Compression::of(&magic).filter(|_| format != Format::Raw);
        if let Some(compression) = compression {
            (magic, reader) = peek(compression.reader(reader))?;
        }
        if magic.starts_with(&Sketch::MAGIC) {
            return Ok(Self::Sketch(Box::new(read_sketch(reader)?)));
        }
        Ok(Self::Data(Box::new(Data {
            name: name.to_owned(),
            reader: Some(reader),
            size: None,
            can_reopen: false,
            compression,
            text_problems: TextProblems::default(),
            decoder: Decoder::new(format),
            block: vec![0; BLOCK_BYTES],
            decoded: Vec::new(),
        })))
    }
}

/// The decoded bytes of one input, in bounded memory.
pub struct Data {
    name: String,
    /// `None` once the input has ended.
    reader: Option<Reader>,
    /// Of a regular file.
    size: Option<u64>,
    can_reopen: bool,
    compression: Option<Compression>,
    decoder: Decoder,
    text_problems: TextProblems,
    block: Vec<u8>,
    decoded: Vec<u8>,
}

impl Data {
    /// As [`Input::open`], for a command that needs the bytes themselves.
    pub fn open(path: &Path, format: Format) -> anyhow::Result<Self> {
        Self::of_input(Input::open(path, format)?, &text::path_label(path))
    }

    /// As [`Self::open`], for stored bytes that are open already.
    pub fn of_reader(
        name: String,
        stored: impl Read + Send + 'static,
        format: Format,
    ) -> anyhow::Result<Self> {
        let input = Input::of_reader(&name, Box::new(stored), format).context(name.clone())?;
        Self::of_input(input, &name)
    }

    fn of_input(input: Input, name: &str) -> anyhow::Result<Self> {
        match input {
            Input::Data(data) => Ok(*data),
            Input::Sketch(_) => bail!("{name}: {NO_DATA}"),
        }
    }

    pub fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The size of an uncompressed file, which is about the most that it decodes to.
    pub fn stored_bytes(&self) -> Option<u64> {
        self.size.filter(|_| self.compression.is_none())
    }

    /// Whether opening it again would give the same bytes.
    pub fn can_reopen(&self) -> bool {
        self.can_reopen
    }

    /// The next decoded bytes, which may be none, as soon as they arrive; `None` at the end.
    pub fn next(&mut self, line_index: Option<&mut LineIndex>) -> anyhow::Result<Option<&[u8]>> {
        let Some(reader) = &mut self.reader else {
            return Ok(None);
        };
        let count = read_some(reader, &mut self.block).with_context(|| self.name.clone())?;
        let bytes = if count == 0 {
            self.reader = None;
            self.decoder.finish(&mut self.decoded, line_index)
        } else {
            self.decoder.push(&self.block[..count], &mut self.decoded, line_index)
        };
        self.text_problems.see(bytes);
        Ok(Some(bytes))
    }

    /// The packaging met so far, outermost first, such as `gzip, Docker JSON`.
    pub fn found(&self) -> String {
        let outer =
            self.compression.map_or_else(String::new, |compression| format!("{compression}, "));
        let oddity = self.text_problems.name().filter(|_| !self.decoder.is_binary());
        let remark =
            oddity.map_or_else(String::new, |name| format!(" ({name}; measured as stored)"));
        format!("{outer}{}{remark}", self.decoder.found())
    }
}

/// A file that shows how much of it has been read.
struct Metered {
    file: File,
    progress: Progress,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.progress.advance(count as u64);
        Ok(count)
    }
}

/// A bar would draw over what is being typed, so a terminal gets none.
fn metered(file: File, name: &str, size: Option<u64>) -> Reader {
    if file.is_terminal() {
        Box::new(file)
    } else {
        Box::new(Metered { file, progress: Progress::of_bytes(name, size) })
    }
}

/// The first bytes of `reader`, and a reader that still begins with them.
fn peek(mut reader: Reader) -> io::Result<(Vec<u8>, Reader)> {
    let mut magic = Vec::new();
    reader.by_ref().take(MAGIC_BYTES as u64).read_to_end(&mut magic)?;
    let start = Cursor::new(magic.clone());
    // A terminal reports its end only once, and would wait if it were read again.
    if magic.len() < MAGIC_BYTES {
        return Ok((magic, Box::new(start)));
    }
    Ok((magic, Box::new(start.chain(reader))))
}

fn read_some(reader: &mut Reader, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

fn read_sketch(reader: Reader) -> anyhow::Result<Sketch> {
    // One byte past the limit is enough for the sketch to refuse it as oversized.
    let mut bytes = Vec::new();
    reader.take(Sketch::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(Sketch::from_bytes(&bytes)?)
}
