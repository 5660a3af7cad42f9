//! The detector's behaviour, on a simulated clock.

mod calm;
mod course;
mod kinds;
mod learning;
mod loops;
mod notifying;
mod own;
mod state;
mod story;
mod tally;
mod traffic;

use std::time::{Duration, SystemTime};

use self::traffic::Traffic;
use super::time::elapsed;
use super::windows::WINDOW_BYTES;
use super::*;
use crate::decode;
use crate::state::{Reader, Writer};

const KIB: usize = 1 << 10;
const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);
const DAY: Duration = Duration::from_secs(86_400);

fn at(time: SystemTime) -> Moment {
    Moment { steady: time, wall: time }
}

fn locate(offset: u64) -> decode::FilePosition {
    decode::FilePosition { offset, line: None }
}

/// A detector, its clock, and all that it has said.
#[derive(Clone)]
struct Stream {
    detector: Detector,
    now: SystemTime,
    bytes: u64,
    lines: u64,
    rng: fastrand::Rng,
    events: Vec<Event>,
}

impl Stream {
    fn new(settings: Settings) -> Self {
        Self {
            detector: Detector::new(settings),
            now: SystemTime::UNIX_EPOCH + 20_000 * DAY,
            bytes: 0,
            lines: 0,
            rng: fastrand::Rng::with_seed(1),
            events: Vec::new(),
        }
    }

    /// A stream that has had an hour of its usual traffic.
    fn settled(settings: Settings) -> Self {
        let mut stream = Self::new(settings);
        stream.write(Traffic::Usual, 768, HOUR);
        assert_eq!(stream.events, []);
        stream
    }

    fn text(&mut self, traffic: Traffic, kib: usize) -> Vec<u8> {
        let mut text = Vec::new();
        while text.len() < kib * KIB {
            self.lines += 1;
            text.extend(traffic.line(self.lines, &mut self.rng));
        }
        self.bytes += text.len() as u64;
        text
    }

    /// Writes `kib` of `traffic`, evenly over `period`.
    fn write(&mut self, traffic: Traffic, kib: usize, period: Duration) {
        let text = self.text(traffic, kib);
        let pieces: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
        let pause = period / pieces.len() as u32;
        for piece in pieces {
            self.now += pause;
            self.events.extend(self.detector.feed(piece, at(self.now), locate));
        }
    }

    fn learn(&mut self, traffic: Traffic, kib: usize) {
        let text = self.text(traffic, kib);
        self.detector.learn(&text, at(self.now), locate);
    }

    fn wait(&mut self, period: Duration) {
        self.now += period;
        while let Some(due) = self.detector.next_tick().filter(|&due| due <= self.now) {
            self.events.extend(self.detector.tick(at(due), locate));
        }
    }

    fn changes(&self) -> Vec<Change> {
        self.events.iter().map(|event| event.change).collect()
    }

    fn all(&self, change: Change) -> Vec<&Shift> {
        self.events
            .iter()
            .filter(|event| event.change == change)
            .map(|event| &event.shift)
            .collect()
    }

    fn kinds(&self) -> Vec<Kind> {
        self.all(Change::Shift).iter().map(|shift| shift.kind).collect()
    }

    fn endings(&self) -> Vec<EndReason> {
        self.all(Change::Recovery).iter().map(|shift| shift.end.unwrap().reason).collect()
    }

    /// Goes through a restart of the daemon.
    fn restart(&mut self) {
        let settings = self.detector.settings.clone();
        let mut file = Reader::open("stream", &self.saved()).unwrap();
        self.detector = Detector::restore(&mut file).0;
        assert_eq!(file.finish().losses.len(), 0);
        self.detector.configure(settings);
    }

    fn saved(&self) -> Vec<u8> {
        let mut file = Writer::new("stream");
        self.detector.save(&mut file);
        file.finish().unwrap()
    }
}
