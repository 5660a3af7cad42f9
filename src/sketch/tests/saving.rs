use fastrand::Rng;

use super::sketch_of;
use super::strings::{gaps, log};
use crate::{Error, Params, Sketch};

/// Recomputes the checksum, so that damage reaches the parser.
fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len() - 4);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn a_saved_sketch_loads_whole_and_holds_no_input() {
    let text = log(&mut Rng::with_seed(1), 200_000);
    for params in [
        Params::default(),
        Params::precise(),
        Params::with_epsilon(0.25).unwrap().with_seed(u64::MAX),
    ] {
        let sketch = sketch_of(params, &text);
        let saved = sketch.to_bytes();
        let loaded = Sketch::from_bytes(&saved).unwrap();
        assert_eq!((loaded.params(), loaded.estimate()), (params, sketch.estimate()));
        assert!(loaded.to_bytes() == saved);
        assert!(memchr::memmem::find(&saved, b"lease").is_none());
    }
}

#[test]
fn damage_is_refused_with_its_reason() {
    let sketch = sketch_of(Params::default(), b"abracadabra");
    let saved = sketch.to_bytes();
    for at in 0..saved.len() {
        assert!(Sketch::from_bytes(&saved[..at]).is_err());
        let mut flipped = saved.clone();
        flipped[at] ^= 0x10;
        assert!(Sketch::from_bytes(&flipped).is_err());
    }
    let mut newer = saved.clone();
    newer[8] = 2;
    assert!(matches!(Sketch::from_bytes(&newer), Err(Error::NewerFormat { version: 2 })));
    assert!(matches!(Sketch::from_bytes(&saved[..40]), Err(Error::Corrupt(_))));
    assert!(matches!(Sketch::from_bytes(&sketch.checkpoint()), Err(Error::NotASketch)));
}

#[test]
fn a_forged_checkpoint_is_refused_or_harmless() {
    let mut rng = Rng::with_seed(2);
    let checkpoint = sketch_of(Params::default(), &gaps(&mut rng, 115_000, 20_000)).checkpoint();
    // The history and the window are nearly all dots. What matters lies between and after them.
    let tail = checkpoint.len() - 100_000..checkpoint.len() - 4;
    let fields: Vec<usize> =
        (10..40).chain(tail.filter(|&at| checkpoint[at] != b'.').rev().take(400)).collect();
    let mut refused = 0;
    for &at in fields.iter().step_by(3) {
        let mut forged = checkpoint.clone();
        forged[at] = rng.u8(..);
        match Sketch::resume(&resealed(forged)) {
            Ok(mut sketch) => {
                sketch.extend(&[b'.'; 300]);
                assert!(sketch.estimate().delta.is_finite());
            }
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 0);
}

/// The text behind the files in `golden/`. It reaches exact counters, registers and the RLBWT.
fn golden_text() -> Vec<u8> {
    (0..150_000u64).map(|at| if at * at % 21_011 == 1 { b'|' } else { b'.' }).collect()
}

#[test]
fn what_format_1_stored_still_opens_and_merges() {
    let text = golden_text();
    let fresh = sketch_of(Params::default(), &text);
    let mut resumed = Sketch::resume(include_bytes!("golden/v1.checkpoint")).unwrap();
    assert!(resumed.cursor.long().runs() > 0);
    resumed.extend(&text[140_000..]);
    for stored in [Sketch::from_bytes(include_bytes!("golden/v1.sketch")).unwrap(), resumed] {
        assert_eq!(stored.bytes(), 150_000);
        // With another hash function the same substrings would count twice.
        let mut merged = stored.clone();
        merged.merge(&fresh).unwrap();
        assert_eq!(merged.estimate().profile, stored.estimate().profile);
    }
}
