//! A stream's first day.

use super::*;

#[test]
fn learning_ends_by_256_kib() {
    let mut stream = Stream::new(Settings::default());
    assert_eq!(stream.detector.status(), Status::default());
    stream.write(Traffic::Usual, 128, DAY);
    assert_eq!(stream.detector.status().learning, 0.5);
    stream.write(Traffic::Usual, 128, DAY);
    assert_eq!(stream.detector.status().learning, 1.0);
    stream.write(Traffic::Foreign, 128, MINUTE);
    assert_eq!(stream.kinds(), [Kind::NewContent]);
}

#[test]
fn a_sudden_flood_is_flagged_while_still_learning() {
    for (traffic, usual_kib) in [
        (Traffic::Stuck, 6),
        (Traffic::Stuck, 100),
        (Traffic::Crashes, 20),
        (Traffic::Retries, 40),
        (Traffic::Garbage, 20),
    ] {
        let mut stream = Stream::new(Settings::default());
        stream.write(Traffic::Usual, usual_kib, DAY);
        stream.write(traffic, 128, SECOND);
        assert!(stream.detector.status().learning < 1.0);
        assert_eq!(stream.kinds().len(), 1, "{traffic:?} after {usual_kib} KiB");
    }
}

#[test]
fn a_start_up_banner_makes_no_shift_of_what_follows() {
    let mut stream = Stream::new(Settings::default());
    stream.write(Traffic::Foreign, 40, SECOND);
    stream.write(Traffic::Usual, 1024, HOUR);
    assert_eq!(stream.events, []);
}

#[test]
fn the_past_teaches_but_its_incidents_neither_alert_nor_teach() {
    let mut stream = Stream::new(Settings::default());
    stream.learn(Traffic::Usual, 512);
    stream.learn(Traffic::Crashes, 512);
    stream.learn(Traffic::Usual, 128);
    stream.learn(Traffic::Crashes, 128);
    assert_eq!(stream.detector.status().score, 0.0);
    stream.write(Traffic::Usual, 32, MINUTE);
    let status = stream.detector.status();
    assert_eq!((status.learning, status.active, status.shifts_total), (1.0, None, [0; 3]));
    stream.write(Traffic::Crashes, 128, SECOND);
    assert_eq!(stream.changes(), [Change::Shift, Change::Notify]);
}

#[test]
fn a_flood_that_began_in_the_past_is_flagged_if_it_goes_on() {
    let mut stream = Stream::new(Settings::default());
    stream.learn(Traffic::Usual, 512);
    stream.learn(Traffic::Stuck, 256);
    stream.write(Traffic::Stuck, 128, SECOND);
    assert_eq!(stream.kinds(), [Kind::MoreRepetitive]);
}

#[test]
fn a_lasting_change_in_the_past_is_already_usual() {
    let mut stream = Stream::new(Settings::default());
    stream.learn(Traffic::Usual, 1024);
    stream.learn(Traffic::Foreign, 1200);
    stream.write(Traffic::Foreign, 256, MINUTE);
    assert_eq!(stream.events, []);
}
