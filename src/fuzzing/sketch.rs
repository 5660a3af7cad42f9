//! A saved sketch or a checkpoint is refused, or else works in every way.

use deltamon::{Params, Sketch};

use super::{looping, ordinary};

const CHECKSUM_BYTES: usize = 4;

pub fn check_saved(input: &[u8]) -> bool {
    Sketch::from_bytes(&with_true_checksum(input)).map(exercise).is_ok()
}

pub fn check_resumed(input: &[u8]) -> bool {
    Sketch::resume(&with_true_checksum(input)).map(exercise).is_ok()
}

/// Otherwise no changed input would get past the envelope.
fn with_true_checksum(input: &[u8]) -> Vec<u8> {
    let covered = &input[..input.len().saturating_sub(CHECKSUM_BYTES)];
    [covered, &crc32fast::hash(covered).to_le_bytes()].concat()
}

fn exercise(mut sketch: Sketch) {
    let loaded = sketch.clone();
    // The loop goes on from those of the seeds, and the other lines end it.
    sketch.extend(&looping(5000));
    sketch.extend(&ordinary(4000));
    sketch.merge(&loaded).expect("the parameters are equal");

    let estimate = sketch.estimate();
    assert!(estimate.delta.is_finite() && estimate.delta >= 0.0, "δ is {}", estimate.delta);
    assert!(estimate.upper_bound.is_finite(), "the bound is {}", estimate.upper_bound);
    let distance = sketch.ncd(&loaded).expect("the parameters are equal");
    assert!((0.0..=1.0).contains(&distance), "the distance is {distance}");

    let reloaded = Sketch::from_bytes(&loaded.to_bytes()).expect("what we save, we can load");
    assert_eq!(reloaded.estimate(), loaded.estimate());
}

pub fn saved_seeds() -> Vec<Vec<u8>> {
    sketches().map(|sketch| sketch.to_bytes()).collect()
}

pub fn checkpoint_seeds() -> Vec<Vec<u8>> {
    sketches().map(|sketch| sketch.checkpoint()).collect()
}

fn sketches() -> impl Iterator<Item = Sketch> {
    let coarse = Params::with_epsilon(0.5).expect("it is in range");
    let nested = [looping(1000), b"giving up\n".to_vec()].concat().repeat(70);
    [
        (Params::default(), Vec::new()),
        (Params::default(), ordinary(30)),
        (Params::default(), ordinary(9000)),
        (Params::default(), looping(20_000)),
        (Params::default(), nested.clone()),
        (Params::precise(), ordinary(30)),
        (coarse, ordinary(9000)),
        (coarse, nested),
    ]
    .into_iter()
    .map(|(params, text)| {
        let mut sketch = Sketch::new(params);
        sketch.extend(&text);
        sketch
    })
}
