//! gzip, zstd, xz and bzip2, read as streams in bounded memory.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The most memory that a file may ask for. `xz -9` needs 65 MiB, and `zstd --ultra -22` 128.
const MAX_WINDOW_BYTES: u32 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// The compression of the file that begins with `head`, which should be ten bytes or more.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 0x08, ..] => Some(Self::Gzip),
            // The second is a skippable frame, with which pzstd begins.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // "BZh1" could be text, so the magic of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    /// The decompressed bytes of `input`, through all the members that were joined in it.
    pub fn reader<'a>(self, input: Box<dyn Read + Send + 'a>) -> Box<dyn Read + Send + 'a> {
        let input = BufReader::new(input);
        let inner: Box<dyn Read + Send + 'a> = match self {
            Self::Gzip => Box::new(Members(Some(GzDecoder::new(input)))),
            Self::Zstd => Box::new(ZstdFrames::new(input)),
            Self::Xz => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(input, true, MAX_WINDOW_BYTES >> 10))
            }
            Self::Bzip2 => Box::new(Members(Some(BzDecoder::new(input)))),
        };
        Box::new(Explained { compression: self, inner })
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        })
    }
}

/// Names the format in a decompressor's errors, which mean little by themselves.
struct Explained<R> {
    compression: Compression,
    inner: R,
}

impl<R: Read> Read for Explained<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).map_err(|error| {
            let compression = self.compression;
            let message = match error.kind() {
                io::ErrorKind::UnexpectedEof => format!("the {compression} data is cut short"),
                io::ErrorKind::OutOfMemory => format!(
                    "the {compression} data needs more than the limit of {} MiB to decompress",
                    MAX_WINDOW_BYTES >> 20
                ),
                _ => format!("cannot decompress the {compression} data: {error}"),
            };
            io::Error::new(error.kind(), message)
        })
    }
}

/// A decoder for one member of a file.
trait Member: Read + Sized {
    type Input: BufRead;
    /// The first byte of every member.
    const FIRST: u8;

    fn input(&mut self) -> &mut Self::Input;
    /// A decoder for the member after this one.
    fn next(self) -> Self;
}

impl<R: BufRead> Member for GzDecoder<R> {
    type Input = R;
    const FIRST: u8 = 0x1f;

    fn input(&mut self) -> &mut R {
        self.get_mut()
    }

    fn next(self) -> Self {
        Self::new(self.into_inner())
    }
}

impl<R: BufRead> Member for BzDecoder<R> {
    type Input = R;
    const FIRST: u8 = b'B';

    fn input(&mut self) -> &mut R {
        self.get_mut()
    }

    fn next(self) -> Self {
        Self::new(self.into_inner())
    }
}

/// One member after another, past the zeros with which tapes and block devices pad a file.
struct Members<M>(Option<M>);

impl<M: Member> Read for Members<M> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            if let count @ 1.. = member.read(buffer)? {
                return Ok(count);
            }
            self.0 = match skip_zeros(member.input())? {
                None => None,
                Some(byte) if byte == M::FIRST => self.0.take().map(M::next),
                Some(_) => return Err(io::Error::other("other data follows its end")),
            };
        }
        Ok(0)
    }
}

/// Returns the byte after the zeros, and leaves it unread.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<Option<u8>> {
    loop {
        match input.fill_buf()? {
            bytes @ [0, ..] => {
                let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
                input.consume(zeros);
            }
            bytes => return Ok(bytes.first().copied()),
        }
    }
}

/// `ruzstd` reads one frame, and leaves its checksum to the caller.
struct ZstdFrames<R> {
    input: R,
    frame: FrameDecoder,
}

impl<R: BufRead> ZstdFrames<R> {
    fn new(input: R) -> Self {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_WINDOW_BYTES.into());
        Self { input, frame }
    }

    /// Moves on to the next frame; false if there is none.
    fn next_frame(&mut self) -> io::Result<bool> {
        let stored = self.frame.get_checksum_from_data();
        if stored.is_some() && stored != self.frame.get_calculated_checksum() {
            return Err(io::Error::other("its checksum does not match"));
        }
        if self.input.fill_buf()?.is_empty() {
            return Ok(false);
        }
        match self.frame.reset(&mut self.input) {
            Ok(()) => {}
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut skippable = self.input.by_ref().take(length.into());
                if io::copy(&mut skippable, &mut io::sink())? < length.into() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            Err(error) => return Err(explain_zstd(error)),
        }
        Ok(true)
    }
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                let decoded = self.frame.decode_blocks(&mut self.input, one_block);
                decoded.map_err(explain_zstd)?;
            } else if !self.next_frame()? {
                return Ok(0);
            }
        }
        self.frame.read(buffer)
    }
}

fn explain_zstd(error: FrameDecoderError) -> io::Error {
    let mut causes =
        std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
    match causes.find_map(|cause| cause.downcast_ref::<io::Error>()) {
        Some(cause) => cause.kind().into(),
        None if matches!(error, FrameDecoderError::WindowSizeTooBig { .. }) => {
            io::ErrorKind::OutOfMemory.into()
        }
        None => io::Error::other(error),
    }
}
