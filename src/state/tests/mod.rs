mod detector;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::records::*;
use super::*;

fn decoder(format: Format, encoding: Encoding, wrapper: Wrapper) -> Decoder {
    Decoder {
        format,
        encoding,
        deframer: None,
        binary_check: Some(BinaryCheck {
            seen: 31,
            controls: 32,
            previous: 33,
            past_first_line: true,
        }),
        line_ends: Some(LineEnds { holding: true, saw_crlf: false }),
        wrapper,
        offset: 34,
        line: Some(35),
        at_line_start: true,
    }
}

/// Every variant of every enum.
fn decoders() -> Vec<Decoder> {
    let container = |runtime| {
        let parts = [b"out".to_vec(), b"err".to_vec()];
        Wrapper::Container(Container { runtime, held: b"held".to_vec(), passing: true, parts })
    };
    let utf16 = Encoding::Utf16 {
        big_endian: true,
        marked: false,
        misaligned: true,
        half_unit: Some(36),
        high_surrogate: Some(0xd83d),
    };
    let unknown = Wrapper::Unknown { held: b">".to_vec(), lines: 2, mid_line: true };
    let syslog = |deframer| Decoder {
        deframer: Some(deframer),
        ..decoder(Format::Syslog, Encoding::Bytes, Wrapper::None)
    };
    let fasta = |sequence| decoder(Format::Fasta, Encoding::Bytes, Wrapper::Fasta(sequence));
    vec![
        decoder(Format::Auto, Encoding::Unknown(vec![0xff]), unknown),
        decoder(Format::Raw, Encoding::Bytes, Wrapper::None),
        decoder(Format::Text, Encoding::MarkedUtf8, Wrapper::None),
        decoder(Format::Docker, utf16, container(Runtime::Docker)),
        decoder(Format::Cri, Encoding::Bytes, container(Runtime::Cri)),
        syslog(Deframer::Between(b"12".to_vec())),
        syslog(Deframer::InLine),
        syslog(Deframer::InCounted { remaining: 37 }),
        fasta(Sequence::AtLineStart),
        fasta(Sequence::InHeader),
        fasta(Sequence::InResidues),
    ]
}

/// Neighbouring fields differ, so that swapping two would show.
fn every_section() -> Vec<u8> {
    let time = |seconds: u64| Some(UNIX_EPOCH + Duration::new(1_700_000_000 + seconds, 5));
    let id = |inode| FileId { device: 1, inode, born: Some(2) };
    let key = || OsString::from("/var/log/app.log");
    let tail = Tail {
        id: id(3),
        real: "/srv/app.log".into(),
        place: Place { start: Some(4), offset: 5, head: b"head".to_vec(), end: b"end".to_vec() },
        history_end: 6,
        modified: -7,
        is_cut: true,
        is_settled: false,
        is_successor: true,
    };
    let log = Log {
        tails: vec![tail],
        passed: vec![Passed { id: id(8), size: 9, modified: 10, is_compressed: true }],
        watermark: 11,
        has_begun: true,
        is_text: false,
        is_rotating: true,
        truncated: Some(id(12)),
        absent_since: time(13),
    };
    let mut file = Writer::new("golden");
    file.add(&Positions { logs: [(key(), log)].into(), lost_at: time(14) });
    let cursor = Some("t=1 journal://\n".to_owned());
    file.add(&Pushed { last_batch: time(15), cursor, unwatched_since: time(23) });
    let files = [(key(), decoders().into_iter().map(Some).chain([None]).collect())].into();
    file.add(&Decoders { files, pushed: decoders().pop() });
    let found = Some("text".to_owned());
    file.add(&Stream { began: time(16), last_data: time(17), found, decoded: 18 });
    let marks = vec![LineStart { decoded: 20, offset: 21, line: Some(22) }];
    file.add(&LineIndex { decoded: 19, marks });
    file.add(&Clock {
        steady: Some(40),
        wall: 41,
        latest_stamp: Some(42),
        skew: -43,
        present: Some((44, 45)),
        last_write: Some(46),
        stamps: 2,
        is_day_first: true,
        still_records: Some((47, Some(48))),
        partial: b"half a li".to_vec(),
        is_mid_line: false,
    });
    detector::add_sections(&mut file);
    file.add(&Sketch(b"a checkpoint".to_vec()));
    file.add(&Paths {
        roots: ["/var/log".into()].into(),
        include: vec!["*.log".to_owned()],
        exclude: vec!["*.debug".to_owned()],
        unseen: ["/var/log/private".into()].into(),
        preexisting: [key()].into(),
    });
    file.add(&Cursors(BTreeMap::from([("journal://".to_owned(), "t=2".to_owned())])));
    let sample = |end| Sample { end, length: 50, checksum: 51 };
    let passed = vec![(id(52), [sample(53), sample(54)])];
    file.add(&Samples([(key(), LogSamples { tails: vec![vec![sample(55)]], passed })].into()));
    file.add(&Pods([(56, "api-1".to_owned())].into()));
    let tally = shifts::Tally { counts: vec![57, 58], step: 59.0, latest: UNIX_EPOCH, span: 60.0 };
    file.add(&shifts::Tallies([(61, tally)].into()));
    file.finish().unwrap()
}

/// Before a version is released, `DELTAMON_BLESS=1` writes the file anew.
#[test]
fn format_2_is_written_and_read_as_in_the_golden_file() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/state/golden/v2.state");
    if std::env::var_os("DELTAMON_BLESS").is_some() {
        std::fs::write(&path, every_section()).unwrap();
    }
    let golden = std::fs::read(path).unwrap();
    assert!(every_section() == golden, "a saved record has changed");

    let mut file = Reader::open("stream", &golden).unwrap();
    let mut copy = Writer::new(file.name());
    copy.add::<Positions>(&file.read(Ok).unwrap());
    copy.add::<Pushed>(&file.read(Ok).unwrap());
    copy.add::<Decoders>(&file.read(Ok).unwrap());
    copy.add::<Stream>(&file.read(Ok).unwrap());
    copy.add::<LineIndex>(&file.read(Ok).unwrap());
    copy.add::<Clock>(&file.read(Ok).unwrap());
    copy.add::<shifts::Detector>(&file.read(Ok).unwrap());
    copy.add::<shifts::Shifts>(&file.read(Ok).unwrap());
    copy.add::<loops::Loops>(&file.read(Ok).unwrap());
    copy.add::<windows::Windows>(&file.read(Ok).unwrap());
    copy.add::<windows::History>(&file.read(Ok).unwrap());
    copy.add::<Sketch>(&file.read(Ok).unwrap());
    copy.add::<Paths>(&file.read(Ok).unwrap());
    copy.add::<Cursors>(&file.read(Ok).unwrap());
    copy.add::<Samples>(&file.read(Ok).unwrap());
    copy.add::<Pods>(&file.read(Ok).unwrap());
    copy.add::<shifts::Tallies>(&file.read(Ok).unwrap());
    assert!(copy.finish().unwrap() == golden);
}

#[derive(Serialize, Deserialize)]
struct CountV1(u8);

impl Section for CountV1 {
    const TAG: &'static str = "count";
    const VERSION: u32 = 1;
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Count(u8, bool);

impl Section for Count {
    const TAG: &'static str = "count";
    const VERSION: u32 = 2;

    fn decode(version: u32, bytes: &[u8]) -> Result<Self, Invalid> {
        match version {
            1 => CountV1::decode(version, bytes).map(|CountV1(count)| Self(count, false)),
            _ => section::parse(bytes),
        }
    }
}

fn open(section: &impl Section) -> Reader {
    Reader::open("stream", &Writer::single("test", section).finish().unwrap()).unwrap()
}

fn losses(file: Reader) -> Vec<String> {
    file.finish().losses.iter().map(|loss| format!("{}: {}", loss.tag, loss.reason)).collect()
}

#[test]
fn a_section_reads_its_older_versions_but_not_newer_ones() {
    assert_eq!(open(&CountV1(7)).read(Ok), Some(Count(7, false)));
    let mut file = open(&Count(7, true));
    assert!(file.read(Ok::<CountV1, _>).is_none());
    assert_eq!(losses(file), ["count: a newer deltamon wrote it"]);
}

#[test]
fn a_refused_section_is_a_loss_and_an_absent_one_is_not() {
    let mut file = open(&Count(7, true));
    assert!(file.read(Ok::<LineIndex, _>).is_none());
    assert_eq!(file.read(|Count(count, _)| ensure(count < 7, "it is too high")), None);
    assert_eq!(losses(file), ["count: it is too high"]);
}
