//! What has been learnt from a stream's lines. Times in `f64` are seconds on the steady scale.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::shifts::{Mark, Precedent, Topic, Words};
use crate::state::Section;

#[derive(Serialize, Deserialize)]
pub struct Loops {
    pub messages: Vec<Message>,
    /// A Bloom filter of the messages that had to make room.
    pub dropped: Vec<u64>,
    pub traffic: Tracker,
    pub known: f64,
    pub last_ordinary: f64,
    pub last_sweep: f64,
    pub has_frequent_errors: bool,
    /// An index into `messages`.
    pub latest: Option<usize>,
    pub program_line: Vec<u8>,
}

impl Section for Loops {
    const TAG: &'static str = "loops";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub struct Message {
    pub words: Words,
    pub topic: Topic,
    pub rank: u8,
    pub author: u16,
    pub is_routine: bool,
    pub tracker: Tracker,
    pub run: Option<Run>,
    pub loops: Option<PastLoops>,
}

#[derive(Serialize, Deserialize)]
pub struct Tracker {
    pub last: f64,
    pub rates: [f64; 2],
    pub gap: f64,
    pub unlearnt: Option<Stretch>,
    pub minutes: [[u16; 16]; 2],
    pub lines: f32,
}

#[derive(Serialize, Deserialize)]
pub struct Stretch {
    pub since: f64,
    pub peaks: [f64; 2],
    pub lines: u64,
}

#[derive(Serialize, Deserialize)]
pub struct PastLoops {
    pub began: f64,
    pub ended: f64,
    pub has_settled: bool,
    pub days: Vec<SystemTime>,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub start: Mark,
    pub last: f64,
    pub lines: u64,
    pub lines_between: u64,
    pub beats: u64,
    pub last_beat: f64,
    pub rounds: u64,
    pub last_round: f64,
    pub gaps: [f64; 2],
    pub on_time: u64,
    pub longest_gap: f64,
    pub precedent: Precedent,
    pub absence: f64,
    pub flood: f64,
    pub shared_words: Words,
    pub commonest_words: Words,
    pub lead: u64,
    pub example: Vec<u8>,
    pub program_line: (Vec<u8>, bool),
    pub escalation: Option<(Mark, u64)>,
    pub has_trace: bool,
    pub is_crash: bool,
    pub is_traffic: bool,
    pub shift: Option<u64>,
}
