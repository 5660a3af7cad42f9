//! Faults of a few kilobytes, at the pace of real ones.

use super::story::*;
use super::*;

fn token(rng: &mut fastrand::Rng) -> String {
    format!("calling out with {}", (0..60).map(|_| rng.alphanumeric()).collect::<String>())
}

#[test]
fn each_is_told_once_and_in_time_in_a_silent_a_slow_and_a_busy_log() {
    let varying = |rng: &mut _| format!("cannot sync the mailbox of {}", random_word(rng));
    let all_different =
        |rng: &mut _| format!("ERROR {}", [(); 4].map(|()| random_word(rng)).join(" "));
    let backing_off =
        [0, 10, 30, 70, 150, 310, 610, 910].map(|time| (f64::from(time), FOREIGN.to_owned()));
    let faults = [
        (crash_loop(8.0, 2 * MINUTE + SECOND), "KeyError: 'port'"),
        (every(2.0, 62 * SECOND, REFUSED), REFUSED),
        (every(60.0, 11 * MINUTE, REFUSED), REFUSED),
        (every(5.0, 4 * MINUTE, FOREIGN), FOREIGN),
        (backing_off.into(), FOREIGN),
        (about_every(0.5, 2 * MINUTE, |_| FOREIGN.to_owned()), FOREIGN),
        (about_every(3.0, 3 * MINUTE, varying), "cannot sync"),
        (about_every(4.0, 6 * MINUTE, all_different), "ERROR"),
        (about_every(2.0, 2 * MINUTE, |_| "INFO GET /users/7 status=502 took=1ms".into()), "502"),
        (about_every(20.0, 10 * MINUTE, token), "calling out"),
    ];
    for period in [3000.0, 30.0, 0.5] {
        let usual = Stream::after(period, 3 * HOUR);
        for (fault, example) in faults.clone() {
            let length =
                Duration::from_secs_f64(fault.iter().map(|line| line.0).fold(0.0, f64::max));
            let mut stream = usual.clone();
            stream.play([fault, ordinary(period, length)]);
            let told = stream.told();
            assert!(
                told.len() == 1 && told[0].contains(example),
                "{example} at {period}: {told:?}"
            );
            let is_leak = example == "calling out";
            let kind = if is_leak { Kind::LessRepetitive } else { Kind::MoreRepetitive };
            assert_eq!(stream.notices()[0].kind, kind);
        }
    }
}

#[test]
fn a_known_message_that_surges_is_told() {
    for line in ["INFO login of user 4711 from 192.0.2.7", "ERROR card 7 was declined by its bank"]
    {
        let mut stream = Stream::after(5.0, DAY / 2);
        stream.play([about_every(0.7, 6 * MINUTE, |_| line.to_owned()), ordinary(5.0, 6 * MINUTE)]);
        assert_eq!(stream.notices().len(), 1, "{line}");
        assert!(stream.notices()[0].summary().contains("; usually about every"));
    }
}

#[test]
fn a_new_log_is_guarded_from_its_first_line() {
    let errors = about_every(0.4, MINUTE, |_| REFUSED.to_owned());
    for fault in [crash_loop(8.0, 2 * MINUTE + SECOND), every(60.0, 11 * MINUTE, REFUSED), errors] {
        let mut stream = Stream::showing_lines();
        stream.play([fault]);
        assert_eq!(stream.notices().len(), 1);
    }
}

#[test]
fn the_sentence_and_the_places_are_true() {
    let mut stream = Stream::after(30.0, HOUR);
    let (start, began) = (stream.bytes, stream.now);
    stream.play([every(7.5, 14 * MINUTE + SECOND, REFUSED)]);
    let last = stream.now;
    stream.play([ordinary(30.0, HOUR)]);
    let shift = stream.all(Change::Recovery)[0];
    assert_eq!(
        shift.summary(),
        "An error repeated 113 times in 14 minutes, about every 8 s; never seen before."
    );
    assert_eq!((shift.start.offset, shift.start.time), (start, began));
    assert_eq!(shift.end.map(|end| (end.at.time, end.reason)), Some((last, EndReason::Recovered)));
}

#[test]
fn a_fault_is_not_learnt_for_coming_first_or_being_large() {
    let mut stream = Stream::showing_lines();
    stream.play([every(2.0, DAY, REFUSED)]);
    for pause in [DAY, 7 * HOUR, 10 * DAY + 5 * HOUR] {
        stream.play([ordinary(600.0, pause)]);
        assert_eq!(stream.detector.status().active, None);
        stream.play([every(2.0, 2 * MINUTE, REFUSED)]);
    }
    let notices = stream.notices();
    assert_eq!(notices.len(), 4);
    assert!(notices.iter().all(|it| it.severity == Some(Severity::Warning)));
    assert!(notices.iter().all(|it| it.fingerprint() == notices[0].fingerprint()));
}

#[test]
fn a_nightly_job_stays_at_low_severity() {
    for line in [REFUSED, FOREIGN] {
        let mut stream = Stream::after(300.0, DAY);
        for _ in 0..12 {
            stream.play([
                every(5.0, 20 * MINUTE, line),
                every(DAY.as_secs_f64(), DAY + SECOND, "tick"),
                ordinary(300.0, DAY),
            ]);
        }
        let severities: Vec<_> = stream.notices().iter().filter_map(|it| it.severity).collect();
        assert_eq!(
            severities,
            [&[Severity::Warning; 3][..], &[Severity::Info; 9]].concat(),
            "{line}"
        );
    }
}

#[test]
fn an_incident_that_pauses_and_changes_is_told_once_and_ends_once() {
    let mut stream = Stream::after(30.0, 3 * HOUR);
    for (line, length, pause) in [(REFUSED, 10, 25), (REFUSED, 200, 5), (DISK_FULL, 300, 0)] {
        stream
            .play([every(10.0, length * MINUTE, line), ordinary(30.0, (length + pause) * MINUTE)]);
    }
    let told_of_end = |stream: &Stream| {
        stream.all(Change::Recovery).iter().filter(|shift| shift.severity.is_some()).count()
    };
    assert_eq!((stream.told(), told_of_end(&stream)), (vec![REFUSED], 0));
    stream.wait(HOUR);
    assert_eq!((told_of_end(&stream), stream.detector.status().active), (1, None));
}

#[test]
fn a_fault_is_never_called_over_while_it_goes_on_and_hides_no_other() {
    let mut stream = Stream::after(300.0, 3 * HOUR);
    stream.play([every(20.0, 10 * DAY, REFUSED), ordinary(300.0, 10 * DAY)]);
    stream.play([every(20.0, 5 * MINUTE, REFUSED), every(5.0, 5 * MINUTE, DISK_FULL)]);
    assert_eq!(stream.told(), [REFUSED, DISK_FULL]);
    assert!(stream.all(Change::Recovery).iter().all(|shift| shift.severity.is_none()));
}

#[test]
fn a_loop_that_is_long_known_is_told_again_when_it_turns_into_a_storm() {
    let mut stream = Stream::after(300.0, 3 * HOUR);
    stream.play([every(30.0, 2 * DAY, REFUSED)]);
    stream.play([about_every(0.2, 10 * MINUTE, |_| REFUSED.to_owned())]);
    assert_eq!((stream.told(), stream.endings()), (vec![REFUSED; 2], vec![EndReason::Superseded]));
    assert!(stream.notices()[1].summary().ends_with("usually about every 30 s."));
}

#[test]
fn another_programs_fault_in_the_same_log_is_told_too() {
    let of = |program, line| format!("Mar  1 08:00:00 host {program}[7]: {line}");
    let mut stream = Stream::after(300.0, 3 * HOUR);
    stream.play([every(5.0, 20 * MINUTE, &of("shop", REFUSED))]);
    stream.play([of("shop", REFUSED), of("mail", DISK_FULL)].map(|it| every(5.0, 5 * MINUTE, &it)));
    assert_eq!(stream.notices().len(), 2);
}

#[test]
fn a_crash_shows_the_programs_last_words_even_if_they_complain_of_nothing() {
    let lines = [
        "shop is starting",
        "config: unknown key databse",
        "shop.service: Failed with result 'exit-code'.",
    ];
    let mut stream = Stream::showing_lines();
    stream.play(lines.map(|line| every(5.0, 2 * MINUTE, line)));
    assert_eq!(stream.told(), [lines[1]]);
}

#[test]
fn a_turn_to_5xx_is_told_over_a_background_of_them_and_beside_a_muted_probe() {
    let requests = |percent: f64, length| {
        about_every(0.2, length, |rng| {
            let status = if rng.f64() * 100.0 < percent { 502 } else { 200 };
            format!("GET /{}/7 {status}", ["a", "b", "c", "d", "e"][rng.usize(..5)])
        })
    };
    let probe = |length| every(10.0, length, "GET /healthz 503");
    let mut stream = Stream::showing_lines();
    stream.play([probe(5 * MINUTE)]);
    let mute = vec![stream.notices()[0].fingerprint()];
    for past in [40, 110, 125, 300] {
        let mut stream = Stream::new(Settings { mute: mute.clone(), ..Settings::default() });
        stream.play([requests(0.4, past * MINUTE), probe(past * MINUTE)]);
        assert_eq!(stream.told(), [""; 0], "{past}");
        stream.play([requests(15.0, 4 * MINUTE), probe(4 * MINUTE)]);
        assert_eq!(stream.notices().len(), 1, "{past}");
    }
}

#[test]
fn a_loop_that_settled_and_stopped_is_told_when_it_returns() {
    let mut stream = Stream::after(30.0, 3 * HOUR);
    stream.play([every(5.0, 3 * HOUR, FOREIGN), ordinary(30.0, 10 * HOUR)]);
    stream.play([every(5.0, 5 * MINUTE, FOREIGN)]);
    assert_eq!(stream.told(), [FOREIGN; 2]);
}

#[test]
fn a_harmless_change_settles_and_stays_usual() {
    let mut stream = Stream::after(30.0, 3 * HOUR);
    stream.play([every(10.0, 2 * DAY, "pool has 3 idle workers"), ordinary(30.0, 2 * DAY)]);
    assert_eq!((stream.notices().len(), stream.endings()), (1, vec![EndReason::Settled]));
}

#[test]
fn muting_a_loop_silences_all_its_lines_and_nothing_else() {
    let usual = Stream::after(30.0, 3 * HOUR);
    let mut stream = usual.clone();
    stream.play([crash_loop(8.0, 5 * MINUTE)]);
    let mute = vec![stream.notices()[0].fingerprint()];
    let settings = Settings { mute, ..usual.detector.settings.clone() };
    stream.detector.configure(settings.clone());
    assert_eq!(stream.detector.status().severity, None);

    let mut stream = usual;
    stream.detector.configure(settings);
    stream.play([crash_loop(8.0, 3 * HOUR), every(5.0, 5 * MINUTE, DISK_FULL)]);
    assert_eq!(stream.told(), [DISK_FULL]);
    assert!(stream.detector.shifts().iter().any(|shift| shift.muted));
}

#[test]
fn the_past_is_shown_at_its_times_and_told_only_if_it_goes_on() {
    let mut stream = Stream::showing_lines();
    stream.recall([ordinary(60.0, DAY)]);
    let began = stream.now;
    stream.recall([every(5.0, HOUR, DISK_FULL), ordinary(60.0, DAY)]);
    stream.recall([every(5.0, HOUR, REFUSED)]);
    stream.play([ordinary(60.0, 3 * MINUTE)]);
    let (status, shifts) = (stream.detector.status(), stream.detector.shifts());
    assert_eq!((stream.events.len(), status.active, status.shifts_total), (0, None, [0; 3]));
    assert_eq!((shifts[0].start.time, shifts[0].severity), (began, None));
    assert!(stream.detector.history()[0].time < began);

    stream.play([every(5.0, SECOND, REFUSED)]);
    assert_eq!(stream.told(), [REFUSED]);
}

#[test]
fn the_status_follows_a_slow_log_within_a_minute() {
    let mut stream = Stream::showing_lines();
    stream.play([ordinary(10.0, MINUTE)]);
    stream.wait(MINUTE);
    let before = stream.detector.status().window.unwrap();
    stream.play([every(5.0, 40 * SECOND, REFUSED)]);
    stream.wait(30 * SECOND);
    let status = stream.detector.status();
    assert!(status.window.unwrap().delta_ratio < before.delta_ratio);
    assert!((0.3..1.0).contains(&status.score), "{status:?}");
    stream.wait(2 * MINUTE);
    assert_eq!((stream.detector.status().score, stream.detector.next_tick()), (0.0, None));
}

#[test]
fn restarts_change_nothing() {
    let tell = |restarts: bool| {
        let mut stream = Stream::after(30.0, 3 * HOUR);
        for _ in 0..40 {
            stream.play([crash_loop(8.0, 9 * SECOND), ordinary(3.0, 16 * SECOND)]);
            if restarts {
                stream.restart();
            }
        }
        stream.wait(HOUR);
        stream.events
    };
    assert_eq!(tell(true), tell(false));
    assert_eq!(tell(true).len(), 3);
}

#[test]
fn endless_variety_takes_bounded_room_and_hides_no_loop() {
    let babble = |rng: &mut _| [(); 6].map(|()| random_word(rng)).join(" ");
    let mut stream = Stream::showing_lines();
    stream.play([about_every(0.2, HOUR, babble)]);
    stream.play([about_every(0.2, 3 * MINUTE, babble), every(5.0, 3 * MINUTE, REFUSED)]);
    stream.detector.feed(&[b'x'; 1 << 20], at(stream.now), locate);
    assert_eq!(stream.told(), [REFUSED]);
    assert!(stream.saved().len() < 300 * KIB, "{}", stream.saved().len());
}
