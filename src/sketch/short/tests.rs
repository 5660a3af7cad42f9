use super::*;
use crate::sketch::Params;
use crate::sketch::lengths::Lengths;
use crate::sketch::tests::strings::{assorted, distinct, random};
use crate::sketch::wire::Writer;

fn scanned(kernel: Kernel, text: &[u8], from: u64, floor: impl Fn(u64) -> u32) -> Lengths {
    scanned_in_epoch(kernel, text, (from, from), floor)
}

/// Repeats are looked for from `epoch_start` on, which is `from` or later.
fn scanned_in_epoch(
    kernel: Kernel,
    text: &[u8],
    (from, epoch_start): (u64, u64),
    floor: impl Fn(u64) -> u32,
) -> Lengths {
    let keys = Keys::new(text.len() as u64);
    let mut lengths = Lengths::new(Params::precise(), keys.field);
    lengths.grow_while(|k| k <= MAX_SHORT);
    lengths.iter_mut().for_each(|length| length.counter.raise_floor(floor(length.k)));
    let text = Text { bytes: text, start: 0 };
    let epoch = text.part(epoch_start..text.end());
    let segment =
        Segment { text, epoch, ends: from..text.end(), repeats_from: text.end(), counted_from: 0 };
    kernel.scan(&segment, &mut lengths.iter_mut().collect::<Vec<_>>(), &keys);
    lengths
}

fn saved(lengths: Lengths) -> Vec<u8> {
    let mut out = Writer::new([0; 8]);
    lengths.write(&mut out);
    out.seal()
}

#[test]
fn leaving_out_repeats_changes_no_counter() {
    let mut rng = fastrand::Rng::with_seed(3);
    let words: Vec<Vec<u8>> =
        (0..40).map(|size| random(&mut rng, 1 + size * size / 4, 26)).collect();
    let wordy: Vec<u8> = (0..300).flat_map(|_| rng.choice(&words).unwrap().clone()).collect();
    for (case, text) in (0..).zip(assorted(4, 12, 30_000).into_iter().chain([wordy])) {
        let (floor, end) = (|k: u64| ((k + case) % 4) as u32, text.len() as u64);
        let from = end * (case % 3) / 3;
        let [with, without] = [from, end].map(|epoch_start| {
            scanned_in_epoch(Kernel::chosen(), &text, (from, epoch_start), floor)
        });
        assert!(saved(with) == saved(without), "case {case}");
    }
}

#[test]
fn testing_the_least_value_first_loses_no_survivor() {
    let text = random(&mut fastrand::Rng::with_seed(5), 200_000, 256);
    let estimates = |kernel: Kernel, floor: &dyn Fn(u64) -> u32| -> Vec<f64> {
        let mut lengths = scanned(kernel, &text, 77, floor);
        lengths.iter_mut().for_each(|length| length.counter.raise_floor(12));
        lengths.iter().map(|length| length.counter.estimate()).collect()
    };
    for kernel in Kernel::supported() {
        assert_eq!(estimates(kernel, &|k| 10 + k as u32 % 3), estimates(kernel, &|_| 5));
    }
}

#[test]
fn every_kernel_agrees_with_the_portable_one() {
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
