//! What looks like trouble, and must not notify.

use super::story::*;
use super::*;

/// Logs of three paces, each with a past.
fn usual_streams() -> [(f64, Stream); 3] {
    [(300.0, 3 * DAY), (5.0, DAY / 2), (0.5, 2 * HOUR)]
        .map(|(period, past)| (period, Stream::after(period, past)))
}

fn sentence(rng: &mut fastrand::Rng) -> String {
    let word = |rng: &mut fastrand::Rng| random_word(&mut fastrand::Rng::with_seed(rng.u64(..300)));
    let words: Vec<String> = (0..rng.usize(4..12)).map(|_| word(rng)).collect();
    format!(
        "{} {}",
        ["INFO", "WARN", "INFO", "failed to load"][rng.usize(..4).min(rng.usize(..8))],
        words.join(" ")
    )
}

#[test]
fn a_reboot_or_a_deployment() {
    let migration = |rng: &mut fastrand::Rng| {
        format!("Applying {}.{}... OK", random_word(rng), random_word(rng))
    };
    for (period, usual) in usual_streams() {
        let boot = about_every(0.015, 40 * SECOND, sentence);
        let release =
            [about_every(0.2, MINUTE, sentence), about_every(0.3, 20 * SECOND, migration)].concat();
        for burst in [boot, release] {
            let mut stream = usual.clone();
            for _ in 0..3 {
                stream.play([burst.clone(), ordinary(period, HOUR)]);
            }
            assert_eq!(stream.told(), [""; 0], "{period}");
        }
    }
}

#[test]
fn a_release_that_adds_several_routine_messages() {
    let messages = [
        "basket was priced again",
        "coupon checked against the rules",
        "wish list loaded",
        "index segment merged",
    ];
    let mut stream = Stream::after(0.5, 2 * HOUR);
    let added = about_every(0.4, 10 * MINUTE, |rng| messages[rng.usize(..4)].to_owned());
    stream.play([added, ordinary(0.5, 10 * MINUTE)]);
    assert_eq!(stream.told(), [""; 0]);
}

#[test]
fn ten_times_the_usual_traffic() {
    for (period, mut stream) in usual_streams() {
        stream.play([ordinary(period / 10.0, HOUR)]);
        stream.play([ordinary(period, HOUR)]);
        assert_eq!(stream.told(), [""; 0], "{period}");
    }
}

#[test]
fn a_heartbeat_from_the_first_line() {
    for period in [1.0, 10.0, 60.0, 600.0, 840.0] {
        for line in ["alive", "INFO checked 4 peers, 0 failed, 1 timeout", "GET /healthz 200"] {
            let mut stream = Stream::showing_lines();
            let length = Duration::from_secs_f64(5000.0 * period);
            stream.play([vec![(0.0, "starting".to_owned())], every(period, length, line)]);
            assert_eq!(stream.events, [], "{line} every {period}");
        }
    }
}

#[test]
fn a_new_day_or_month() {
    let mut stream = Stream::showing_lines();
    for day in ["Mon Nov 30", "Tue Dec  1", "Thursday 31 December", "Friday 1 January"] {
        stream.play([every(10.0, DAY / 2, &format!("{day} 08:00:00 CET tick"))]);
    }
    assert_eq!(stream.told(), [""; 0]);
}

#[test]
fn the_end_of_a_flood() {
    // The first flood is all that its log has known, and the others have had time to settle.
    for (past, line, length) in [(0, FOREIGN, HOUR), (0, REFUSED, HOUR), (3, FOREIGN, 26 * HOUR)] {
        let mut stream = Stream::after(2.0, past * HOUR);
        stream.play([every(if past == 0 { 0.1 } else { 1.0 }, length, line)]);
        let before = stream.notices().len();
        stream.play([ordinary(2.0, 12 * HOUR)]);
        assert_eq!(stream.told()[before..], [""; 0], "{line} after {past} hours");
        assert_eq!(stream.detector.status().severity, None);
    }
}

#[test]
fn scanners_and_password_guessing() {
    let guess = |rng: &mut _| {
        format!(
            "Mar  1 08:00:00 host sshd[9]: Failed password for {} from 203.0.114.5",
            random_word(rng)
        )
    };
    let probe =
        |rng: &mut _| format!(r#"203.0.114.5 "GET /{}.php HTTP/1.1" 404 0"#, random_word(rng));
    let mut stream = Stream::after(30.0, DAY);
    stream.play([
        about_every(3.0, HOUR, guess),
        about_every(0.2, MINUTE, probe),
        ordinary(30.0, HOUR),
    ]);
    assert_eq!(stream.told(), [""; 0]);
}

#[test]
fn ordinary_work_after_a_long_silence() {
    let work = |period| {
        let length = 45 * MINUTE;
        [
            ordinary(period, length),
            about_every(period * 20.0, length, |_| "WARN stock is low".into()),
        ]
    };
    for silence in [12 * HOUR, DAY, 30 * DAY] {
        let mut stream = Stream::showing_lines();
        for period in [0.5, 0.5, 0.05] {
            stream.play(work(period));
            stream.wait(silence);
        }
        assert_eq!(stream.told(), [""; 0], "{silence:?}");
    }
}
