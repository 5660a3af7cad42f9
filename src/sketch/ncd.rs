//! The normalised compression distance, with δ as the compressor.

use super::census::Census;
use super::estimate::ProfilePoint;
use super::lengths::Length;

/// The distance between inputs whose δ are `a` and `b` alone, and `union` together.
pub(super) fn distance(a: f64, b: f64, union: f64) -> f64 {
    if a.max(b) == 0.0 { 0.0 } else { ((union - a.min(b)) / a.max(b)).clamp(0.0, 1.0) }
}

/// Merges only the few lengths at which the union can peak, which is what makes all pairs cheap.
pub(super) fn between(a: (&[Length], Census), b: (&[Length], Census)) -> f64 {
    let ratios = |(lengths, census): (&[Length], Census)| -> Vec<f64> {
        lengths.iter().map(|l| ProfilePoint::counted(l.k, &l.counter, census).ratio()).collect()
    };
    let peak = |ratios: &[f64]| ratios.iter().copied().fold(0.0, f64::max);
    let (of_a, of_b) = (ratios(a), ratios(b));
    let mut ceilings: Vec<(f64, usize)> =
        of_a.iter().zip(&of_b).map(|(a, b)| a + b).zip(0..).collect();
    ceilings.sort_by(|x, y| y.0.total_cmp(&x.0));

    let mut union = peak(&of_a).max(peak(&of_b));
    for (ceiling, index) in ceilings {
        if ceiling <= union {
            break;
        }
        let mut counter = a.0[index].counter.clone();
        counter.merge(&b.0[index].counter);
        // An input's cap holds for the union too when the other adds nothing to it.
        let merged = match counter.estimate() {
            same if same == a.0[index].counter.estimate() => of_a[index].max(of_b[index]),
            _ => ProfilePoint::counted(a.0[index].k, &counter, a.1.plus(b.1)).ratio(),
        };
        union = union.max(merged.min(ceiling));
    }
    distance(peak(&of_a), peak(&of_b), union)
}
