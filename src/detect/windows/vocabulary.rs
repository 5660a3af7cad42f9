//! The phrases that a stream uses, and how often at most.
//!
//! A count is *believed* once windows are compared with it. New counts wait one or two
//! *generations*, of a few steps each, before that. Otherwise an incident would teach the
//! vocabulary its own words before it could be confirmed.

use crate::state::records::windows as record;
use crate::state::{Invalid, ensure};

const BUCKETS: usize = 2560;
const WAYS: usize = 4;

/// The vocabulary has two sets of believed counts, which differ only during a shift.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    Usual,
    /// The usual, and what the active shift has written.
    Shift,
}

/// How a window's phrases compare with the vocabulary. Shares are by occurrence.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The share that the stream has not used before.
    pub novelty: f64,
    /// The share beyond what it ever used in one window: new phrases, and floods of known ones.
    pub surplus: f64,
    /// How many different phrases are new.
    pub new_phrases: f64,
    /// How many different phrases there are.
    pub variety: f64,
}

/// A phrase, and how often a window holds it.
#[derive(Clone, Copy, Debug)]
pub struct Tally {
    pub phrase: u32,
    pub count: u16,
}

/// Counts the phrases of one window.
pub fn tally(phrases: &[u32]) -> Vec<Tally> {
    // Each slot holds an index into `tallies`, plus one. At most half are ever used.
    let mask = (2 * phrases.len()).next_power_of_two() - 1;
    let mut slots = vec![0u16; mask + 1];
    let mut tallies: Vec<Tally> = Vec::with_capacity(phrases.len());
    for &phrase in phrases {
        let mut slot = (phrase.wrapping_mul(0x85eb_ca6b) >> 17) as usize & mask;
        loop {
            match tallies.get_mut(usize::from(slots[slot]).wrapping_sub(1)) {
                Some(tally) if tally.phrase == phrase => break tally.count += 1,
                // A stride of its own keeps crafted text from piling phrases into one run.
                Some(_) => slot = (slot + (phrase as usize | 1)) & mask,
                None => {
                    tallies.push(Tally { phrase, count: 1 });
                    break slots[slot] = tallies.len() as u16;
                }
            }
        }
    }
    tallies
}

/// Each count is the most that one window held, up to 255.
#[derive(Clone, Copy, Default)]
struct Bucket {
    tags: [u16; WAYS],
    usual: [u8; WAYS],
    with_shift: [u8; WAYS],
    older: [u8; WAYS],
    newer: [u8; WAYS],
}

impl Bucket {
    fn find(&self, tag: u16) -> Option<usize> {
        let matches =
            (0..WAYS).fold(0u32, |bits, way| bits | u32::from(self.tags[way] == tag) << way);
        (matches != 0).then(|| matches.trailing_zeros() as usize)
    }

    /// Gives `tag` the place of the least used phrase.
    fn admit(&mut self, tag: u16, spare_usual: bool) -> Option<usize> {
        const SPARED: u32 = 1 << 16;
        let cheapest = (0..WAYS).fold(u32::MAX, |cheapest, way| {
            let worth =
                [self.with_shift, self.older, self.newer].map(|counts| u32::from(counts[way]));
            let spared = u32::from(spare_usual & (self.usual[way] > 0)) * SPARED;
            cheapest.min(spared + worth.iter().sum::<u32>() * WAYS as u32 + way as u32)
        });
        let way = (cheapest < SPARED).then_some(cheapest as usize % WAYS)?;
        self.tags[way] = tag;
        for counts in [&mut self.usual, &mut self.with_shift, &mut self.older, &mut self.newer] {
            counts[way] = 0;
        }
        Some(way)
    }
}

/// Sums over a window's phrases, on the way to a [`Usage`].
#[derive(Clone, Copy, Default)]
struct Sums {
    novel: u32,
    surplus: u32,
    new_phrases: u32,
}

impl Sums {
    fn add(&mut self, count: u16, believed: u8) {
        self.novel += u32::from(count) * u32::from(believed == 0);
        self.surplus += u32::from(beyond(count, believed));
        self.new_phrases += u32::from(believed == 0);
    }
}

/// A fixed table of phrases, in which the rarest make room for new ones.
#[derive(Clone)]
pub struct Vocabulary {
    /// [`BUCKETS`] of them.
    buckets: Box<[Bucket]>,
}

impl Default for Vocabulary {
    fn default() -> Self {
        Self { buckets: vec![Bucket::default(); BUCKETS].into() }
    }
}

impl Vocabulary {
    /// Compares a window with each layer, and notes its counts for later. A `suspect` window
    /// displaces no usual phrase, so that a burst of garbage wipes nothing out.
    ///
    /// Outside a shift, [`Layer::Shift`] includes the waiting counts, as it will once one begins.
    pub fn observe(&mut self, tallies: &[Tally], suspect: bool, in_shift: bool) -> [Usage; 2] {
        let (mut total, mut usual, mut with_shift) = (0, Sums::default(), Sums::default());
        for &Tally { phrase, count } in tallies {
            let (index, tag) = place(phrase);
            let bucket = &mut self.buckets[index];
            let mut believed = (0, 0);
            if let Some(way) = bucket.find(tag).or_else(|| bucket.admit(tag, suspect)) {
                let seen = bucket.with_shift[way].max(bucket.older[way]).max(bucket.newer[way]);
                believed =
                    (bucket.usual[way], if in_shift { bucket.with_shift[way] } else { seen });
                bucket.newer[way] = bucket.newer[way].max(u8::try_from(count).unwrap_or(u8::MAX));
            }
            total += u32::from(count);
            usual.add(count, believed.0);
            with_shift.add(count, believed.1);
        }
        // A window of numbers alone has hardly any wording, and its shares would be noise.
        let total = f64::from(total.max(256));
        [usual, with_shift].map(|sums| Usage {
            novelty: f64::from(sums.novel) / total,
            surplus: f64::from(sums.surplus) / total,
            new_phrases: f64::from(sums.new_phrases),
            variety: tallies.len() as f64,
        })
    }

    /// The share of a window's phrases that are not usual. Nothing is noted.
    pub fn novelty(&self, tallies: &[Tally]) -> f64 {
        let (mut total, mut sums) = (0, Sums::default());
        for &Tally { phrase, count } in tallies {
            sums.add(count, self.believed(phrase, Layer::Usual));
            total += u32::from(count);
        }
        f64::from(sums.novel) / f64::from(total.max(1))
    }

    /// How many of these occurrences are more than the stream ever had in a window.
    pub fn surplus(&self, tally: Tally, layer: Layer) -> u16 {
        beyond(tally.count, self.believed(tally.phrase, layer))
    }

    fn believed(&self, phrase: u32, layer: Layer) -> u8 {
        let (index, tag) = place(phrase);
        let bucket = &self.buckets[index];
        let believed = if layer == Layer::Usual { bucket.usual } else { bucket.with_shift };
        bucket.find(tag).map_or(0, |way| believed[way])
    }

    /// Ends a generation: `layer` believes the one before it.
    pub fn advance(&mut self, layer: Layer) {
        for bucket in self.buckets.iter_mut() {
            for (believed, older) in bucket.with_shift.iter_mut().zip(bucket.older) {
                *believed = older.max(*believed);
            }
            bucket.older = std::mem::take(&mut bucket.newer);
            if layer == Layer::Usual {
                bucket.usual = bucket.with_shift;
            }
        }
    }

    /// Has `layer` believe all that is waiting.
    pub fn accept(&mut self, layer: Layer) {
        self.advance(layer);
        self.advance(layer);
    }

    /// Makes usual what the shift has written, but not what is still waiting.
    pub fn adopt_shift(&mut self) {
        for bucket in self.buckets.iter_mut() {
            bucket.usual = bucket.with_shift;
        }
    }

    /// Forgets what the shift has written, and all that is waiting.
    pub fn reject_shift(&mut self) {
        for bucket in self.buckets.iter_mut() {
            *bucket = Bucket {
                tags: bucket.tags,
                usual: bucket.usual,
                with_shift: bucket.usual,
                ..Bucket::default()
            };
        }
    }

    /// Lowers large counts, so that one busy day does not excuse a phrase for ever.
    pub fn fade(&mut self) {
        for bucket in self.buckets.iter_mut() {
            bucket.usual = bucket.usual.map(|count| count - count / 8);
            bucket.with_shift = bucket.usual;
        }
    }
}

fn place(phrase: u32) -> (usize, u16) {
    let spread = u64::from(phrase.wrapping_mul(0x85eb_ca6b));
    (((spread * BUCKETS as u64) >> 32) as usize, (phrase >> 12) as u16)
}

/// The occurrences beyond 1.5 times the believed most. A full counter excuses any number.
fn beyond(count: u16, believed: u8) -> u16 {
    match believed {
        u8::MAX => 0,
        _ => count.saturating_sub(u16::from(believed) * 3 / 2),
    }
}

impl Vocabulary {
    pub fn to_record(&self) -> record::Vocabulary {
        let bucket = |&Bucket { tags, usual, with_shift, older, newer }| record::Bucket {
            tags,
            usual,
            with_shift,
            older,
            newer,
        };
        record::Vocabulary { buckets: self.buckets.iter().map(bucket).collect() }
    }

    pub fn from_record(saved: record::Vocabulary) -> Result<Self, Invalid> {
        ensure(saved.buckets.len() == BUCKETS, "its vocabulary has the wrong size")?;
        let bucket = |record::Bucket { tags, usual, with_shift, older, newer }| Bucket {
            tags,
            usual,
            with_shift,
            older,
            newer,
        };
        Ok(Self { buckets: saved.buckets.into_iter().map(bucket).collect() })
    }
}
