use super::*;
use crate::sketch::Params;
use crate::sketch::lengths::Lengths;
use crate::sketch::tests::strings::{assorted, distinct, random};
use crate::sketch::wire::Writer;

fn scanned(kernel: Kernel, text: &[u8], from: u64, floor: impl Fn(u64) -> u32) -> Lengths {
    let keys = Keys::new(text.len() as u64);
    let mut lengths = Lengths::new(Params::precise(), keys.field);
    lengths.grow_while(|k| k <= MAX_SHORT);
    lengths.iter_mut().for_each(|length| length.counter.raise_floor(floor(length.k)));
    let text = Text { bytes: text, start: 0 };
    let segment =
        Segment { text, ends: from..text.end(), repeats_from: text.end(), counted_from: 0 };
    kernel.scan(&segment, &mut lengths.iter_mut().collect::<Vec<_>>(), &keys);
    lengths
}

#[test]
fn every_kernel_agrees_with_the_portable_one() {
    let saved = |lengths: Lengths| {
        let mut out = Writer::new([0; 8]);
        lengths.write(&mut out);
        out.seal()
    };
    for (case, text) in (0..).zip(assorted(1, 24, 50_000)) {
        let floor = |k: u64| ((k + case) % 15) as u32;
        let from = text.len() as u64 * (case % 3) / 3;
        let expected = saved(scanned(Kernel::Portable, &text, from, floor));
        for kernel in Kernel::supported() {
            assert!(saved(scanned(kernel, &text, from, floor)) == expected, "case {case}");
        }
    }
}

#[test]
fn equal_substrings_get_one_token_wherever_they_lie() {
    // A period that is prime puts each substring at every alignment, across many tiles.
    let block = random(&mut fastrand::Rng::with_seed(2), 1_009, 256);
    for kernel in Kernel::supported() {
        for length in scanned(kernel, &block.repeat(40), 0, |_| 0).iter() {
            let expected = distinct(&[&block.repeat(2)], length.k.min(64)) as f64;
            assert!(
                (expected - 1.0..=expected).contains(&length.counter.estimate()),
                "k = {}",
                length.k
            );
        }
    }
}
