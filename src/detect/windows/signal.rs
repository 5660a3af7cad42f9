//! What is measured in a window, and which changes of it count.

use std::ops::Index;

use super::complexity::{Complexity, WINDOW_BYTES};
use super::vocabulary::Usage;
use crate::detect::shift::Reading;
use crate::state::records::windows as record;
use crate::state::{Invalid, check_numbers};

/// Words, ids and counters do not lift δ per byte above this. Encoded data does.
pub const NOISE_DELTA_RATIO: f64 = 0.15;
/// Only the same few lines, over and over, bring d_32/32 per byte under this.
pub const FLOOD_LONG_RATIO: f64 = 0.006;

/// A quantity of a window. See [`Complexity`] and [`Usage`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Delta,
    Long,
    Novelty,
    Surplus,
    NewPhrases,
}

impl Measure {
    pub const ALL: [Self; 5] =
        [Self::Delta, Self::Long, Self::Novelty, Self::Surplus, Self::NewPhrases];
    /// Those that depend on the window alone.
    pub const INTRINSIC: [Self; 2] = [Self::Delta, Self::Long];

    /// Below this value, ratios mean little: from 1 to 3 new phrases is no change.
    fn knee(self) -> f64 {
        match self {
            Self::Delta => 0.002,
            Self::Long => 0.001,
            Self::Novelty => 0.2,
            Self::Surplus => 0.3,
            Self::NewPhrases => 15.0,
        }
    }

    pub fn largest(self) -> f64 {
        match self {
            Self::Delta | Self::Novelty | Self::Surplus => 1.0,
            Self::Long => 1.0 / 32.0,
            Self::NewPhrases => WINDOW_BYTES as f64,
        }
    }

    /// The scale on which values are compared: logarithmic above the knee.
    pub fn level(self, value: f64) -> f64 {
        libm::log1p(value / self.knee())
    }

    pub fn value(self, level: f64) -> f64 {
        libm::expm1(level) * self.knee()
    }
}

/// A value of each measure: of one window, or the mean of several.
#[derive(Clone, Copy, Debug, Default)]
pub struct WindowSample {
    values: [f64; Measure::ALL.len()],
    /// See [`Usage::variety`].
    variety: f64,
}

impl WindowSample {
    pub fn new(complexity: Complexity, usage: Usage) -> Self {
        let values = Measure::ALL.map(|measure| match measure {
            Measure::Delta => complexity.delta_ratio,
            Measure::Long => complexity.long_ratio,
            Measure::Novelty => usage.novelty,
            Measure::Surplus => usage.surplus,
            Measure::NewPhrases => usage.new_phrases,
        });
        Self { values, variety: usage.variety }
    }

    /// Makes this, the mean of `count - 1` samples, the mean of those and `next`.
    pub fn average_in(&mut self, next: &Self, count: u64) {
        for (mean, value) in
            self.values.iter_mut().zip(next.values).chain([(&mut self.variety, next.variety)])
        {
            *mean += (value - *mean) / count as f64;
        }
    }

    pub fn reading(&self) -> Reading {
        Reading { delta_ratio: self[Measure::Delta], novelty: self[Measure::Novelty] }
    }
}

impl Index<Measure> for WindowSample {
    type Output = f64;

    fn index(&self, measure: Measure) -> &f64 {
        &self.values[measure as usize]
    }
}

/// A measure leaving its usual band in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    DeltaFalls,
    DeltaRises,
    LongFalls,
    NoveltyRises,
    SurplusRises,
    NewPhrasesRise,
}

/// A score for each signal; 1 is the threshold.
pub type Scores = [f64; Signal::ALL.len()];

/// One score for all signals: the highest, and a little more if others agree.
pub fn pool(scores: Scores) -> f64 {
    libm::pow(scores.iter().map(|score| score * score * score.sqrt()).sum(), 1.0 / 2.5)
}

impl Signal {
    pub const ALL: [Self; 6] = [
        Self::DeltaFalls,
        Self::DeltaRises,
        Self::LongFalls,
        Self::NoveltyRises,
        Self::SurplusRises,
        Self::NewPhrasesRise,
    ];

    pub fn measure(self) -> Measure {
        match self {
            Self::DeltaFalls | Self::DeltaRises => Measure::Delta,
            Self::LongFalls => Measure::Long,
            Self::NoveltyRises => Measure::Novelty,
            Self::SurplusRises => Measure::Surplus,
            Self::NewPhrasesRise => Measure::NewPhrases,
        }
    }

    pub fn rises(self) -> bool {
        !matches!(self, Self::DeltaFalls | Self::LongFalls)
    }

    /// Whether the sample is extreme in this direction by the standard of any log: a flood of
    /// the same text or of a single message, or noise.
    pub fn is_extreme(self, sample: &WindowSample) -> bool {
        let one_message = sample.variety < 32.0;
        match self {
            Self::DeltaFalls | Self::LongFalls => sample[Measure::Long] < FLOOD_LONG_RATIO,
            Self::DeltaRises => sample[Measure::Delta] > NOISE_DELTA_RATIO,
            Self::NoveltyRises | Self::SurplusRises => {
                one_message && sample[Measure::Surplus] > 0.7
            }
            Self::NewPhrasesRise => false,
        }
    }

    /// How far beyond a narrow band, as a level, scores 1.
    pub fn margin(self) -> f64 {
        match self {
            Self::DeltaFalls => 0.35,
            Self::DeltaRises => 0.37,
            Self::LongFalls => 0.45,
            Self::NoveltyRises => 0.28,
            Self::SurplusRises => 0.75,
            Self::NewPhrasesRise => 1.2,
        }
    }
}

impl WindowSample {
    pub fn to_record(self) -> record::WindowSample {
        record::WindowSample { values: self.values, variety: self.variety }
    }

    pub fn from_record(
        &record::WindowSample { values, variety }: &record::WindowSample,
    ) -> Result<Self, Invalid> {
        // A running mean can round to just under 0.
        check_numbers(values.into_iter().chain([variety]).map(f64::abs))?;
        Ok(Self { values, variety })
    }
}
