//! What must hold for any input to the parsers that we wrote.
//!
//! `fuzz/` runs these checks on inputs that it invents. The tests here run them on their seeds,
//! and on the inputs in `tests/fuzz-finds/`, each of which once broke its check.

mod decoder;
mod framing;
mod journal;
mod sketch;
mod state;

use fastrand::Rng;

pub struct Target {
    pub name: &'static str,
    /// Panics on a fault. Returns whether the input was taken as valid.
    pub check: fn(&[u8]) -> bool,
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 6] = [
    Target { name: "sketch", check: sketch::check_saved, seeds: sketch::saved_seeds },
    Target { name: "checkpoint", check: sketch::check_resumed, seeds: sketch::checkpoint_seeds },
    Target { name: "state", check: state::check, seeds: state::seeds },
    Target { name: "decoder", check: decoder::check, seeds: decoder::seeds },
    Target { name: "framing", check: framing::check, seeds: framing::seeds },
    Target { name: "journal", check: journal::check, seeds: journal::seeds },
];

/// Cuts `bytes` into reads, in a way that `seed` chooses.
fn reads(mut bytes: &[u8], seed: u8) -> impl Iterator<Item = &[u8]> {
    let (mut rng, longest) = (Rng::with_seed(seed.into()), 1 << (seed % 10));
    std::iter::from_fn(move || {
        let length = rng.usize(1..=longest).min(bytes.len());
        bytes.split_off(..length).filter(|read| !read.is_empty())
    })
}

/// Lines of a steady log, `bytes` of them or a little more.
fn ordinary(bytes: usize) -> Vec<u8> {
    let (mut rng, mut text) = (Rng::with_seed(bytes as u64), Vec::new());
    while text.len() < bytes {
        let event = ["opened", "renamed", "archived", "shared"][rng.usize(..4)];
        text.extend(format!("user {} {event} note {}\n", rng.u8(..), rng.u16(..)).bytes());
    }
    text
}

/// One line, over and over.
fn looping(bytes: usize) -> Vec<u8> {
    b"cannot reach the database, trying again\n".iter().copied().cycle().take(bytes).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;

    #[test]
    fn every_seed_is_valid() {
        for Target { name, check, seeds } in TARGETS {
            for (index, seed) in seeds().iter().enumerate() {
                assert!(check(seed), "seed {index} of {name} is refused");
            }
        }
    }

    #[test]
    fn what_the_fuzzers_found_stays_mended() {
        let finds = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz-finds");
        for entry in fs::read_dir(finds).unwrap() {
            let path = entry.unwrap().path();
            let target = TARGETS.iter().find(|target| path.extension().unwrap() == target.name);
            println!("{}", path.display());
            (target.unwrap().check)(&fs::read(path).unwrap());
        }
    }
}
