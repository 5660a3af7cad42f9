//! A state file is refused, or else its stream can go on, be shown and be saved again.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use deltamon::Params;

use super::{decoder, looping, ordinary};
use crate::decode::{Decoder, Format};
use crate::detect::{self, LEARNING_BYTES};
use crate::source::absence::Absence;
use crate::source::file::{
    BUFFER_BYTES, Context, Coverage, Finder, Followed, Logs, Notices, Settings, Sink, Start, Update,
};
use crate::source::quota::Quota;
use crate::source::{Budget, Phase};
use crate::state::layout::{self, Header};
use crate::state::{CURSORS_KEY, PATHS_KEY, Reader, Writer, records};
use crate::stream::Stream;

const WINDOW_BYTES: usize = 16 << 10;
const DAY: Duration = Duration::from_secs(86_400);

/// Gzipped files of format 1, which only its release can write.
const FORMAT_1: [&[u8]; 7] = [
    include_bytes!("../../tests/binary/files/upgrade/format-1/shifting.gz"),
    include_bytes!("../../tests/binary/files/upgrade/format-1/docker.gz"),
    include_bytes!("../../tests/binary/files/upgrade/format-1/utf16.gz"),
    include_bytes!("../../tests/binary/files/upgrade/format-1/socket.gz"),
    include_bytes!("../../tests/binary/files/upgrade/format-1/journal.gz"),
    include_bytes!("../../tests/binary/files/upgrade/format-1/paths.gz"),
    include_bytes!("../../tests/binary/files/upgrade/format-1/cursors.gz"),
];

/// Valid means that no section is lost.
pub fn check(input: &[u8]) -> bool {
    let file = mend_checksums(input).unwrap_or_else(|| input.to_vec());
    // Format 1 is told by the key what it holds, so each kind is tried.
    let is_valid_as = |key: &str| {
        let Ok(mut file) = Reader::open(key, &file) else { return false };
        file.read(Ok).map(Coverage::from_record);
        file.read(Ok::<records::Cursors, _>);
        let (logs, stream) = restore(&mut file);
        exercise(file.name(), logs, stream);
        file.finish().losses.is_empty()
    };
    ["stream", PATHS_KEY, CURSORS_KEY].into_iter().any(is_valid_as)
}

/// Lets a mutation reach the code behind the checksums.
fn mend_checksums(input: &[u8]) -> Option<Vec<u8>> {
    let (prefix, payload) = input.split_at_checked(16)?;
    if prefix[8..12] != layout::VERSION.to_le_bytes() {
        return Some([&prefix[..12], &crc32fast::hash(payload).to_le_bytes(), payload].concat());
    }
    let (mut header, contents): (Header, _) = postcard::take_from_bytes(payload.get(4..)?).ok()?;
    let mut rest = contents;
    for entry in &mut header.sections {
        let Some(content) = rest.split_off(..entry.length) else { break };
        entry.checksum = crc32fast::hash(content);
    }
    layout::join(&header, contents).ok()
}

/// As the daemon does, but the decoder of pushed data is used at once.
fn restore(file: &mut Reader) -> (Logs, Stream) {
    let mut logs = file.read(Logs::from_record).unwrap_or_else(Logs::with_lost_positions);
    if let Some(records::Pushed { last_batch: Some(time), .. }) = file.read(Ok) {
        Absence::resume(time).deadline(DAY);
    }
    file.read(|saved: records::Decoders| {
        if let Some(pushed) = saved.pushed {
            Decoder::from_record(pushed)?.push(b"the end of a line\r\n", &mut Vec::new(), None);
        }
        logs.restore_decoders(saved.files)
    });
    (logs, Stream::restore(file, Params::default()))
}

fn save(name: &str, logs: &Logs, stream: &Stream) -> Vec<u8> {
    let mut file = Writer::new(name);
    // In reverse of the daemon's order: mutations favour the end, and the sketch has its own fuzzer.
    stream.save(&mut file);
    file.add(&records::Decoders { files: logs.decoder_records(), pushed: None });
    file.add(&logs.to_record());
    file.finish().expect("a stream can be saved")
}

fn exercise(name: &str, mut logs: Logs, mut stream: Stream) {
    stream.configure(detect::Settings::default());
    stream.snapshot(name, &BTreeMap::new(), logs.lag());
    stream.tick_if_due();
    logs.review(DAY, None, |_, _| {});
    logs.next_look(DAY);

    let mut feed = Feed(&mut stream);
    for mut decoder in logs.decoders().cloned() {
        feed.take(&mut decoder, b"the end of a line\r\n", Phase::Present);
        feed.finish(decoder);
    }
    feed.take(
        &mut Decoder::new(Format::Raw),
        &[looping(2000), ordinary(WINDOW_BYTES)].concat(),
        Phase::Present,
    );
    stream.time_until_tick();

    let mut file = Reader::open("stream", &save(name, &logs, &stream)).expect("our own header");
    restore(&mut file);
    let losses = file.finish().losses;
    assert!(losses.is_empty(), "what we save, we can load: {losses:?}");
}

pub fn seeds() -> Vec<Vec<u8>> {
    let learnt = ordinary(2 * LEARNING_BYTES as usize);
    let shifting = [learnt.clone(), looping(6 * WINDOW_BYTES)].concat();
    // Cut short, so that their decoders have something to hold.
    let packaged = decoder::texts().into_iter().map(|text| text[..text.len() - 3].to_vec());
    let texts = [ordinary(2 * WINDOW_BYTES), learnt, shifting].into_iter().chain(packaged);
    texts.map(seed).chain(FORMAT_1.map(gunzip)).collect()
}

fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    flate2::read::GzDecoder::new(packed).read_to_end(&mut file).expect("a gzip file");
    file
}

/// The state of a stream that has read one file. Its sketch, which has a fuzzer of its own, is
/// left empty so that mutations land elsewhere.
fn seed(text: Vec<u8>) -> Vec<u8> {
    let directory = tempfile::tempdir().expect("a temporary directory");
    fs::write(directory.path().join("app.log"), text).expect("room for a log");
    let settings = Settings { watch: vec![directory.path().to_owned()], ..Settings::default() };
    let scan = Finder::new(&settings, None, Coverage::default()).scan(&NothingFollowed);

    let descriptors = Arc::new(Quota::default());
    descriptors.set_limit(8);
    let mut context = Context {
        from: Start::Beginning,
        started: SystemTime::now(),
        descriptors: &descriptors,
        buffer: &mut vec![0; BUFFER_BYTES],
        notices: Notices::default(),
    };
    let mut logs = Logs::default();
    for (key, listing) in scan.logs {
        logs.update(key, Update::Listed(listing), Format::Auto, &mut context.notices);
    }
    let mut stream = Stream::new(Params::default(), detect::Settings::default());
    logs.prepare(&HashSet::new(), &mut context);
    logs.read(&mut Budget::new(usize::MAX, DAY), &mut context, &mut Feed(&mut stream));
    assert_eq!(logs.decoders().count(), 1, "the seed's log was not read");
    stream.restart(Params::default());
    save("app.log", &logs, &stream)
}

struct Feed<'a>(&'a mut Stream);

impl Sink for Feed<'_> {
    /// Always as the present, so that seeds have shifts in them.
    fn take(&mut self, decoder: &mut Decoder, bytes: &[u8], _: Phase) {
        self.0.take(decoder, bytes, Phase::Present, &mut Vec::new());
    }

    fn finish(&mut self, decoder: Decoder) {
        self.0.finish(decoder, &mut Vec::new());
    }

    fn rotate(&mut self) {}
}

struct NothingFollowed;

impl Followed for NothingFollowed {
    fn follows(&self, _: &Path) -> bool {
        false
    }

    fn is_watched(&self, _: &Path) -> bool {
        false
    }
}

#[test]
fn mutations_get_past_the_checksums_and_cause_no_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (index, seed) in seeds().iter().enumerate() {
        let mut is_valid_when_changed = |_: &u32| {
            let mut file = seed.clone();
            // Most fields lie near one end or the other.
            let distance = rng.usize(..(file.len() - 20).min(1500));
            let at = if rng.bool() { 20 + distance } else { file.len() - 1 - distance };
            file[at] ^= 1 << rng.u8(..8);
            check(&file)
        };
        assert_ne!((0..40).filter(&mut is_valid_when_changed).count(), 0, "seed {index}");
    }
}
