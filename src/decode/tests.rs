use fastrand::Rng;

use super::container::MAX_RECORD_BYTES;
use super::syslog::Deframer;
use super::*;
use crate::state::records;

fn push(decoder: &mut Decoder, input: &[u8]) -> Vec<u8> {
    decoder.push(input, &mut Vec::new(), None).to_vec()
}

/// The output, what was found, and the line index, with the decoder saved and loaded between reads.
fn decode_reads<'a>(
    format: Format,
    reads: impl IntoIterator<Item = &'a [u8]>,
) -> (Vec<u8>, String, LineIndex) {
    let (mut decoder, mut line_index) = (Decoder::new(format), LineIndex::fine());
    let (mut out, mut scratch) = (Vec::new(), Vec::new());
    for read in reads {
        out.extend(decoder.push(read, &mut scratch, Some(&mut line_index)));
        decoder = Decoder::from_record(decoder.to_record()).unwrap();
    }
    out.extend(decoder.finish(&mut scratch, Some(&mut line_index)));
    (out, decoder.found(), line_index)
}

#[track_caller]
fn check(format: Format, stored: impl AsRef<[u8]>, expected: impl AsRef<[u8]>, found: &str) {
    let stored = stored.as_ref();
    for size in [stored.len().max(1), 1 + stored.len() / 200] {
        let (out, said, _) = decode_reads(format, stored.chunks(size));
        assert_eq!(out.escape_ascii().to_string(), expected.as_ref().escape_ascii().to_string());
        assert_eq!(said, found);
    }
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn docker(channel: &str, log: &str) -> String {
    format!("{{\"log\":\"{log}\",\"stream\":\"{channel}\",\"time\":\"2026-03-01T08:00:00Z\"}}\n")
}

fn cri(rest: &str) -> String {
    format!("2026-03-01T08:00:00.123456789+01:00 {rest}\n")
}

#[test]
fn text_is_the_same_however_it_was_saved() {
    let clean = "one δ\n𝄞 two\rthree\n\nlast\r";
    let windows = clean.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    check(Format::Auto, clean, clean, "text");
    check(Format::Auto, &marked, clean, "BOM, CRLF, text");
    check(Format::Auto, utf16(&marked, u16::to_le_bytes), clean, "UTF-16LE, CRLF, text");
    check(Format::Auto, utf16(&marked, u16::to_be_bytes), clean, "UTF-16BE, CRLF, text");
    check(Format::Auto, utf16(clean, u16::to_le_bytes), clean, "UTF-16LE, text");
    check(Format::Text, utf16(clean, u16::to_be_bytes), clean, "UTF-16BE, text");
    check(Format::Raw, &marked, &marked, "raw");
}

#[test]
fn broken_utf16_loses_nothing_silently() {
    check(Format::Auto, b"\xff\xfe\x00\xd8a\x00\x00\xd8z", "\u{fffd}a\u{fffd}z", "UTF-16LE, text");
    check(Format::Auto, b"\xff\xfe", "", "UTF-16LE, text");
    check(Format::Auto, b"\xef\xbb", b"\xef\xbb", "text");
}

#[test]
fn binary_data_is_left_alone() {
    let mut rng = Rng::with_seed(1);
    let mut data: Vec<u8> = (0..2000).map(|_| rng.u8(..)).collect();
    data.extend(b"\r\n");
    check(Format::Auto, &data, &data, "binary");
}

#[test]
fn docker_records_are_rejoined_for_each_channel() {
    let stored = [
        "ut\",\"time\":\"cut by rotation\"}\n".to_owned(),
        docker("stdout", r#"a \u003cb\u003e \"c\" "#),
        docker("stderr", r"oops\r\n"),
        "{\"log\":\"x\",\"stream\":\"stdout\",\"pod\":1}\n".to_owned(),
        docker("stdout", r"end\n"),
        r#"{"log": "open", "stream": "stderr", "attrs": {"a": "b"}}"#.to_owned(),
    ];
    let expected = format!("{}oops\n{}a <b> \"c\" end\nopen", stored[0], stored[3]);
    check(Format::Auto, stored.concat(), expected, "Docker JSON");
}

#[test]
fn cri_records_are_rejoined_for_each_channel() {
    let records = ["stdout P a ", "stderr F oops", "stdout X odd", "stdout F:x b", "stdout F"];
    let expected = format!("oops\n{}a b\n\n", cri("stdout X odd"));
    check(Format::Auto, records.map(cri).concat(), expected, "CRI");
}

#[test]
fn a_wrapper_past_the_head_is_plain_text() {
    let stored = format!("a\nb\nc\nd\n{}", docker("stdout", r"e\n"));
    check(Format::Auto, &stored, &stored, "text");
    check(Format::Docker, &stored, "a\nb\nc\nd\ne\n", "Docker JSON");
}

#[test]
fn endless_lines_are_not_held() {
    let part = "x".repeat(16 << 10);
    for (start, piece) in [
        (docker("stdout", ""), docker("stdout", &part)),
        (cri("stdout F") + "{", part.clone()),
        ("{\"log\":\"".to_owned(), part.clone()),
        (">".to_owned(), part.clone()),
    ] {
        let mut decoder = Decoder::new(Format::Auto);
        let mut out = push(&mut decoder, start.as_bytes());
        for _ in 0..50 {
            out.extend(push(&mut decoder, piece.as_bytes()));
            assert!(
                postcard::to_stdvec(&decoder.to_record()).unwrap().len() < MAX_RECORD_BYTES + 100
            );
            decoder = Decoder::from_record(decoder.to_record()).unwrap();
        }
        out.extend(decoder.finish(&mut Vec::new(), None));
        assert_eq!(out.iter().filter(|&&byte| byte == b'x').count(), 50 * part.len());
    }
}

#[test]
fn fasta_keeps_only_residues() {
    check(Format::Auto, "\n>a b\r\n;c\r\nacgT\r\nNN \r\n>d\r\nGG", "ACGTNNGG", "CRLF, FASTA");
    check(Format::Auto, ">p\nMKVLAAGIVGLLL*\n", "MKVLAAGIVGLLL*", "FASTA");
    for log in [
        "> app@1.0 start\n> node app\nready on 80\n",
        ">boot\nInitializing\n",
        ">a\n------------\n",
    ] {
        check(Format::Auto, log, log, "text");
    }
}

#[test]
fn syslog_counts_become_line_feeds() {
    let stored = "6 <13>ab7 <13>c\r\n<13>d\n12 apples\n7 <13>e\nf42";
    check(Format::Syslog, stored, "<13>ab\n<13>c\n<13>d\n12 apples\n<13>e\nf\n42", "CRLF, syslog");
}

#[test]
fn a_number_without_a_priority_is_no_syslog_count() {
    for line in ["404 <html>\n", "1234567890 <13>a\n", "01 <13>a\n", "3 <13>a\n", "12 <\n", "12 <1"]
    {
        check(Format::Syslog, line, line, "syslog");
    }
}

#[test]
fn every_start_of_a_count_that_was_ever_saved_loads() {
    let stored = b"123456789 <13>a";
    for held in (0..=9)
        .flat_map(|digits| [stored[..digits].to_vec(), [&stored[..digits.max(1)], b" "].concat()])
    {
        let mut deframer = Deframer::from_record(records::Deframer::Between(held.clone())).unwrap();
        let mut out = Vec::new();
        deframer.push(b"x\n", |piece| out.extend_from_slice(piece));
        assert_eq!(out, [&held[..], b"x\n"].concat());
    }
}

#[test]
fn plain_text_comes_out_at_once() {
    for start in ["a\n", "ok", "{\"level\":\"in", "2026-03-01T08:00:00Z half a li", ">>> go\n"] {
        assert_eq!(push(&mut Decoder::new(Format::Auto), start.as_bytes()), start.as_bytes());
    }
}

#[test]
fn plain_text_is_not_copied() {
    let text = b"a line of text\n".repeat(100);
    let mut decoder = Decoder::new(Format::Auto);
    push(&mut decoder, &text);
    assert!(std::ptr::eq(decoder.push(&text, &mut Vec::new(), None), text.as_slice()));
}

#[test]
fn reading_can_begin_inside_a_file() {
    let text = format!("\u{feff}{}{}", docker("stdout", r"a\n"), docker("stdout", r"b\n"));
    for stored in
        [text.clone().into_bytes(), utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes)]
    {
        let offset = memchr::memchr(b'\n', &stored).unwrap() + 1;
        for head in [&stored[..], &stored[..20]] {
            let mut decoder = Decoder::within(Format::Auto, head, offset as u64);
            assert_eq!(push(&mut decoder, &stored[offset..]), b"b\n");
        }
    }
}

#[test]
fn a_trail_finds_the_stored_line() {
    let records = [cri("stdout F ab"), cri("stdout P c"), cri("stdout F d"), cri("stdout F e")];
    let stored = utf16(&format!("\u{feff}{}", records.concat()), u16::to_le_bytes);
    let (out, _, line_index) = decode_reads(Format::Auto, [stored.as_slice()]);
    assert_eq!(out, b"ab\ncd\ne\n");
    for (decoded, line) in [(0, 1), (2, 1), (3, 2), (5, 2), (6, 4)] {
        let offset = 2 + 2 * records[..line - 1].concat().len() as u64;
        assert_eq!(line_index.locate(decoded), FilePosition { offset, line: Some(line as u64) });
    }
}

#[test]
fn a_coarse_trail_is_small_and_follows_rotation() {
    let mut line_index = LineIndex::coarse();
    let file = b"123456789\n".repeat(100_000);
    for _ in 0..2 {
        let mut decoder = Decoder::new(Format::Auto);
        for read in file.chunks(4099) {
            decoder.push(read, &mut Vec::new(), Some(&mut line_index));
        }
    }
    let found = line_index.locate(1_900_000);
    assert!((898_900..=900_000).contains(&found.offset), "{found:?}");
    assert_eq!(found.line, Some(found.offset / 10 + 1));
    assert!(postcard::to_stdvec(&line_index.to_record()).unwrap().len() < 8000);
}

#[test]
fn nothing_depends_on_where_reads_end() {
    let fragments = [
        docker("stdout", r"whole\n"),
        docker("stderr", "part"),
        cri("stdout F whole"),
        cri("stdout P part"),
        "ACGT".repeat(11),
        "\u{2}".repeat(5),
        "text ".repeat(90),
    ];
    let short = ["\n", "\n", "\r", "\r\n", "\0", ">", ">id\n", "ACGT", "{\"log\"", "9 <", "2", "𝄞"];
    let fragments: Vec<&str> = fragments.iter().map(String::as_str).chain(short).collect();
    let mut rng = Rng::with_seed(7);
    for _ in 0..6000 {
        let mark = if rng.u8(..4) == 0 { "\u{feff}" } else { "" };
        let body: String = (0..rng.usize(..14)).map(|_| *rng.choice(&fragments).unwrap()).collect();
        let text = format!("{mark}{body}");
        let stored = match rng.u8(..6) {
            0 => utf16(&text, u16::to_le_bytes),
            1 => utf16(&text, u16::to_be_bytes),
            _ => text.into_bytes(),
        };
        let format = if rng.bool() { Format::Auto } else { rng.choice(Format::ALL).unwrap() };
        let describe = |(out, found, line_index): (Vec<u8>, String, LineIndex)| {
            (out.escape_ascii().to_string(), found, format!("{line_index:?}"))
        };
        let odds = rng.u8(1..40);
        let reads = stored.chunk_by(|_, _| rng.u8(..odds) != 0);
        assert_eq!(
            describe(decode_reads(format, reads)),
            describe(decode_reads(format, [stored.as_slice()])),
            "{format} on {}",
            stored.escape_ascii()
        );
    }
}

#[test]
fn heads_are_classified() {
    let login_record = [b"\x07\0\0\0\x39\x30\0\0pts/0".as_slice(), &[0; 370]].concat();
    let tar = [b"app.log".as_slice(), &[0; 250], b"ustar\x0000"].concat();
    let crashed = [b"a line\n".as_slice(), &[0; 3000], b"another\n"].concat();
    let holed = [[0; 3000].as_slice(), b"a line\n"].concat();
    let cases: [(&[u8], Content); 14] = [
        (b"", Content::Blank),
        (&[0; 100], Content::Blank),
        (b"caf\xe9 \x1b[31mred\x1b[0m\r\n", Content::Text),
        (b"8=FIX\x019=5\x0135=0\x0134=1\x0149=A\x0156=B\x0152=1\x0110=2\x01\x01\n", Content::Text),
        (b"BZh9 is how bzip2 begins\n", Content::Text),
        (&utf16("no mark\n", u16::to_be_bytes), Content::Text),
        (b"a C string\0 in a line\n", Content::Text),
        (&crashed, Content::Text),
        (&holed, Content::Text),
        (&login_record, Content::Binary),
        (b"\xff\xfe\0\0a\0\0\0", Content::Binary),
        (b"LPKSHHRH\0\0", Content::Journal),
        (b"\x1f\x8b\x08\0", Content::Compressed(Compression::Gzip)),
        (&tar, Content::Archive),
    ];
    for (head, content) in cases {
        assert_eq!(classify(head), content, "{}", head.escape_ascii());
    }
}
