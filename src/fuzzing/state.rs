//! A state file is refused, or else its stream can go on, be shown and be saved again.

use std::io::Read;
use std::time::Duration;

use deltamon::Params;

use super::{decoder, looping, ordinary};
use crate::decode::Format;
use crate::detect::{self, LEARNING_BYTES};
use crate::source::file::Coverage;
use crate::source::{Batch, Origin, OriginKind, Phase, Sink};
use crate::state::layout::{self, Header};
use crate::state::{CURSORS_KEY, PATHS_KEY, Reader, records};
use crate::stream::{Pipeline, Restart, Settings, StreamState};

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

const STREAMS_IN_FORMAT_1: usize = 5;

/// Valid means that no section is lost.
pub fn check(input: &[u8]) -> bool {
    let file = mend_checksums(input).unwrap_or_else(|| input.to_vec());
    // Format 1 is told by the key what it holds, so each kind is tried.
    let is_valid_as = |key: &str| {
        let Ok(mut file) = Reader::open(key, &file) else { return false };
        file.read(Ok).map(Coverage::from_record);
        file.read(Ok::<records::Cursors, _>);
        exercise(StreamState::restore(&mut file, Params::default()));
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

fn save(state: &StreamState) -> Vec<u8> {
    state.save("app.log").finish().expect("a stream can be saved")
}

fn pipeline(state: &mut StreamState) -> &mut Pipeline {
    state.pipeline.as_mut().expect("a restored stream has a pipeline")
}

fn exercise(mut state: StreamState) {
    state.logs.lag();
    state.logs.review(DAY, None);
    state.logs.next_look(DAY);
    state.pushed.as_ref().map(|pushed| pushed.expires_at(&Settings::default()));
    let origins = state.logs.save_origins(|origin| Some(origin.clone()));

    let restored = pipeline(&mut state);
    restored.configure(detect::Settings::default(), Restart::Never);
    restored.snapshot();
    restored.tick_if_due();
    for origin in origins.into_values().flatten().flatten() {
        restored.take(&origin, b"the end of a line\r\n", Phase::Present);
    }
    let text = [looping(2000), ordinary(WINDOW_BYTES)].concat();
    state.take_batch(Batch::new(Origin::new(OriginKind::Sender, Format::Raw), text));
    pipeline(&mut state).flush();
    pipeline(&mut state).time_until_tick();

    let mut file = Reader::open("stream", &save(&state)).expect("our own header");
    StreamState::restore(&mut file, Params::default());
    let losses = file.finish().losses;
    assert!(losses.is_empty(), "what we save, we can load: {losses:?}");
}

pub fn seeds() -> Vec<Vec<u8>> {
    let learnt = ordinary(2 * LEARNING_BYTES as usize);
    let shifting = [learnt.clone(), looping(6 * WINDOW_BYTES)].concat();
    // Cut short, so that their decoders have something to hold.
    let packaged = decoder::texts().into_iter().map(|text| text[..text.len() - 3].to_vec());
    let texts = [ordinary(2 * WINDOW_BYTES), learnt, shifting].into_iter().chain(packaged);
    let format_1 = FORMAT_1.map(gunzip);
    let migrated = format_1[..STREAMS_IN_FORMAT_1].iter().map(|file| save(&restore(file)));
    let fed = texts.map(|text| with_text(restore(&format_1[1]), &text));
    fed.chain(migrated).chain(format_1.clone()).collect()
}

fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    flate2::read::GzDecoder::new(packed).read_to_end(&mut file).expect("a gzip file");
    file
}

/// Its sketch, which has a fuzzer of its own, is emptied so that mutations land elsewhere.
fn restore(file: &[u8]) -> StreamState {
    let mut file = Reader::open("stream", file).expect("a valid file");
    let mut state = StreamState::restore(&mut file, Params::default());
    pipeline(&mut state).restart_sketch(Params::default());
    state
}

/// As standard input, whose decoder is saved too.
fn with_text(mut state: StreamState, text: &[u8]) -> Vec<u8> {
    let origin = Origin::new(OriginKind::Stdin, Format::Auto);
    state.pipeline = Some(Box::new(Pipeline::new(Params::default())));
    state.take_batch(Batch::new(origin.clone(), text.to_vec()));
    pipeline(&mut state).restart_sketch(Params::default());
    save(&state)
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
