use fastrand::Rng;

use super::strings::{assorted, distinct, gaps, log, periodic, random, true_counts, true_delta};
use super::{assert_near, sketch_of};
use crate::{Error, Estimate, Params, Sketch};

#[test]
fn empty_input_gives_zeros() {
    assert_eq!(Sketch::default().estimate(), Estimate::default());
    assert_eq!(Sketch::default().ncd(&Sketch::default()).unwrap(), 0.0);
}

#[test]
fn short_inputs_are_counted_exactly() {
    for text in assorted(1, 48, 1_000) {
        let estimate = sketch_of(Params::default(), &text).estimate();
        for point in &estimate.profile {
            let missing = distinct(&[&text], point.k) as f64 - point.distinct;
            assert!((0.0..=1.0).contains(&missing), "k = {}: {missing} too few", point.k);
        }
        assert!(estimate.upper_bound >= true_delta(&[&text]));
    }
}

#[test]
fn the_profile_follows_the_true_counts_and_the_bound_holds() {
    for (seed, text) in (0..).zip(assorted(2, 24, 70_000)) {
        let estimate = sketch_of(Params::default().with_seed(seed), &text).estimate();
        let (counts, delta) = (true_counts(&[&text]), true_delta(&[&text]));
        for point in &estimate.profile {
            let error = point.ratio() - counts[point.k as usize] as f64 / point.k as f64;
            assert!(error.abs() <= 0.1 * delta, "seed {seed}, k = {}: {error} of {delta}", point.k);
        }
        assert_near(estimate.delta, delta, 0.12);
        assert!(estimate.upper_bound >= delta, "seed {seed}");
        assert!(estimate.plateau.contains(&estimate.best_k));
    }
}

#[test]
fn epsilon_is_kept_on_every_kind_of_string() {
    for (seed, text) in (0..).zip(assorted(3, 12, 50_000)) {
        let estimate =
            sketch_of(Params::with_epsilon(0.1).unwrap().with_seed(seed), &text).estimate();
        assert_near(estimate.delta, true_delta(&[&text]), 0.1);
    }
    for epsilon in [0.0, 0.009, 0.6, f64::NAN] {
        assert!(matches!(Params::with_epsilon(epsilon), Err(Error::Epsilon(_))));
    }
}

#[test]
fn a_merge_counts_the_union_in_any_order() {
    let mut rng = Rng::with_seed(4);
    for text in assorted(4, 12, 60_000) {
        let cut = rng.usize(..=text.len());
        let parts = [&text[..cut], &text[cut / 2..], &log(&mut rng, cut / 20)];
        let sketches = parts.map(|part| sketch_of(Params::default(), part));
        let merged = |order: [usize; 3]| {
            let mut all = Sketch::default();
            order.into_iter().for_each(|part| all.merge(&sketches[part]).unwrap());
            all
        };
        assert!(merged([0, 1, 2]).to_bytes() == merged([2, 0, 1]).to_bytes());
        let (estimate, delta) = (merged([1, 2, 0]).estimate(), true_delta(&parts));
        assert_near(estimate.delta, delta, 0.12);
        assert!(estimate.upper_bound >= delta);
    }
}

#[test]
fn distances_follow_the_true_ones() {
    let mut rng = Rng::with_seed(5);
    for size in [300, 20_000] {
        let original = random(&mut rng, size, 4);
        let a = sketch_of(Params::precise(), &original);
        assert_eq!(a.ncd(&a).unwrap(), 0.0);
        for mutations in [size / 100, size / 10, size] {
            let mut copy = original.clone();
            (0..mutations).for_each(|_| copy[rng.usize(..size)] = rng.u8(..4));
            let b = sketch_of(Params::precise(), &copy);
            let [x, y, both] =
                [&[&original[..]][..], &[&copy], &[&original, &copy]].map(true_delta);
            assert!((a.ncd(&b).unwrap() - (both - x.min(y)) / x.max(y)).abs() < 0.03);
            assert_eq!(a.ncd(&b).unwrap(), b.ncd(&a).unwrap());
        }
    }
}

#[test]
fn other_parameters_do_not_merge() {
    let mut sketch = sketch_of(Params::default(), b"abc");
    for params in [Params::precise(), Params::default().with_seed(1)] {
        let other = sketch_of(params, b"xyz");
        assert!(matches!(sketch.merge(&other), Err(Error::Incompatible { .. })));
        assert!(sketch.ncd(&other).is_err());
    }
    assert_eq!(sketch.estimate().delta, 3.0);
}

#[test]
fn the_rlbwt_wakes_for_a_peak_beyond_the_window_and_goes_when_delta_grows() {
    let mut rng = Rng::with_seed(6);
    let mut text = gaps(&mut rng, 1_200_000, 100_000);
    let mut sketch = sketch_of(Params::default(), &text);
    let estimate = sketch.estimate();
    assert!(sketch.cursor.long().runs() > 0);
    assert!(estimate.best_k > 64 << 10, "{}", estimate.best_k);
    // The true value: a substring of the best length is known by the marks in it.
    let marks: Vec<usize> = (0..text.len()).filter(|&at| text[at] == b'|').collect();
    let k = estimate.best_k as usize;
    let shape = |start: usize| {
        let inside = marks.iter().filter(|&&mark| (start..start + k).contains(&mark));
        inside.fold(0u64, |hash, &mark| hash.wrapping_mul(1 << 21 | 1) + (mark - start + 1) as u64)
    };
    let shapes: std::collections::HashSet<u64> = (0..=text.len() - k).map(shape).collect();
    assert_near(estimate.delta, shapes.len() as f64 / k as f64, 0.05);

    text = random(&mut rng, 400_000, 256);
    sketch.extend(&text);
    assert!(!sketch.cursor.long().is_awake());
}

#[test]
fn logs_and_floods_never_wake_the_long_lengths() {
    let mut rng = Rng::with_seed(7);
    let flood = periodic(&mut rng, 30 << 20, 80);
    let ordinary = log(&mut rng, 300_000);
    for pieces in [&[&flood][..], &[&ordinary, &flood, &ordinary]] {
        let mut sketch = Sketch::default();
        for piece in pieces.iter().flat_map(|piece| piece.chunks(1 << 16)) {
            sketch.extend(piece);
            assert!(!sketch.cursor.long().is_awake());
        }
        let estimate = sketch.estimate();
        assert!(estimate.upper_bound < estimate.delta * 1.4, "{estimate:?}");
    }
}

#[test]
fn a_stream_goes_on_past_four_gibibytes() {
    let mut rng = Rng::with_seed(8);
    let (before, after) = (log(&mut rng, 100_000), random(&mut rng, 400_000, 16));
    let flood = periodic(&mut rng, 1 << 20, 64);
    let mut sketch = sketch_of(Params::default(), &before);
    (0..4_097).for_each(|_| sketch.extend(&flood));
    sketch = Sketch::resume(&sketch.checkpoint()).unwrap();
    sketch.extend(&after);
    let short = sketch_of(Params::default(), &[&before[..], &flood, &after].concat());
    assert_eq!(sketch.bytes(), short.bytes() + (1 << 32));
    assert_near(sketch.estimate().delta, short.estimate().delta, 0.06);
}
