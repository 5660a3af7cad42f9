//! The time at which each byte of an existing file is taken to have arrived.

use std::time::{Duration, SystemTime};

use super::timestamp;

/// The steady clock moves on by a second after each piece of this size.
const BYTES_PER_SECOND: u64 = 1 << 10;
/// A line's time is looked for this far into it.
const HEAD_BYTES: usize = 96;
/// A log's times are not quite in order. A step back by more than this is taken to be real.
const DISORDER: Duration = Duration::from_secs(86_400);

/// Cuts bytes into pieces and gives each a time, whatever chunks they come in.
pub struct Clock {
    bytes: u64,
    replay: Option<Replay>,
}

impl Clock {
    pub fn new(replay: bool) -> Self {
        Self { bytes: 0, replay: replay.then(Replay::default) }
    }

    pub fn pace(&mut self, mut bytes: &[u8], mut feed: impl FnMut(&[u8], SystemTime)) {
        while !bytes.is_empty() {
            let length = match &mut self.replay {
                Some(replay) => replay.take(bytes, &mut feed),
                None => {
                    let room = BYTES_PER_SECOND - self.bytes % BYTES_PER_SECOND;
                    let piece = &bytes[..bytes.len().min(room as usize)];
                    feed(
                        piece,
                        SystemTime::UNIX_EPOCH + Duration::from_secs(self.bytes / BYTES_PER_SECOND),
                    );
                    piece.len()
                }
            };
            self.bytes += length as u64;
            bytes = &bytes[length..];
        }
    }

    /// Gives out what is held back at the end of the input.
    pub fn finish(&mut self, mut feed: impl FnMut(&[u8], SystemTime)) {
        if let Some(replay) = &mut self.replay {
            replay.release(&mut feed);
        }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The first and the last time of a replayed log, if it has any.
    pub fn period(&self) -> Option<(SystemTime, SystemTime)> {
        self.replay.as_ref()?.period
    }
}

/// Follows the times in the lines. One without a time belongs to the line before.
#[derive(Default)]
struct Replay {
    /// The start of the present line, held until its time can be read.
    head: Vec<u8>,
    past_head: bool,
    period: Option<(SystemTime, SystemTime)>,
}

impl Replay {
    /// Takes bytes of one line, and says how many.
    fn take(&mut self, bytes: &[u8], feed: &mut impl FnMut(&[u8], SystemTime)) -> usize {
        let limit = if self.past_head {
            bytes.len()
        } else {
            bytes.len().min(HEAD_BYTES - self.head.len())
        };
        let line_end = memchr::memchr(b'\n', &bytes[..limit]);
        let piece = &bytes[..line_end.map_or(limit, |at| at + 1)];
        if self.past_head {
            feed(piece, self.now());
        } else {
            self.head.extend(piece);
            if line_end.is_some() || self.head.len() == HEAD_BYTES {
                self.release(feed);
            }
        }
        self.past_head &= line_end.is_none();
        piece.len()
    }

    fn release(&mut self, feed: &mut impl FnMut(&[u8], SystemTime)) {
        if let Some(time) = timestamp::find(&self.head, self.period.map(|(_, last)| last)) {
            let (_, last) = self.period.get_or_insert((time, time));
            if time > *last || time + DISORDER < *last {
                *last = time;
            }
        }
        feed(&self.head, self.now());
        self.head.clear();
        self.past_head = true;
    }

    fn now(&self) -> SystemTime {
        self.period.map_or(SystemTime::UNIX_EPOCH, |(_, last)| last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds_by_byte(replay: bool, text: &[u8], chunk: usize) -> Vec<(u8, u64)> {
        let mut seen = Vec::new();
        let mut note = |piece: &[u8], time: SystemTime| {
            let seconds = time.duration_since(SystemTime::UNIX_EPOCH).unwrap().as_secs();
            seen.extend(piece.iter().map(|&byte| (byte, seconds)));
        };
        let mut clock = Clock::new(replay);
        text.chunks(chunk).for_each(|bytes| clock.pace(bytes, &mut note));
        clock.finish(&mut note);
        seen
    }

    #[test]
    fn times_do_not_depend_on_chunks() {
        let text =
            format!("1700000005 {}\n  more\n1700000001 late\n1700000009 cut", "x".repeat(3000));
        for replay in [false, true] {
            let whole = seconds_by_byte(replay, text.as_bytes(), usize::MAX);
            assert!(whole.iter().map(|&(byte, _)| byte).eq(text.bytes()));
            let mut times: Vec<u64> = whole.iter().map(|&(_, seconds)| seconds).collect();
            times.dedup();
            assert_eq!(
                times,
                if replay { vec![1_700_000_005, 1_700_000_009] } else { vec![0, 1, 2] }
            );
            for chunk in [1, 7, HEAD_BYTES, 1500] {
                assert_eq!(seconds_by_byte(replay, text.as_bytes(), chunk), whole);
            }
        }
    }
}
