//! Which shifts people are told of, and how loudly.

use super::*;

const WEAK: Traffic = Traffic::Part(15, &Traffic::Foreign);

fn severities(stream: &Stream) -> Vec<Option<Severity>> {
    stream.all(Change::Recovery).iter().map(|shift| shift.severity).collect()
}

#[test]
fn a_strong_shift_notifies_at_once_and_is_counted_after_it_has_gone() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Stuck, 128, Duration::ZERO);
    assert_eq!(stream.detector.status().severity, Some(Severity::Warning));
    stream.write(Traffic::Usual, 128, 10 * MINUTE);
    let status = stream.detector.status();
    assert_eq!((status.active, status.severity), (None, None));
    assert_eq!(status.shifts_total, [1, 0, 0]);
    assert_eq!(status.notifications_total, [[0, 1], [0, 0], [0, 0]]);
}

#[test]
fn a_weak_shift_notifies_only_if_it_lasts() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(WEAK, 1024, 10 * MINUTE);
    assert_eq!(stream.changes(), [Change::Shift]);
    stream.write(WEAK, 1024, 25 * MINUTE);
    assert_eq!(stream.changes(), [Change::Shift, Change::Notify]);
}

#[test]
fn a_weak_shift_does_not_notify_twice_in_a_week_and_a_strong_one_does() {
    let mut stream = Stream::settled(Settings::default());
    let weak = WEAK;
    let mut notifies = |traffic, pause| {
        stream.wait(pause);
        stream.write(Traffic::Usual, 128, MINUTE);
        stream.write(traffic, 1024, 30 * MINUTE);
        stream.detector.status().active.map(|_| stream.detector.status().severity.is_some())
    };
    assert_eq!(notifies(weak, DAY), Some(true));
    assert_eq!(notifies(Traffic::Stuck, DAY), Some(true));
    assert_eq!(notifies(weak, DAY), Some(false));
}

#[test]
fn a_minor_shift_that_keeps_coming_is_learnt() {
    let mut stream = Stream::settled(Settings::default());
    for _ in 0..5 {
        stream.write(WEAK, 192, MINUTE);
        stream.write(Traffic::Usual, 256, 10 * MINUTE);
    }
    assert_eq!(severities(&stream), [None; 2]);
}

#[test]
fn a_stream_that_keeps_changing_needs_more_to_shift() {
    let score = |stream: &Stream| {
        let mut stream = stream.clone();
        stream.write(Traffic::Part(5, &Traffic::Payloads), 128, MINUTE);
        stream.detector.status().score
    };
    let mut stream = Stream::settled(Settings::default());
    let at_rest = score(&stream);
    for _ in 0..3 {
        stream.write(Traffic::Foreign, 128, MINUTE);
        stream.write(Traffic::Usual, 128, MINUTE);
    }
    assert_eq!(stream.kinds().len(), 3);
    assert!((1.0..0.7 * at_rest).contains(&score(&stream)));
}

#[test]
fn a_nightly_job_becomes_recurring_and_another_incident_does_not() {
    let mut stream = Stream::settled(Settings::default());
    for traffic in [[Traffic::Crashes; 5].as_slice(), &[Traffic::Stuck]].concat() {
        stream.write(traffic, 256, MINUTE);
        stream.write(Traffic::Usual, 256, DAY - MINUTE);
    }
    let (loud, low) = (Some(Severity::Warning), Some(Severity::Info));
    assert_eq!(severities(&stream), [loud, loud, loud, low, low, loud]);
    let recurring = stream.all(Change::Shift).into_iter().map(|shift| shift.recurring);
    assert!(recurring.eq([false, false, false, true, true, false]));
}

#[test]
fn one_bad_afternoon_is_not_recurring() {
    let mut stream = Stream::settled(Settings::default());
    for _ in 0..6 {
        stream.write(Traffic::Crashes, 256, MINUTE);
        stream.write(Traffic::Usual, 256, HOUR);
    }
    assert_eq!(stream.kinds().len(), 2, "it is expected back after its first return");
    assert!(stream.all(Change::Shift).iter().all(|shift| !shift.recurring));
}

#[test]
fn a_busy_stream_shrugs_off_a_hiccup_but_not_seconds_of_flood() {
    let mut stream = Stream::new(Settings::default());
    stream.write(Traffic::Usual, 240 * 64, 240 * SECOND);
    stream.write(Traffic::Stuck, 112, 2 * SECOND);
    stream.write(Traffic::Usual, 20 * 64, 20 * SECOND);
    assert_eq!(stream.events, []);
    stream.write(Traffic::Stuck, 20 * 64, 2 * SECOND);
    assert_eq!(stream.changes(), [Change::Shift, Change::Notify]);
}
