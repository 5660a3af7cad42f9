//! Remembers what earlier shifts looked like, and on which days they came.

use std::time::{Duration, SystemTime};

use crate::detect::recurrence::Recurrence;
use crate::detect::shift::Kind;
use crate::detect::time::elapsed;
use crate::state::records::windows as record;
use crate::state::{Invalid, ensure};

const MARKS: usize = 16;
const ENTRIES: usize = 16;
const WEEK: Duration = Duration::from_secs(7 * 86_400);

/// A shift's kind, its δ, and a MinHash of the phrases that it repeats.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    pub kind: Kind,
    delta_ratio: f64,
    marks: [Option<u16>; MARKS],
}

impl Signature {
    pub fn new(kind: Kind, delta_ratio: f64, phrases: impl Iterator<Item = u32>) -> Self {
        let mut marks = [None; MARKS];
        for phrase in phrases {
            let hash = phrase.wrapping_mul(0xc2b2_ae35) >> 12;
            let mark = &mut marks[(hash >> 16) as usize];
            *mark = Some(mark.unwrap_or(u16::MAX).min(hash as u16));
        }
        Self { kind, delta_ratio, marks }
    }

    /// Whether `later` is this shift grown stronger, and not another.
    pub fn continues_in(&self, later: &Self) -> bool {
        match (self.kind, later.kind) {
            (Kind::LessRepetitive, Kind::LessRepetitive) => true,
            (Kind::LessRepetitive, _) | (_, Kind::LessRepetitive) => false,
            (Kind::NewContent, Kind::MoreRepetitive)
                if later.delta_ratio < self.delta_ratio / 2.0 =>
            {
                false
            }
            _ => self.shares_wording(later),
        }
    }

    fn shares_wording(&self, other: &Self) -> bool {
        let pairs =
            || self.marks.iter().zip(&other.marks).filter(|(a, b)| a.is_some() || b.is_some());
        3 * pairs().filter(|(a, b)| a == b).count() >= pairs().count()
    }

    /// Whether one shift is much the same as the other. Payloads have no wording to compare.
    pub fn resembles(&self, other: &Self) -> bool {
        self.kind == other.kind
            && libm::log2(self.delta_ratio / other.delta_ratio).abs() < 1.0
            && (self.kind == Kind::LessRepetitive || self.shares_wording(other))
    }
}

/// Whether a shift was like any earlier one when it began.
#[derive(Clone, Copy, Debug)]
pub struct Familiarity {
    pub seen_before: bool,
    pub recurring: bool,
}

#[derive(Clone)]
struct Entry {
    signature: Signature,
    recurrence: Recurrence,
}

/// The sorts of shift that a stream has had, least recent first.
#[derive(Clone, Default)]
pub struct PastShifts {
    entries: Vec<Entry>,
    /// By kind, when a weak shift last notified.
    weak_notices: [Option<SystemTime>; Kind::ALL.len()],
}

impl PastShifts {
    /// Whether a weak shift may notify `now`. One of each kind may in a week, which bounds the
    /// noise of a stream that is always changing a little.
    pub fn allow_weak_notice(&mut self, kind: Kind, now: SystemTime) -> bool {
        let last = &mut self.weak_notices[kind as usize];
        let allowed = last.is_none_or(|last| elapsed(last, now) >= WEEK);
        if allowed {
            *last = Some(now);
        }
        allowed
    }

    /// Records a shift that begins `now`.
    pub fn record(&mut self, signature: Signature, now: SystemTime) -> Familiarity {
        for entry in &mut self.entries {
            entry.recurrence.forget_before(now);
        }
        self.entries.retain(|entry| !entry.recurrence.days().is_empty());
        let like = self.entries.iter().rposition(|entry| entry.signature.resembles(&signature));
        let mut recurrence = like.map(|at| self.entries.remove(at).recurrence).unwrap_or_default();
        let recurring = recurrence.record(now);
        // One noisy afternoon must not push the nightly job out.
        if self.entries.len() >= ENTRIES {
            let rarest =
                (0..ENTRIES / 2).min_by_key(|&at| self.entries[at].recurrence.days().len());
            let once = self.entries.iter().position(|entry| entry.recurrence.days().len() == 1);
            self.entries.remove(once.or(rarest).unwrap_or(0));
        }
        self.entries.push(Entry { signature, recurrence });
        Familiarity { seen_before: like.is_some(), recurring }
    }
}

impl Signature {
    pub fn to_record(self) -> record::Signature {
        record::Signature {
            kind: self.kind.into(),
            delta_ratio: self.delta_ratio,
            marks: self.marks,
        }
    }

    pub fn from_record(record::Signature { kind, delta_ratio, marks }: record::Signature) -> Self {
        Self { kind: kind.into(), delta_ratio, marks }
    }
}

impl PastShifts {
    pub fn to_record(&self) -> record::PastShifts {
        let entry = |entry: &Entry| record::Entry {
            signature: entry.signature.to_record(),
            days: entry.recurrence.days().to_vec(),
        };
        record::PastShifts {
            entries: self.entries.iter().map(entry).collect(),
            weak_notices: self.weak_notices,
        }
    }

    pub fn from_record(saved: record::PastShifts) -> Result<Self, Invalid> {
        ensure(saved.entries.len() <= ENTRIES, "it remembers too many shifts")?;
        let entry = |record::Entry { signature, days }| {
            Ok(Entry {
                signature: Signature::from_record(signature),
                recurrence: Recurrence::from_days(days)?,
            })
        };
        let entries = saved.entries.into_iter().map(entry).collect::<Result<_, Invalid>>()?;
        Ok(Self { entries, weak_notices: saved.weak_notices })
    }
}
