//! The messages of a stream, in bounded room.

use std::collections::HashMap;

use super::run::Run;
use super::tracker::Tracker;
use crate::detect::fingerprint::Fingerprint;
use crate::detect::line::{Shape, Topic, Words};
use crate::detect::recurrence::Recurrence;
use crate::detect::time::{HOUR, MINUTE, Seconds};
use crate::sorting::Sort;

pub const MAX_MESSAGES: usize = 512;
/// So many are dropped at once, which spreads the cost of choosing them.
const DROPPED_AT_ONCE: usize = MAX_MESSAGES / 4;
const MAX_SHORTCUTS: usize = 1792;
pub const DROPPED_WORDS: usize = 256;

/// Lines that are alike but for their numbers and a name or two.
#[derive(Clone, Debug)]
pub struct Message {
    /// Of its first line.
    pub shape: Shape,
    pub tracker: Tracker,
    pub run: Option<Box<Run>>,
    pub loops: Option<Box<PastLoops>>,
}

/// What is remembered of the loops that a message has been in.
#[derive(Clone, Debug, Default)]
pub struct PastLoops {
    /// When the latest began, and when its last line came.
    pub began: Seconds,
    pub ended: Seconds,
    /// The latest went on until it settled, which is taken back if it soon stops.
    pub has_settled: bool,
    pub recurrence: Recurrence,
}

#[derive(Clone, Default)]
pub struct Table {
    /// Oldest first. A line belongs to the first that it resembles.
    pub messages: Vec<Message>,
    /// A Bloom filter of the messages that were dropped; empty until some are.
    pub dropped: Vec<u64>,
    /// Where recent shapes were found. It saves the search, and changes no result.
    shortcuts: HashMap<(u64, Topic), u16, BuildDigestHasher>,
}

impl Table {
    pub fn new(messages: Vec<Message>, dropped: Vec<u64>) -> Self {
        Self { messages, dropped, shortcuts: HashMap::default() }
    }

    /// The index of the message that a line of this shape belongs to. A message that is `muted`
    /// takes in no other, so that muting it hides nothing else.
    pub fn find(&self, shape: Shape, muted: &[Fingerprint]) -> Option<usize> {
        let is_muted = |words: Words| !muted.is_empty() && muted.contains(&Fingerprint::of(words));
        let must_be_exact = is_muted(shape.words);
        self.messages.iter().position(|Message { shape: known, .. }| {
            known.topic == shape.topic
                && (known.words == shape.words
                    || !must_be_exact
                        && known.words.resembles(shape.words)
                        && !is_muted(known.words))
        })
    }

    /// Adding a message may move all the others.
    pub fn find_or_add(&mut self, shape: Shape, muted: &[Fingerprint], now: Seconds) -> usize {
        let key = (shape.words.digest(), shape.topic);
        if let Some(&index) = self.shortcuts.get(&key) {
            return index.into();
        }
        let index = self.find(shape, muted).unwrap_or_else(|| {
            if self.messages.len() >= MAX_MESSAGES {
                self.drop_least_known(now);
            }
            self.messages.push(Message {
                shape,
                tracker: Tracker::default(),
                run: None,
                loops: None,
            });
            self.messages.len() - 1
        });
        if self.shortcuts.len() >= MAX_SHORTCUTS {
            self.shortcuts.clear();
        }
        self.shortcuts.insert(key, index as u16);
        index
    }

    /// For when `muted` has changed.
    pub fn forget_shortcuts(&mut self) {
        self.shortcuts.clear();
    }

    /// Whether a message of these words may have been here before.
    pub fn may_have_dropped(&self, words: Words) -> bool {
        let (index, bits) = filter_bits(words);
        self.dropped.get(index).is_some_and(|word| word & bits == bits)
    }

    fn drop_least_known(&mut self, now: Seconds) {
        let worth = |message: &Message| {
            let run = message.run.as_ref();
            if run.is_some_and(|run| run.shift.is_some()) {
                return f64::INFINITY;
            }
            // A message that is coming again may be the start of a loop.
            let run_bonus = run.map_or(0.0, |run| run.rhythm.beats.saturating_sub(1) as f64 * HOUR);
            let past_loop_bonus = if message.loops.is_some() { 12.0 * HOUR } else { 0.0 };
            let freshness = 2.0 * HOUR / (1.0 + (now - message.tracker.last).max(0.0) / MINUTE);
            message.tracker.time_present() + run_bonus + past_loop_bonus + freshness
        };
        let mut order: Vec<(f64, usize)> = self.messages.iter().map(worth).zip(0..).collect();
        order.order_by(|a, b| a.0.total_cmp(&b.0));
        let mut is_kept = vec![true; order.len()];
        self.dropped.resize(DROPPED_WORDS, 0);
        for &(_, index) in order.iter().take(DROPPED_AT_ONCE) {
            is_kept[index] = false;
            let (word, bits) = filter_bits(self.messages[index].shape.words);
            self.dropped[word] |= bits;
        }
        let mut is_kept = is_kept.into_iter();
        self.messages.retain(|_| is_kept.next() == Some(true));
        self.shortcuts.clear();
    }
}

fn filter_bits(words: Words) -> (usize, u64) {
    let digest = words.digest();
    ((digest >> 32) as usize % DROPPED_WORDS, 1 << (digest & 63) | 1 << (digest >> 6 & 63))
}

/// The keys are hashes already, and too few for crafted ones to do harm.
type BuildDigestHasher = std::hash::BuildHasherDefault<DigestHasher>;

#[derive(Default)]
struct DigestHasher(u64);

impl std::hash::Hasher for DigestHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.0 = self.0.rotate_left(8) ^ u64::from(byte));
    }

    fn write_u64(&mut self, digest: u64) {
        self.0 ^= digest;
    }
}
