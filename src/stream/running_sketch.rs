//! A stream's sketch, which does its work as late as it can.
//!
//! Logs come a line at a time, but extending a sketch and estimating from it each cost as much as
//! many lines. So bytes wait until there are enough of them, and an estimate is made by whoever asks
//! for one. Neither changes any result, since a sketch does not depend on how its input is cut.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use deltamon::{Estimate, Params, Sketch};
use flate2::Compression;
use flate2::bufread::{DeflateDecoder, DeflateEncoder};
use parking_lot::Mutex;

use crate::limits::reserve_tightly;
use crate::state::{Invalid, Reader, Writer, ensure, records};

/// The most bytes that wait. A stream that has had no more than this keeps only its text, which the
/// sketch would keep as well, and is spared some 200 kB of counters.
const MAX_WAITING: usize = 32 << 10;
/// How long a reader waits for a worker that is sketching. Most chunks take a millisecond.
const PATIENCE: Duration = Duration::from_millis(10);

/// Its clones are handles on the same sketch. Only the stream adds to it.
#[derive(Clone, Default)]
pub struct RunningSketch(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// All that it was given. It is raised before the work on them begins.
    bytes: AtomicU64,
    work: Mutex<Work>,
    /// The last estimate, and when it was made.
    latest: Mutex<(Arc<Estimate>, Option<Instant>)>,
}

#[derive(Default)]
struct Work {
    sketch: Sketch,
    /// Of a stream that is only text so far: the bytes before those that wait, deflated.
    packed: Box<[u8]>,
    waiting: Vec<u8>,
}

impl RunningSketch {
    pub fn new(sketch: Sketch) -> Self {
        let (bytes, work) = (
            sketch.bytes().into(),
            Work { sketch, packed: Box::default(), waiting: Vec::new() }.into(),
        );
        Self(Arc::new(Shared { bytes, work, latest: Mutex::default() }))
    }

    pub fn params(&self) -> Params {
        self.0.work.lock().sketch.params()
    }

    pub fn bytes(&self) -> u64 {
        self.0.bytes.load(Relaxed)
    }

    pub fn extend(&self, bytes: &[u8]) {
        let total = self.0.bytes.fetch_add(bytes.len() as u64, Relaxed) + bytes.len() as u64;
        let mut work = self.0.work.lock();
        if total.saturating_sub(work.sketch.bytes()) <= MAX_WAITING as u64 {
            let length = work.waiting.len() + bytes.len();
            reserve_tightly(&mut work.waiting, length);
            return work.waiting.extend_from_slice(bytes);
        }
        let earlier = work.take_unsketched();
        if bytes.len() < MAX_WAITING {
            work.sketch.extend(&[&earlier, bytes].concat());
        } else {
            work.sketch.extend(&earlier);
            work.sketch.extend(bytes);
        }
    }

    /// The sketch of all that it was given.
    pub fn to_sketch(&self) -> Sketch {
        self.0.work.lock().whole().into_owned()
    }

    /// An estimate of its first `bytes` or more. But if it has been given more since, and a worker
    /// is slow to sketch them, the last estimate has to do.
    pub fn estimate(&self, bytes: u64) -> Arc<Estimate> {
        let (latest, _) = self.latest_estimate();
        let work = match latest.bytes >= bytes {
            true => None,
            false if self.bytes() > bytes => self.0.work.try_lock_for(PATIENCE),
            false => Some(self.0.work.lock()),
        };
        let Some(mut work) = work else { return latest };
        let estimate = Arc::new(work.whole().estimate());
        *self.0.latest.lock() = (Arc::clone(&estimate), Some(Instant::now()));
        estimate
    }

    /// With when it was made, if any was.
    pub fn latest_estimate(&self) -> (Arc<Estimate>, Option<Instant>) {
        self.0.latest.lock().clone()
    }

    /// It writes one of two sections.
    pub fn save(&self, file: &mut Writer) {
        let mut work = self.0.work.lock();
        if work.is_only_text() {
            let (empty, text) = (work.sketch.checkpoint(), work.unsketched());
            file.add(&records::Unsketched { empty, text });
        } else {
            file.add(&records::Sketch(work.whole().checkpoint()));
        }
    }

    pub fn restore(file: &mut Reader) -> Option<Self> {
        let resume = |checkpoint: &[u8]| {
            Sketch::resume(checkpoint).map(Self::new).map_err(|error| Invalid(error.to_string()))
        };
        let of_text = file.read(|records::Unsketched { empty, text }| {
            ensure(text.len() <= MAX_WAITING, "it holds too much text")?;
            resume(&empty).inspect(|sketch| sketch.extend(&text))
        });
        file.read(|records::Sketch(checkpoint)| resume(&checkpoint)).or(of_text)
    }
}

impl Work {
    fn is_only_text(&self) -> bool {
        self.sketch.bytes() == 0
    }

    fn unsketched(&self) -> Vec<u8> {
        let mut text = Vec::new();
        if !self.packed.is_empty() {
            DeflateDecoder::new(&*self.packed).read_to_end(&mut text).expect("we deflated it");
        }
        text.extend_from_slice(&self.waiting);
        text
    }

    fn take_unsketched(&mut self) -> Vec<u8> {
        let text = self.unsketched();
        (self.packed, self.waiting) = Default::default();
        text
    }

    fn whole(&mut self) -> Cow<'_, Sketch> {
        let text = self.take_unsketched();
        if !self.is_only_text() || text.is_empty() {
            self.sketch.extend(&text);
            return Cow::Borrowed(&self.sketch);
        }
        // Beside the sketching, this costs next to nothing.
        let mut packed = Vec::new();
        DeflateEncoder::new(&*text, Compression::fast())
            .read_to_end(&mut packed)
            .expect("in memory");
        self.packed = packed.as_slice().into();
        let mut passing = self.sketch.clone();
        passing.extend(&text);
        Cow::Owned(passing)
    }
}

/// Leaves out the text, which may be secret.
impl fmt::Debug for RunningSketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunningSketch").field("bytes", &self.bytes()).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved(sketch: &RunningSketch) -> Vec<u8> {
        let mut file = Writer::new("app.log");
        sketch.save(&mut file);
        file.finish().unwrap()
    }

    #[test]
    fn waiting_estimating_and_restoring_change_nothing() {
        let mut rng = fastrand::Rng::with_seed(1);
        for largest in [300, 9000, 3 * MAX_WAITING] {
            let (mut running, mut plain) = (RunningSketch::default(), Sketch::default());
            while plain.bytes() < 5 * MAX_WAITING as u64 {
                let bytes: Vec<u8> =
                    (0..rng.usize(..largest)).map(|_| rng.u8(b'a'..b'f')).collect();
                running.extend(&bytes);
                plain.extend(&bytes);
                match rng.u8(..12) {
                    0 => assert_eq!(*running.estimate(plain.bytes()), plain.estimate()),
                    1 => {
                        let mut file = Reader::open("stream", &saved(&running)).unwrap();
                        running = RunningSketch::restore(&mut file).unwrap();
                    }
                    _ => assert_eq!(running.bytes(), plain.bytes()),
                }
            }
            assert_eq!(running.to_sketch().checkpoint(), plain.checkpoint());
        }
    }

    #[test]
    fn a_short_stream_keeps_and_saves_only_its_text() {
        let (running, mut text) = (RunningSketch::default(), vec![0; 10_000]);
        fastrand::Rng::with_seed(1).fill(&mut text);
        running.extend(&text);
        assert!(running.estimate(10_000).delta > 1000.0);
        assert!(saved(&running).len() < 10_200);
    }
}
