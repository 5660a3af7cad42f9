use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use deltamon::Params;
use parking_lot::Mutex;

use super::*;
use crate::decode::{self, Format};
use crate::limits::Quota;
use crate::source::{Batch, Cursors, Inboxes, Origin, OriginKind, Outlet, Phase, Sink};

#[test]
fn the_count_of_bytes_never_falls_wherever_a_read_ends() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let cri = "2026-01-01T00:00:00Z stdout P a\n2026-01-01T00:00:00Z stdout F b\r\n";
    let docker = "{\"log\":\"a\\n\",\"stream\":\"stdout\"}\n";
    for (format, stored) in [
        (Format::Auto, cri.repeat(2).into_bytes()),
        (Format::Auto, docker.repeat(2).into_bytes()),
        (Format::Auto, utf16("no mark 😀\r\n")),
        (Format::Auto, utf16(&format!("\u{feff}{cri}"))),
        (Format::Auto, b"\xef\xbb\xbfone\r\n".to_vec()),
        (Format::Auto, b">header\nACGT\n".to_vec()),
        (Format::Syslog, b"10 <13>abcdef6 <13>a\n".to_vec()),
    ] {
        let mut pipeline = Pipeline::new(Params::default());
        let origin = Origin::new(OriginKind::File, format);
        let count_after = |byte| {
            pipeline.take(&origin, byte, Phase::Present);
            pipeline.snapshot().bytes
        };
        let counts: Vec<u64> = stored.chunks(1).map(count_after).collect();
        assert!(counts.is_sorted(), "{}: {counts:?}", stored.escape_ascii());
        assert_eq!(counts.last(), Some(&(decode::whole(format, &stored).len() as u64)));
    }
}

#[test]
fn record_times_keep_their_places_among_other_senders_lines() {
    let mut gathered = decoders::Gathered::default();
    for line in ["plain\n", "2026-03-01T07:00:00.123456789Z stdout F wrapped\n"] {
        gathered.push(&mut decode::Decoder::new(Format::Auto), line.as_bytes());
    }
    assert_eq!(gathered.bytes, b"plain\nwrapped\n");
    let expected = decode::RecordTime { index: 6, micros: 1_772_348_400_123_456 };
    assert_eq!(gathered.record_times, [expected]);
}

/// Keeps the last count of bytes, or panics once if told to.
#[derive(Default)]
struct Faulty {
    bytes: Mutex<u64>,
    will_panic: AtomicBool,
}

impl Publisher for Faulty {
    fn publish(&self, snapshot: Snapshot, _: &[Event]) {
        assert!(!self.will_panic.swap(false, Relaxed), "on purpose");
        *self.bytes.lock() = snapshot.bytes;
    }

    fn announce(&self, _: &Snapshot, _: &[Event]) {}

    fn withdraw(&self, _: &str) {}
}

struct OneInbox(Arc<Inbox>);

impl Inboxes for OneInbox {
    fn regroup(&self, _: &str, _: &str, _: &crate::source::file::Regrouping) {
        unreachable!("no file is watched");
    }

    fn get(&self, _: &str) -> Option<Arc<Inbox>> {
        Some(Arc::clone(&self.0))
    }

    fn get_or_make(&self, _: &str) -> Arc<Inbox> {
        Arc::clone(&self.0)
    }

    fn all(&self) -> Vec<Arc<Inbox>> {
        vec![Arc::clone(&self.0)]
    }

    fn has_room(&self) -> bool {
        true
    }
}

#[tokio::test]
async fn after_a_panic_a_stream_pauses_and_goes_on_from_its_last_save() {
    let (directory, health) = (tempfile::tempdir().unwrap(), Arc::<Health>::default());
    let store = Store::open(directory.path(), Arc::clone(&health)).unwrap();
    let (publisher, permits) = (Arc::<Faulty>::default(), Arc::<Quota>::default());
    permits.set_limit(1);
    let inbox = Arc::new(Inbox::new("test", permits, Box::new(drop)));
    let outlet = Outlet::new(Arc::new(OneInbox(Arc::clone(&inbox))), Arc::clone(&health));
    let outputs = Outputs { store, publisher: publisher.clone(), health: Arc::clone(&health) };
    let mut stream = Stream::new(inbox, outputs);
    let (settings, origin) = (Arc::default(), Origin::new(OriginKind::Sender, Format::Cri));
    let take = async |stream: &mut Stream, text: &str| {
        let cursors = Cursors::from([("source".to_owned(), text.to_owned())]);
        let batch = Batch { cursors, ..Batch::new(origin.clone(), text.into()) };
        assert!(outlet.send("test", batch).await.is_ok());
        stream.turn(&settings, Some(Budget::new(usize::MAX, Duration::from_secs(60))), &mut [])
    };
    let measured = || *publisher.bytes.lock() as usize;
    stream.after_panic = Backoff::new(Duration::from_secs(3600), Duration::from_secs(3600));

    take(&mut stream, "saved\n").await;
    assert_eq!((measured(), stream.saving.reason()), ("saved\n".len(), None));

    publisher.will_panic.store(true, Relaxed);
    assert!(matches!(take(&mut stream, "lost\nheld back").await, Next::Sleep(Some(_))));
    assert_eq!(health.total(Counter::StreamFailures), 1);
    let cursor = &stream.state.pushed.as_ref().unwrap().cursors["source"];
    assert_eq!(cursor, "lost\nheld back", "or the same bytes would fail again");

    take(&mut stream, "later\n").await;
    assert_eq!(measured(), "saved\n".len(), "it has paused");
    stream.after_panic.reset();
    take(&mut stream, "").await;
    assert_eq!(measured(), "saved\nlater\n".len());
    let process_bytes = stream.snapshot().unwrap().process_bytes as usize;
    assert_eq!(process_bytes, "saved\nlost\nlater\n".len(), "this count does not go back");
    stream.outputs.store.iter().for_each(|store| store.close());
}
