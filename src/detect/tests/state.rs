//! What the detector keeps, and what its results depend on.

use super::*;

fn bad_day(stream: &mut Stream) -> Vec<u8> {
    let parts = [
        (Traffic::Usual, 400),
        (Traffic::Crashes, 150),
        (Traffic::Usual, 150),
        (Traffic::Garbage, 150),
    ];
    parts.into_iter().flat_map(|(traffic, kib)| stream.text(traffic, kib)).collect()
}

#[test]
fn results_depend_neither_on_chunks_nor_on_restarts() {
    let mut whole = Stream::new(Settings::default());
    let text = bad_day(&mut whole);
    let events = whole.detector.feed(&text, at(whole.now), locate);
    assert_eq!(events.len(), 5);
    for longest in [300, 50 * KIB] {
        let (mut stream, mut rest) = (Stream::new(Settings::default()), &text[..]);
        while !rest.is_empty() {
            let (chunk, after) = rest.split_at(stream.rng.usize(..longest).min(rest.len()));
            stream.events.extend(stream.detector.feed(chunk, at(stream.now), locate));
            if stream.rng.usize(..50 * KIB) < longest {
                stream.restart();
            }
            rest = after;
        }
        assert_eq!(stream.events, events);
        assert_eq!(stream.detector.status(), whole.detector.status());
        assert_eq!(stream.detector.history(), whole.detector.history());
    }
}

#[test]
fn state_is_small_at_first_and_bounded_for_ever() {
    let size = |stream: &Stream| stream.saved().len();
    let mut stream = Stream::new(Settings::default());
    assert!(size(&stream) + size_of::<Detector>() < KIB);
    stream.write(Traffic::Usual, 512, HOUR);
    for traffic in [Traffic::Garbage, Traffic::Crashes].repeat(10) {
        stream.write(Traffic::Usual, 110, DAY);
        stream.write(traffic, 110, SECOND);
    }
    assert_eq!(stream.kinds().len(), 20);
    assert_eq!((stream.detector.shifts().len(), stream.detector.history().len()), (17, 120));
    assert!(size(&stream) < 180 * KIB, "{}", size(&stream));
}

#[test]
fn a_busy_streams_history_spans_minutes_and_keeps_its_shift() {
    let mut stream = Stream::new(Settings::default());
    stream.write(Traffic::Usual, 2400, 10 * MINUTE);
    stream.write(Traffic::Stuck, 128, 30 * SECOND);
    stream.write(Traffic::Usual, 4800, 20 * MINUTE);
    let history = stream.detector.history();
    assert!(history.is_sorted_by_key(|point| point.time));
    assert!(elapsed(history[0].time, stream.now) > 20 * MINUTE);
    assert!(history.iter().any(|point| point.score > 1.0 && point.delta_ratio < point.low));
}

#[test]
fn the_last_bytes_of_an_old_file_that_was_just_copied_are_charted_at_their_own_time() {
    let mut stream = Stream::new(Settings::default());
    stream.write(Traffic::Usual, 2, SECOND);
    let present = Moment { steady: stream.now + MINUTE, wall: stream.now + 1000 * DAY };
    stream.detector.tick(present, locate);
    assert_eq!(stream.detector.history()[0].time, stream.now);
}

#[test]
fn text_without_lines_or_wording_gives_finite_values() {
    let usual = Stream::settled(Settings::default());
    for unit in [&b"\0"[..], b"\n", b"7", b" ", b"\xff", b"x\n", b"a@", b"::"] {
        for mut stream in [usual.clone(), Stream::new(Settings::default())] {
            let known = stream.bytes > 0;
            let events = stream.detector.feed(&unit.repeat(160 * KIB), at(stream.now), locate);
            let kinds: Vec<Kind> = events.iter().map(|event| event.shift.kind).take(1).collect();
            assert_eq!(kinds, Vec::from_iter(known.then_some(Kind::MoreRepetitive)), "{unit:?}");
            let status = stream.detector.status();
            let window = status.window.unwrap();
            assert!((status.score + window.delta_ratio + window.novelty).is_finite());
        }
    }
}
