//! The δ sketch. `docs/algorithm.md` explains the design and its bounds.

mod census;
mod counter;
mod cursor;
mod error;
mod estimate;
#[cfg(feature = "exact")]
pub mod exact;
mod keys;
mod lengths;
mod long;
mod ncd;
mod params;
mod period;
mod policy;
mod rabin;
mod short;
#[cfg(test)]
mod tests;
mod text;
mod wire;

use std::num::NonZeroUsize;
use std::{fmt, io};

use self::census::Census;
use self::cursor::Cursor;
pub use self::error::Error;
pub use self::estimate::{Estimate, ProfilePoint};
use self::keys::Keys;
use self::lengths::Lengths;
pub use self::params::Params;
pub use self::short::kernel;
use self::wire::{Reader, Writer};

const CHECKPOINT_MAGIC: [u8; 8] = *b"\x89DMCKPT\n";

/// A small summary of a string, or of a set of strings, from which δ can be estimated.
///
/// It depends on the bytes and the [`Params`] alone: not on how the input was cut into calls, nor
/// on the processor or the number of threads.
#[derive(Clone)]
pub struct Sketch {
    keys: Keys,
    lengths: Lengths,
    /// The strings that were merged in or loaded.
    finished: Census,
    cursor: Cursor,
}

impl Sketch {
    /// How every saved sketch begins.
    pub const MAGIC: [u8; 8] = *b"\x89DELTAS\n";
    /// The largest saved sketch that [`Sketch::from_bytes`] reads.
    pub const MAX_BYTES: usize = wire::MAX_BYTES;

    /// The sketch of no input.
    pub fn new(params: Params) -> Self {
        let keys = Keys::new(params.seed());
        let lengths = Lengths::new(params, keys.field);
        Self { keys, lengths, finished: Census::default(), cursor: Cursor::default() }
    }

    /// The parameters that it was made with.
    pub fn params(&self) -> Params {
        self.lengths.params()
    }

    /// The number of bytes measured, those of merged sketches included.
    pub fn bytes(&self) -> u64 {
        self.census().bytes
    }

    /// Appends to the string being measured. A call costs some microseconds however short it is,
    /// so gather small writes, with [`io::BufWriter`] for instance.
    pub fn extend(&mut self, bytes: &[u8]) {
        self.extend_parallel(bytes, NonZeroUsize::MIN);
    }

    /// [`Sketch::extend`] on up to `threads` threads. It pays for slices of some megabytes. The
    /// other threads wait for the next call, and end with the calling one.
    pub fn extend_parallel(&mut self, bytes: &[u8], threads: NonZeroUsize) {
        if !bytes.is_empty() {
            self.cursor.extend(&mut self.lengths, &self.keys, bytes, threads);
        }
    }

    /// δ̃ of everything measured so far. The cost does not grow with the input.
    pub fn estimate(&self) -> Estimate {
        Estimate::of(&self.lengths, self.census())
    }

    /// Makes this the sketch of the union of both sets of substrings. Order does not matter.
    ///
    /// ```
    /// # use deltamon::Sketch;
    /// let (mut first, mut second) = (Sketch::default(), Sketch::default());
    /// first.extend(b"abc");
    /// second.extend(b"bcd");
    /// first.merge(&second)?;
    /// assert_eq!(first.estimate().delta, 4.0);
    /// # Ok::<(), deltamon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Incompatible`] if the parameters differ. Nothing changes then.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        self.check_compatible(other)?;
        self.lengths.merge(&other.lengths);
        self.finished = self.finished.plus(other.census());
        Ok(())
    }

    /// The normalised compression distance: 0 for equal inputs, 1 for inputs that share nothing.
    ///
    /// ```
    /// # use deltamon::{Params, Sketch};
    /// let [a, b] = [b"abcd", b"cdef"].map(|text| {
    ///     let mut sketch = Sketch::new(Params::precise());
    ///     sketch.extend(text);
    ///     sketch
    /// });
    /// assert_eq!((a.ncd(&a)?, a.ncd(&b)?), (0.0, 0.5));
    /// # Ok::<(), deltamon::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Incompatible`] if the parameters differ.
    pub fn ncd(&self, other: &Self) -> Result<f64, Error> {
        self.check_compatible(other)?;
        Ok(ncd::between((&self.lengths, self.census()), (&other.lengths, other.census())))
    }

    /// Saves the counters, and no bytes of the input, in a versioned and checksummed format.
    ///
    /// ```
    /// # use deltamon::Sketch;
    /// let mut sketch = Sketch::default();
    /// sketch.extend(b"abracadabra");
    /// let loaded = Sketch::from_bytes(&sketch.to_bytes())?;
    /// assert_eq!(loaded.estimate(), sketch.estimate());
    /// # Ok::<(), deltamon::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        self.write_counters(Self::MAGIC, self.census()).seal()
    }

    /// Loads what [`Sketch::to_bytes`] saved. Bytes added afterwards begin a new string in the set.
    ///
    /// # Errors
    ///
    /// Says why the bytes are not a whole sketch that this release can read.
    pub fn from_bytes(saved: &[u8]) -> Result<Self, Error> {
        let mut input = Reader::open(Self::MAGIC, saved)?;
        let sketch = Self::read_counters(&mut input)?;
        input.finish().map(|()| sketch)
    }

    /// Saves everything needed to carry on mid-string. **It holds recent bytes of the input.**
    pub fn checkpoint(&self) -> Vec<u8> {
        let mut out = self.write_counters(CHECKPOINT_MAGIC, self.finished);
        self.cursor.write(&mut out);
        out.seal()
    }

    /// Loads a [`Sketch::checkpoint`], which then goes on as if it had never stopped.
    ///
    /// # Errors
    ///
    /// Says why the bytes are not a whole checkpoint that this release can read.
    pub fn resume(checkpoint: &[u8]) -> Result<Self, Error> {
        let mut input = Reader::open(CHECKPOINT_MAGIC, checkpoint)?;
        let mut sketch = Self::read_counters(&mut input)?;
        sketch.cursor = Cursor::read(&mut input, &sketch.lengths)?;
        input.finish().map(|()| sketch)
    }

    fn write_counters(&self, magic: [u8; 8], census: Census) -> Writer {
        let mut out = Writer::new(magic);
        // About all that it takes, since growing would copy it several times.
        out.reserve((self.lengths.len() << self.params().register_bits()) + 2 * text::HISTORY);
        self.params().write(&mut out);
        census.write(&mut out);
        self.lengths.write(&mut out);
        out
    }

    fn read_counters(input: &mut Reader<'_>) -> Result<Self, Error> {
        let mut sketch = Self::new(Params::read(input)?);
        sketch.finished = Census::read(input)?;
        sketch.lengths.read(input)?;
        Ok(sketch)
    }

    fn census(&self) -> Census {
        self.finished.plus(self.cursor.census())
    }

    fn check_compatible(&self, other: &Self) -> Result<(), Error> {
        let (ours, theirs) = (self.params(), other.params());
        if ours == theirs { Ok(()) } else { Err(Error::Incompatible { ours, theirs }) }
    }
}

impl Default for Sketch {
    fn default() -> Self {
        Self::new(Params::default())
    }
}

/// Leaves out the recent input, which may be secret.
impl fmt::Debug for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sketch")
            .field("params", &self.params())
            .field("bytes", &self.bytes())
            .finish_non_exhaustive()
    }
}

impl io::Write for Sketch {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.extend(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
