//! The binary's private modules, compiled here so that the fuzzers can reach them.

#[path = "../../src/clock/mod.rs"]
pub mod clock;
#[path = "../../src/decode/mod.rs"]
pub mod decode;
#[path = "../../src/detect/mod.rs"]
pub mod detect;
#[path = "../../src/fuzzing/mod.rs"]
mod fuzzing;
#[path = "../../src/health/mod.rs"]
pub mod health;
#[path = "../../src/limits.rs"]
pub mod limits;
#[path = "../../src/rules/mod.rs"]
pub mod rules;
#[path = "../../src/sorting.rs"]
pub mod sorting;
#[path = "../../src/source/mod.rs"]
pub mod source;
#[path = "../../src/state/mod.rs"]
pub mod state;
#[path = "../../src/stream/mod.rs"]
pub mod stream;
#[path = "../../src/text.rs"]
pub mod text;

use std::fs;
use std::path::Path;

/// Defines the fuzzer that runs the check of this name.
#[macro_export]
macro_rules! fuzzer {
    ($name:literal) => {
        libfuzzer_sys::fuzz_target!(init: $crate::sow($name), |input: &[u8]| {
            ($crate::target($name).check)(input);
        });
        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
            $crate::mutate(data, size, max_size, seed)
        });
    };
}

/// Half of the time, changes only the end of an input, of any length up to 256 KiB. Sketches and
/// state files are mostly counters, and have their most intricate fields last.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let reach = if seed.is_multiple_of(2) { size } else { 32 << (seed / 2 % 14) };
    let kept = size.min(max_size).saturating_sub(reach);
    kept + libfuzzer_sys::fuzzer_mutate(&mut data[kept..], size - kept, max_size - kept)
}

pub fn target(name: &str) -> &'static fuzzing::Target {
    fuzzing::TARGETS.iter().find(|target| target.name == name).expect("a binary names its target")
}

/// Puts the target's seeds where `cargo fuzz run` keeps its corpus.
pub fn sow(name: &str) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name);
    fs::create_dir_all(&corpus).expect("a place for the corpus");
    for (index, seed) in (target(name).seeds)().iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), seed).expect("room for a seed");
    }
}
