//! The result depends on the bytes and the parameters alone.

use std::num::NonZeroUsize;

use fastrand::Rng;

use super::sketch_of;
use super::strings::{assorted, gaps, log, periodic};
use crate::{Params, Sketch};

fn cases() -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(1);
    let tick = |second: usize| format!("{second:06} the pool is empty\n").repeat(1_500);
    let mut cases = assorted(1, 12, 120_000);
    cases.push(gaps(&mut rng, 300_000, 60_000));
    cases.push(
        [log(&mut rng, 900_000), (0..30).map(tick).collect::<String>().into_bytes()].concat(),
    );
    cases.push(
        [9_000, 1, 16_000, 37]
            .into_iter()
            .flat_map(|period| periodic(&mut rng, 300_000, period))
            .collect(),
    );
    cases
}

#[test]
fn chunks_checkpoints_and_estimates_change_nothing() {
    let mut rng = Rng::with_seed(2);
    for (case, text) in cases().into_iter().enumerate() {
        let mut sketch = Sketch::default();
        let mut rest = &text[..];
        while !rest.is_empty() {
            let limit = 1 << rng.u32(..18);
            sketch.extend(rest.split_off(..rng.usize(..=limit).min(rest.len())).unwrap());
            match rng.u8(..12) {
                0 => sketch = Sketch::resume(&sketch.checkpoint()).unwrap(),
                1 => assert!(sketch.estimate().upper_bound >= 0.0),
                _ => {}
            }
        }
        assert!(
            sketch.checkpoint() == sketch_of(Params::default(), &text).checkpoint(),
            "case {case}"
        );
    }
}

#[test]
fn threads_change_nothing() {
    let mut rng = Rng::with_seed(3);
    let text =
        [log(&mut rng, 4 << 20), periodic(&mut rng, 1 << 20, 99), log(&mut rng, 2 << 20)].concat();
    let expected = sketch_of(Params::default(), &text).checkpoint();
    for threads in [2, 5] {
        let mut sketch = Sketch::default();
        sketch.extend_parallel(&text, NonZeroUsize::new(threads).unwrap());
        assert!(sketch.checkpoint() == expected, "{threads} threads");
    }
}
