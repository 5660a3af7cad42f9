use super::*;
use crate::daemon::Batch;
use crate::daemon::pool::Worker;
use crate::daemon::pulse::Pulse;
use crate::decode::Format;
use crate::source::pipe::{Mode, STREAM};
use crate::state::Store;

/// Panics at the end of a turn, with the job locked, and lets the pool run no further.
struct Faulty<'a>(Bench<'a>);

impl Worker<Slot> for Faulty<'_> {
    fn turn(&mut self, slot: &Slot, budget: Budget) -> Next {
        self.0.core.pool.stop();
        let mut job = slot.job.lock();
        job.turn(slot, &mut self.0, Some(budget));
        panic!("on purpose");
    }

    fn recover(&mut self, slot: &Slot) -> Next {
        self.0.recover(slot)
    }
}

#[test]
fn after_a_panic_a_stream_rests_and_goes_on_from_its_last_save() {
    let directory = tempfile::tempdir().unwrap();
    let mut settings = Settings::default();
    settings.inputs.pipe = Some(Mode::Read);
    let store = Store::open(directory.path(), || {}).unwrap();
    let core = Core::new(Arc::new(settings), Arc::default(), store);
    let slot = core.slot_or_new(STREAM);
    let send = |text: &str| {
        let batch = Batch { cursor: Some(text.to_owned()), ..Batch::new(text.into(), Format::Cri) };
        core.post(STREAM, |inbox| inbox.push(Parcel::Data(batch, Vec::new())));
    };
    let turn = || Bench::new(&core).turn(&slot, Budget::new(usize::MAX, Duration::from_secs(60)));
    let measured = || slot.job.lock().snapshot(&slot).unwrap().estimate.bytes as usize;
    send("saved\n");
    turn();
    assert!(slot.job.lock().save(&slot, &core));

    send("lost\nheld back");
    core.pool.serve(&Pulse::default(), &mut Faulty(Bench::new(&core)));
    assert_eq!(measured(), "saved\n".len());
    let cursor = slot.job.lock().position.pushed.as_ref().unwrap().cursor.clone();
    assert_eq!(cursor.unwrap(), "lost\nheld back", "or the same bytes would fail again");

    let (_, rest) = slot.job.lock().setback.unwrap();
    send("later\n");
    slot.job.lock().setback = Some((Instant::now() + Duration::from_secs(3600), rest));
    turn();
    assert_eq!(measured(), "saved\n".len(), "it is resting");
    slot.job.lock().setback = Some((Instant::now(), rest));
    turn();
    assert_eq!(measured(), "saved\nlater\n".len());

    Bench::new(&core).recover(&slot);
    assert_eq!(slot.job.lock().setback.unwrap().1, 2 * rest);
    core.store.iter().for_each(|store| store.close());
}
