//! A state file is refused, or else its stream can go on, be shown and be saved again.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use deltamon::Params;

use super::{decoder, looping, ordinary};
use crate::decode::{Decoder, Format};
use crate::detect::{self, LEARNING_BYTES, WINDOW_BYTES};
use crate::source::file::{
    BUFFER_BYTES, Context, Coverage, Finder, Followed, Logs, Notices, Settings, Sink, Start, Update,
};
use crate::source::quota::Quota;
use crate::source::{Budget, Phase};
use crate::stream::Stream;
use crate::stream::state::Saved;
use crate::stream::state::record::unseal;

/// The checksum ends the header, and covers all that follows it.
const CHECKSUM: std::ops::Range<usize> = 12..16;
const DAY: Duration = Duration::from_secs(86_400);

pub fn check(input: &[u8]) -> bool {
    let mut file = input.to_vec();
    if let Some(payload) = input.get(CHECKSUM.end..) {
        file[CHECKSUM].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
    }
    unseal(&file).map(exercise).is_ok()
}

fn exercise(Saved { name, mut stream, position: mut logs }: Saved<Logs>) {
    stream.configure(detect::Settings::default());
    stream.snapshot(&name, &BTreeMap::new(), logs.lag(), logs.decoders());
    stream.tick();
    logs.review(DAY, None, |_, _| {});
    logs.next_look(DAY);

    let mut feed = Feed(&mut stream);
    for mut decoder in logs.decoders().cloned() {
        feed.take(&mut decoder, b"the end of a line\r\n", Phase::Present);
        feed.finish(decoder);
    }
    feed.take(&mut Decoder::new(Format::Raw), &ordinary(WINDOW_BYTES), Phase::Present);
    stream.next_tick();

    let saved = Saved::encode(&name, &stream, &logs).expect("a stream can be saved");
    unseal::<Saved<Logs>>(&saved).expect("what we save, we can load");
}

pub fn seeds() -> Vec<Vec<u8>> {
    let learnt = ordinary(2 * LEARNING_BYTES as usize);
    let shifting = [learnt.clone(), looping(6 * WINDOW_BYTES)].concat();
    // Cut short, so that their decoders have something to hold.
    let packaged = decoder::texts().into_iter().map(|text| text[..text.len() - 3].to_vec());
    [ordinary(2 * WINDOW_BYTES), learnt, shifting].into_iter().chain(packaged).map(seed).collect()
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
    Saved::encode("app.log", &stream, &logs).expect("a stream can be saved")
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
