//! What is usual for a stream, and how far a sample is from it.

use std::time::Duration;

use super::signal::{Measure, Scores, Signal, WindowSample, pool};
use crate::detect::status::Band;
use crate::state::records::windows as record;
use crate::state::{Invalid, check_counts, check_numbers, ensure};

const BINS: usize = 128;
/// The share of usual samples on each side of the band.
const TAIL: f32 = 0.15;
/// The share of the band's half-width that is added to a margin.
const SPREAD_SHARE: f64 = 0.2;
/// Old samples fade over this time...
const MEMORY: Duration = Duration::from_secs(2 * 86_400);
/// ...but over no fewer samples than this, however slow the stream.
const MEMORY_SAMPLES: f64 = 256.0;

/// Other ways that a stream has been usual count for this long.
const ALTERNATIVE_LIFE: Duration = Duration::from_secs(14 * 86_400);
const ALTERNATIVES: usize = 4;

/// The usual band of each measure, as levels.
type Bands = [Band; Measure::ALL.len()];

/// Another way that the stream has been usual, such as before a lasting change.
#[derive(Clone)]
struct Alternative {
    bands: Bands,
    age: Duration,
}

/// A fading histogram of each measure, on a logarithmic scale.
#[derive(Clone)]
pub struct Baseline {
    histograms: Box<[[f32; BINS]; Measure::ALL.len()]>,
    bands: Bands,
    alternatives: Vec<Alternative>,
    samples: u64,
}

impl Default for Baseline {
    fn default() -> Self {
        let histograms = Box::new([[0.0; BINS]; Measure::ALL.len()]);
        Self { histograms, bands: Bands::default(), alternatives: Vec::new(), samples: 0 }
    }
}

impl Baseline {
    /// Takes in these measures of a sample that stands for `span` of the stream's time.
    pub fn add(&mut self, sample: &WindowSample, measures: &[Measure], span: Duration) {
        let keep = 1.0 - span.div_duration_f64(MEMORY).clamp(1e-5, 1.0 / MEMORY_SAMPLES) as f32;
        for &measure in measures {
            let histogram = &mut self.histograms[measure as usize];
            for bin in histogram.iter_mut() {
                // Cut off before subnormal numbers, which are slow.
                *bin = if *bin < 1e-6 { 0.0 } else { *bin * keep };
            }
            let bin = (measure.level(sample[measure]) / bin_width(measure)) as usize;
            histogram[bin.min(BINS - 1)] += 1.0;
            self.update_band(measure);
        }
        self.samples += 1;
        self.alternatives.retain_mut(|alternative| {
            alternative.age = alternative.age.saturating_add(span.min(MEMORY));
            alternative.age < ALTERNATIVE_LIFE
        });
    }

    /// From now on, what is usual to `other` is no shift either.
    pub fn allow(&mut self, other: &Self) {
        self.add_alternative(other.bands);
    }

    /// Makes `other` the usual. Going back to the old one will be no shift.
    pub fn replace(&mut self, other: &Self) {
        self.add_alternative(self.bands);
        (self.histograms, self.bands, self.samples) =
            (other.histograms.clone(), other.bands, other.samples);
    }

    fn add_alternative(&mut self, bands: Bands) {
        if self.alternatives.len() >= ALTERNATIVES {
            self.alternatives.remove(0);
        }
        self.alternatives.push(Alternative { bands, age: Duration::ZERO });
    }

    fn update_band(&mut self, measure: Measure) {
        let bins = quantiles(&self.histograms[measure as usize], [TAIL, 0.5, 1.0 - TAIL]);
        let [low, median, high] = bins.map(|bin| bin * bin_width(measure));
        self.bands[measure as usize] = Band { low, median, high };
    }

    pub fn is_empty(&self) -> bool {
        self.samples == 0
    }

    /// The usual values of a measure.
    pub fn band(&self, measure: Measure) -> Band {
        let Band { low, median, high } = self.bands[measure as usize];
        let [low, median, high] = [low, median, high].map(|level| measure.value(level));
        Band { low, median, high }
    }

    /// How far the sample is from the nearest way of being usual.
    pub fn scores(&self, sample: &WindowSample) -> Scores {
        if self.is_empty() {
            return Scores::default();
        }
        // Few samples show only part of what is usual: margins start half as wide again.
        let doubt = 1.0 + 8.0 / (self.samples as f64).max(16.0);
        let others = self.alternatives.iter().map(|other| distances(sample, &other.bands, doubt));
        others.fold(
            distances(sample, &self.bands, doubt),
            |a, b| if pool(b) < pool(a) { b } else { a },
        )
    }
}

/// How far beyond its band each signal is, in margins. A wide band widens the margin.
fn distances(sample: &WindowSample, bands: &Bands, doubt: f64) -> Scores {
    Signal::ALL.map(|signal| {
        let measure = signal.measure();
        let (band, level) = (bands[measure as usize], measure.level(sample[measure]));
        let (beyond, spread) = if signal.rises() {
            (level - band.high, band.high - band.median)
        } else {
            (band.low - level, band.median - band.low)
        };
        beyond.max(0.0) / (signal.margin() * doubt + SPREAD_SHARE * spread)
    })
}

fn bin_width(measure: Measure) -> f64 {
    measure.level(measure.largest()) / BINS as f64
}

/// The places, in bins, below which the given rising shares of the weight lie.
fn quantiles<const N: usize>(histogram: &[f32], shares: [f32; N]) -> [f64; N] {
    let total: f32 = histogram.iter().sum();
    let (mut bin, mut below) = (0, 0.0);
    shares.map(|share| {
        while bin + 1 < histogram.len() && below + histogram[bin] < share * total {
            below += histogram[bin];
            bin += 1;
        }
        bin as f64 + f64::from((share * total - below) / histogram[bin].max(f32::MIN_POSITIVE))
    })
}

impl Baseline {
    pub fn to_record(&self) -> record::Baseline {
        let bands = |bands: Bands| {
            bands.map(|Band { low, median, high }| record::Band { low, median, high })
        };
        let alternative =
            |it: &Alternative| record::Alternative { bands: bands(it.bands), age: it.age };
        record::Baseline {
            histograms: self.histograms.map(Vec::from),
            bands: bands(self.bands),
            alternatives: self.alternatives.iter().map(alternative).collect(),
            samples: self.samples,
        }
    }

    pub fn from_record(saved: record::Baseline) -> Result<Self, Invalid> {
        let bands = |bands: record::Bands| {
            let bands = bands.map(|record::Band { low, median, high }| Band { low, median, high });
            let is_valid = |band: &Band| [0.0, band.low, band.median, band.high, 100.0].is_sorted();
            ensure(bands.iter().all(is_valid), "a band is out of order").map(|()| bands)
        };
        check_counts([saved.samples])?;
        ensure(saved.alternatives.len() <= ALTERNATIVES, "it has too many baselines")?;
        let mut baseline =
            Self { bands: bands(saved.bands)?, samples: saved.samples, ..Self::default() };
        for (histogram, bins) in baseline.histograms.iter_mut().zip(saved.histograms) {
            ensure(bins.len() == BINS, "a histogram has the wrong size")?;
            check_numbers(bins.iter().copied().map(f64::from))?;
            histogram.copy_from_slice(&bins);
        }
        for record::Alternative { bands: other, age } in saved.alternatives {
            baseline.alternatives.push(Alternative { bands: bands(other)?, age });
        }
        Ok(baseline)
    }
}
