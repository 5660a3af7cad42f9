//! A decoder's output depends neither on where reads end, nor on being saved and restored.
//!
//! An input is a byte for the format, a byte for the reads, and the stored text.

use super::reads;
use crate::decode::{self, Decoder, Format, LineIndex};

pub fn check(input: &[u8]) -> bool {
    let [format, cuts, stored @ ..] = input else { return false };
    let formats = Format::ALL;
    let format = formats[usize::from(*format) % formats.len()];
    decode::classify(stored);

    let whole = decode::whole(format, stored);
    assert!(format != Format::Raw || whole == stored, "raw bytes were changed");
    assert_eq!(decode_reads(Decoder::new(format), reads(stored, *cuts), stored.len()), whole);

    let (head, rest) = stored.split_at(stored.len() / 2);
    let within = || Decoder::within(format, head, head.len() as u64);
    assert_eq!(
        decode_reads(within(), reads(rest, *cuts), stored.len()),
        decode_reads(within(), [rest].into_iter(), stored.len())
    );
    true
}

fn decode_reads<'a>(
    mut decoder: Decoder,
    reads: impl Iterator<Item = &'a [u8]>,
    stored_bytes: usize,
) -> Vec<u8> {
    let (mut line_index, mut scratch, mut decoded) = (LineIndex::fine(), Vec::new(), Vec::new());
    for read in reads {
        decoded.extend_from_slice(decoder.push(read, &mut scratch, Some(&mut line_index)));
        decoder = Decoder::from_record(decoder.to_record()).expect("what we save, we can load");
    }
    decoded.extend_from_slice(decoder.finish(&mut scratch, Some(&mut line_index)));
    assert!(line_index.locate(decoded.len() as u64).offset <= stored_bytes as u64);
    decoded
}

pub fn texts() -> Vec<Vec<u8>> {
    let docker = r#"{"log":"caf\u00e9 \ud83d\ude00 ","stream":"stderr","time":"2026-01-02T03:04:05.6Z"}
{"log":"is \"open\"\r\n","stream":"stderr","time":"2026-01-02T03:04:05.7Z"}
"#;
    let cri = "2026-01-02T03:04:05.6Z stdout P half \n2026-01-02T03:04:05.7Z stdout F a line\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    vec![
        docker.into(),
        cri.into(),
        "\u{feff}one\r\ntwo\r\n".into(),
        ">first sequence\nACGTACGTnnacgtACGTACGT\nTTGACA\n>second\nGGC\n".into(),
        "11 <13>one\ntwo<14>three\n".into(),
        utf16("\u{feff}one 😀\r\ntwo\r\n", u16::to_le_bytes),
        utf16(cri, u16::to_be_bytes),
    ]
}

pub fn seeds() -> Vec<Vec<u8>> {
    let formats = 0..Format::ALL.len() as u8;
    let with_each_text =
        |format: u8| texts().into_iter().map(move |text| [vec![format, format], text].concat());
    formats.flat_map(with_each_text).collect()
}
