//! What is usual for a stream, and how far a sample is from it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::fixed::Fixed;
use super::signal::{Measure, Sample, Scores, Signal};
use super::status::Band;

const BINS: usize = 128;
/// Old samples fade over this time...
const MEMORY: Duration = Duration::from_secs(2 * 86_400);
/// ...but over no fewer samples than this, however slow the stream.
const MEMORY_SAMPLES: f64 = 256.0;

/// A fading histogram of each measure, on a logarithmic scale.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Baseline {
    histograms: [Fixed<f32, BINS>; Measure::ALL.len()],
    /// The quantiles of each histogram, as levels.
    bands: [Band; Measure::ALL.len()],
    samples: u64,
}

impl Baseline {
    /// Takes in these measures of a sample that stands for `span` of the stream's time.
    pub fn add(&mut self, sample: &Sample, measures: &[Measure], span: Duration) {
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
    }

    /// Gives `other` a `share` of the weight.
    pub fn blend(&mut self, other: &Self, share: f64) {
        for measure in Measure::ALL {
            let ours = &mut self.histograms[measure as usize];
            let theirs = &other.histograms[measure as usize];
            let (our_weight, their_weight) = (weight(ours), weight(theirs));
            if their_weight > 0.0 {
                let scale = share as f32 * our_weight.max(their_weight) / their_weight;
                for (ours, theirs) in ours.iter_mut().zip(theirs.iter()) {
                    *ours = *ours * (1.0 - share as f32) + theirs * scale;
                }
                self.update_band(measure);
            }
        }
        self.samples = self.samples.max(other.samples);
    }

    fn update_band(&mut self, measure: Measure) {
        let tail = 0.1 as f32;
        let bins = quantiles(&self.histograms[measure as usize], [tail, 0.5, 1.0 - tail]);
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

    /// How far beyond the usual band each signal is, in margins. A wide band widens the margin.
    pub fn scores(&self, sample: &Sample) -> Scores {
        if self.is_empty() {
            return Scores::default();
        }
        let doubt = 1.0 + 8.0 / (self.samples as f64).max(16.0);
        Signal::ALL.map(|signal| {
            let measure = signal.measure();
            let band = self.bands[measure as usize];
            let level = measure.level(sample[measure]);
            let (beyond, spread) = if signal.rises() {
                (level - band.high, band.high - band.median)
            } else {
                (band.low - level, band.median - band.low)
            };
            beyond.max(0.0) / (signal.margin() * doubt + 0.3 * spread)
        })
    }
}

fn bin_width(measure: Measure) -> f64 {
    measure.level(measure.largest()) / BINS as f64
}

fn weight(histogram: &[f32]) -> f32 {
    histogram.iter().sum()
}

/// The places, in bins, below which the given rising shares of the weight lie.
fn quantiles<const N: usize>(histogram: &[f32], shares: [f32; N]) -> [f64; N] {
    let total = weight(histogram);
    let (mut bin, mut below) = (0, 0.0);
    shares.map(|share| {
        while bin + 1 < histogram.len() && below + histogram[bin] < share * total {
            below += histogram[bin];
            bin += 1;
        }
        bin as f64 + f64::from((share * total - below) / histogram[bin].max(f32::MIN_POSITIVE))
    })
}
