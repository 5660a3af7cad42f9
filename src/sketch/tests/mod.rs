//! Seeded property tests of the whole sketch.

mod accuracy;
mod invariance;
mod saving;
pub(super) mod strings;

use super::{Params, Sketch};

fn sketch_of(params: Params, text: &[u8]) -> Sketch {
    let mut sketch = Sketch::new(params);
    sketch.extend(text);
    sketch
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= expected * tolerance, "{actual} is not near {expected}");
}
