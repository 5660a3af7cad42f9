//! How shifts end, and what they leave behind.

use super::*;

#[test]
fn an_incident_does_not_poison_the_baseline() {
    let usual = Stream::settled(Settings::default());
    for traffic in
        [Traffic::Stuck, Traffic::Garbage, Traffic::Foreign, Traffic::Part(30, &Traffic::Foreign)]
    {
        let mut stream = usual.clone();
        for kib in [1500, 128] {
            stream.write(traffic, kib, MINUTE);
            stream.write(Traffic::Usual, 96, MINUTE);
            stream.write(Traffic::Usual, 96, 7 * HOUR);
        }
        let shifts = stream.all(Change::Recovery);
        assert_eq!(stream.endings(), [EndReason::Recovered; 2], "{traffic:?}");
        let drift = shifts[0].usual.delta_ratio / shifts[1].usual.delta_ratio;
        assert!((drift - 1.0).abs() < 0.01, "{traffic:?}");
    }
}

#[test]
fn an_incident_that_stutters_does_not_flap() {
    let mut stream = Stream::settled(Settings::default());
    for _ in 0..10 {
        stream.write(Traffic::Crashes, 96, 10 * SECOND);
        stream.write(Traffic::Usual, 40, 10 * SECOND);
    }
    stream.write(Traffic::Usual, 128, HOUR);
    assert_eq!(stream.changes(), [Change::Shift, Change::Notify, Change::Recovery]);
}

#[test]
fn an_incident_that_grows_is_one_shift() {
    let mut stream = Stream::settled(Settings::default());
    for percent in [40, 70, 100] {
        stream.write(Traffic::Part(percent, &Traffic::Retries), 400, MINUTE);
    }
    stream.write(Traffic::Usual, 128, HOUR);
    assert_eq!(stream.changes(), [Change::Shift, Change::Notify, Change::Recovery]);
}

#[test]
fn another_incident_during_a_shift_takes_over() {
    let mut stream = Stream::settled(Settings::default());
    let changed = Traffic::Part(30, &Traffic::Foreign);
    stream.write(changed, 400, 5 * MINUTE);
    stream.write(Traffic::Crashes, 128, SECOND);
    stream.write(changed, 256, 5 * MINUTE);
    assert_eq!(stream.kinds(), [Kind::NewContent, Kind::MoreRepetitive]);
    assert_eq!(stream.endings(), [EndReason::Superseded, EndReason::Recovered]);
}

#[test]
fn a_long_flood_that_is_taken_over_does_not_become_usual() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Crashes, 1500, MINUTE);
    stream.write(Traffic::Garbage, 128, SECOND);
    stream.write(Traffic::Usual, 128, HOUR);
    stream.write(Traffic::Crashes, 128, SECOND);
    assert_eq!(stream.kinds(), [Kind::MoreRepetitive, Kind::LessRepetitive, Kind::MoreRepetitive]);
}

#[test]
fn a_harmless_change_becomes_the_usual_after_the_set_time() {
    let usual = Stream::settled(Settings { settle: 30 * MINUTE, ..Settings::default() });
    for traffic in [Traffic::Foreign, Traffic::Part(30, &Traffic::Foreign)] {
        let mut stream = usual.clone();
        stream.write(traffic, 1500, 28 * MINUTE);
        assert_eq!(stream.endings(), [], "{traffic:?}");
        stream.write(traffic, 1500, 28 * MINUTE);
        // Neither going on with it nor going back is news, but an incident still is.
        stream.write(Traffic::Usual, 256, 5 * MINUTE);
        assert_eq!(stream.endings(), [EndReason::Settled], "{traffic:?}");
        assert_eq!(stream.kinds().len(), 1, "{traffic:?}");
        stream.write(Traffic::Crashes, 128, SECOND);
        assert_eq!(stream.kinds().len(), 2, "{traffic:?}");
    }
}

#[test]
fn a_shift_ends_when_its_stream_goes_quiet() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Stuck, 200, SECOND);
    stream.wait(29 * MINUTE);
    assert_eq!(stream.detector.tick(at(stream.now), locate), []);
    stream.wait(2 * MINUTE);
    assert_eq!(stream.endings(), [EndReason::Quiet]);
    let status = stream.detector.status();
    assert_eq!((status.active, status.score, stream.detector.next_tick()), (None, 0.0, None));
}

#[test]
fn a_trickle_of_usual_lines_does_not_keep_a_flood_open() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Stuck, 200, SECOND);
    stream.write(Traffic::Usual, 8, 35 * MINUTE);
    assert_eq!(stream.endings(), [EndReason::Recovered]);
}

#[test]
fn a_slow_stream_is_not_taken_for_a_quiet_one() {
    let mut stream = Stream::new(Settings::default());
    stream.write(Traffic::Usual, 1000, 10 * DAY);
    stream.write(Traffic::Foreign, 1500, 15 * DAY);
    assert_eq!(stream.endings().last(), Some(&EndReason::Settled));
    assert!(!stream.endings().contains(&EndReason::Quiet));
}

#[test]
fn bursts_with_silence_between_them_are_one_shift() {
    let mut stream = Stream::settled(Settings::default());
    for _ in 0..6 {
        stream.write(Traffic::Crashes, 128, SECOND);
        stream.wait(5 * MINUTE);
    }
    assert_eq!(stream.kinds().len(), 1);
}

#[test]
fn a_flood_settles_only_after_a_day_and_a_fault_never() {
    let mut usual = Stream::new(Settings::default());
    usual.write(Traffic::Usual, 768, 3 * DAY);
    let payloads = Traffic::Part(5, &Traffic::Payloads);
    for (traffic, endings) in
        [(Traffic::Stuck, &[EndReason::Settled][..]), (Traffic::Retries, &[]), (payloads, &[])]
    {
        let mut stream = usual.clone();
        stream.write(traffic, 500, 20 * MINUTE);
        stream.write(traffic, 2000, 23 * HOUR);
        assert_eq!(stream.endings(), [], "{traffic:?}");
        stream.write(traffic, 200, 2 * HOUR);
        let mut reasons = stream.endings();
        reasons.dedup();
        assert_eq!((stream.notices().len(), &reasons[..]), (1, endings), "{traffic:?}");
    }
}
