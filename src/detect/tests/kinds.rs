//! What is flagged, as what, and how it is explained.

use super::*;

#[test]
fn each_incident_is_one_shift_of_its_kind_with_a_telling_example() {
    let usual = Stream::settled(Settings { examples: ExampleMode::Raw, ..Settings::default() });
    for (traffic, kind, example) in [
        (Traffic::Stuck, Kind::MoreRepetitive, "user 4711"),
        (Traffic::Retries, Kind::MoreRepetitive, "mirror unreachable"),
        (Traffic::Crashes, Kind::MoreRepetitive, "no licence"),
        (Traffic::Part(70, &Traffic::Stuck), Kind::MoreRepetitive, "login of user"),
        (Traffic::Part(50, &Traffic::Retries), Kind::MoreRepetitive, "mirror unreachable"),
        (Traffic::Part(5, &Traffic::Payloads), Kind::LessRepetitive, "DEBUG body"),
        (Traffic::HexDump, Kind::LessRepetitive, "2026"),
        (Traffic::Garbage, Kind::LessRepetitive, "\\x"),
        (Traffic::Foreign, Kind::NewContent, "> "),
        (Traffic::Part(30, &Traffic::Foreign), Kind::NewContent, "> "),
    ] {
        let mut stream = usual.clone();
        stream.write(Traffic::Usual, 7, SECOND);
        let (start, began) = (stream.bytes, stream.now);
        stream.write(traffic, 640, 10 * MINUTE);
        let end = stream.bytes;
        assert_eq!(stream.detector.status().active, Some(kind), "{traffic:?}");
        stream.write(Traffic::Usual, 512, 40 * MINUTE);

        assert_eq!(stream.kinds(), [kind], "{traffic:?}");
        assert_eq!(stream.endings(), [EndReason::Recovered], "{traffic:?}");
        let shift = stream.all(Change::Recovery)[0];
        assert!(shift.start.offset.abs_diff(start) < WINDOW_BYTES as u64, "{traffic:?}: {shift:?}");
        assert!((began..began + MINUTE).contains(&shift.start.time), "{traffic:?}: {shift:?}");
        assert!(
            shift.end.unwrap().at.offset.abs_diff(end) < 2 * WINDOW_BYTES as u64,
            "{traffic:?}"
        );
        assert!((1..=3).contains(&shift.examples.len()), "{traffic:?}: {shift:?}");
        assert!(shift.examples[0].contains(example), "{traffic:?}: {shift:?}");
    }
}

#[test]
fn a_shift_gives_the_usual_and_the_present_values() {
    let mut stream = Stream::settled(Settings::default());
    let band = stream.detector.status().usual.unwrap();
    stream.write(Traffic::Crashes, 128, SECOND);
    let (shift, window) = (stream.all(Change::Shift)[0], stream.detector.status().window.unwrap());
    assert!((band.low..band.high).contains(&shift.usual.delta_ratio));
    assert!((shift.present.delta_ratio / window.delta_ratio - 1.0).abs() < 0.3, "{shift:?}");
    assert!(shift.usual.novelty < 0.05 && shift.present.novelty > 0.8, "{shift:?}");
    assert!(shift.summary().starts_with("An error repeated"));
}

#[test]
fn more_of_the_same_traffic_is_no_shift() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Usual, 4096, SECOND);
    stream.write(Traffic::Usual, 128, DAY);
    assert_eq!(stream.events, []);
    assert!(stream.detector.status().score < 0.5);
}

#[test]
fn one_odd_window_is_no_shift() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Garbage, 12, SECOND);
    stream.write(Traffic::Usual, 256, MINUTE);
    assert_eq!(stream.events, []);
}

#[test]
fn an_incident_is_not_dated_from_a_slight_change_before_it() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Part(40, &Traffic::Stuck), 96, MINUTE);
    assert!((0.3..1.0).contains(&stream.detector.status().score));
    let start = stream.bytes;
    stream.write(Traffic::Crashes, 128, SECOND);
    assert!(stream.all(Change::Shift)[0].start.offset.abs_diff(start) < WINDOW_BYTES as u64);
}

#[test]
fn examples_that_masking_makes_alike_are_shown_once() {
    let mut stream = Stream::settled(Settings::default());
    stream.write(Traffic::Part(10, &Traffic::Payloads), 128, SECOND);
    assert_eq!(stream.all(Change::Shift)[0].examples, ["2026-03-01 00:42:02 DEBUG body <token>"]);
}

#[test]
fn sensitivity_moves_the_threshold() {
    let shifts = |sensitivity, traffic| {
        let mut stream = Stream::settled(Settings { sensitivity, ..Settings::default() });
        stream.write(traffic, 256, MINUTE);
        stream.kinds().len()
    };
    let (slight, plain) =
        (Traffic::Part(25, &Traffic::Stuck), Traffic::Part(30, &Traffic::Foreign));
    assert_eq!([shifts(1.0, slight), shifts(4.0, slight)], [0, 1]);
    assert_eq!([shifts(1.0, plain), shifts(0.2, plain)], [1, 0]);
}

#[test]
fn examples_follow_the_settings_even_when_those_change() {
    let raw = Settings { examples: ExampleMode::Raw, ..Settings::default() };
    let flood = |settings| {
        let mut stream = Stream::settled(settings);
        stream.write(Traffic::Stuck, 128, SECOND);
        stream.detector
    };
    let examples = |detector: &Detector| detector.shifts()[0].examples.clone();
    let masked = examples(&flood(Settings::default()));
    assert!(masked[0].ends_with(" INFO login of user <n> from <addr>"));
    assert_eq!(examples(&flood(Settings { examples: ExampleMode::Off, ..raw.clone() })), [""; 0]);

    let mut detector = flood(raw.clone());
    assert!(examples(&detector)[0].ends_with("user 4711 from 192.0.2.7"));
    detector.configure(Settings::default());
    assert_eq!(examples(&detector), masked);
    detector.configure(Settings { example_length: 16, ..Settings::default() });
    assert_eq!(examples(&detector), ["2026-03-01 00:4…"]);
    detector.configure(Settings { examples: ExampleMode::Off, ..raw.clone() });
    assert_eq!(examples(&detector), [""; 0]);
}
