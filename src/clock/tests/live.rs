//! The times of lines as they arrive, and across restarts.

use super::*;

/// A line each 10 seconds, from and to these minutes after `NOW`.
fn minutes(from: i64, to: i64) -> String {
    (from * 6..to * 6).map(|n| line((n + 1) * 10 * SECOND)).collect()
}

fn lead(rig: &mut Rig) -> i64 {
    (rig.clock.stream_time.present_at(rig.now) - rig.now.system) / SECOND
}

#[test]
fn lines_without_a_moving_stamp_go_by_arrival() {
    for text in ["no stamp\n".to_owned(), line(-DAY)] {
        let mut rig = Rig::new();
        for pause in [0, 7 * SECOND, DAY] {
            rig.wait(pause);
            rig.arrive(&text);
        }
        assert_eq!(rig.steady(), [0, 7, 86_407]);
        assert_eq!(rig.walls()[2], "2024-03-07T00:00:07Z");
    }
}

#[test]
fn a_line_after_days_of_silence_has_its_time_at_once() {
    let mut rig = Rig::new();
    rig.arrive(&line(0));
    rig.wait(3 * DAY);
    rig.arrive(&line(3 * DAY));
    assert_eq!((rig.steady(), lead(&mut rig)), (vec![0, 259_200], 0));
}

#[test]
fn an_old_log_piped_in_keeps_its_intervals_and_time_goes_on_after_it() {
    let mut rig = Rig::new();
    rig.arrive(&[0, 1, 3600, 7200, 7201].map(|seconds| line(seconds * SECOND - 9 * DAY)).concat());
    assert_eq!(rig.steady(), [0, 1, 3600, 7200, 7201]);
    assert_eq!(rig.walls(), [NOW; 5]);
    rig.wait(MINUTE);
    assert_eq!(rig.tick(), 7261);
    let due = to_system(time(NOW) + 7300 * SECOND);
    assert_eq!(rig.clock.time_until(due, rig.now), Duration::from_secs(39));
}

#[test]
fn a_wild_stamp_adds_nothing_to_the_lead() {
    let mut rig = Rig::new();
    for stamp in [0, 5 * DAY, 2 * SECOND] {
        rig.arrive(&line(stamp));
        rig.wait(SECOND);
    }
    assert_eq!((rig.steady(), lead(&mut rig)), (vec![0, 1, 2], 0));
}

#[test]
fn a_writer_that_buffers_makes_no_burst_and_no_growing_lead() {
    for has_ticks in [false, true] {
        let (mut rig, mut rng, mut minute) = (Rig::new(), fastrand::Rng::with_seed(1), 0);
        rig.arrive(&line(0));
        for _ in 0..300 {
            let length = rng.i64(2..=10);
            for _ in 0..length {
                rig.wait(MINUTE);
                has_ticks.then(|| rig.tick());
            }
            rig.arrive(&minutes(minute, minute + length));
            minute += length;
        }
        assert!(rig.steady().windows(2).filter(|pair| pair[1] - pair[0] < 10).count() < 20);
        assert!(lead(&mut rig) <= 600, "{}", lead(&mut rig));
        assert!(rig.steady().last().unwrap() - minute * 60 <= 1200);
    }
}

#[test]
fn jitter_does_not_add_up() {
    let (mut rig, mut rng) = (Rig::new(), fastrand::Rng::with_seed(1));
    for n in 0..2000 {
        let delay = rng.i64(0..20 * SECOND);
        rig.wait(delay);
        rig.tick();
        rig.arrive(&line(n * MINUTE));
        rig.wait(MINUTE - delay);
    }
    assert!(lead(&mut rig) <= 20);
}

#[test]
fn a_daemon_that_lags_catches_up_by_the_stamps() {
    let mut rig = Rig::new();
    rig.arrive(&line(0));
    rig.wait(10 * MINUTE);
    for minute in 0..10 {
        rig.arrive(&minutes(minute, minute + 1));
        rig.wait(SECOND / 2);
    }
    assert!(rig.steady().into_iter().eq((0..=600).step_by(10)));
    assert_eq!(lead(&mut rig), 0);
}

#[test]
fn setting_the_system_clock_moves_only_the_wall() {
    for step in [-3 * DAY, 3 * DAY] {
        let mut rig = Rig::new();
        for n in 0..12 {
            rig.now.system += if n == 2 { step } else { 0 };
            rig.arrive(&line(rig.now.system - time(NOW)));
            assert_eq!(from_system(rig.moments[n].wall), rig.now.system);
            rig.wait(10 * SECOND);
        }
        assert!(rig.steady().into_iter().eq((0..120).step_by(10)));
    }
}

#[test]
fn the_silence_between_the_past_and_the_present_counts() {
    let mut rig = Rig::new().stored(&line(-HOUR));
    rig.arrive(&line(0));
    assert_eq!(rig.steady(), [0, 3600]);
    assert_eq!(rig.moments[1].steady, rig.moments[1].wall);
}

#[test]
fn a_backlog_fills_the_downtime_and_a_cut_line_survives() {
    let (mut rig, backlog) = (Rig::new(), minutes(0, 30));
    rig.arrive(&format!("{}{}", line(0), &backlog[..9]));
    rig.restart(HOUR);
    rig = rig.stored(&backlog[9..]);
    assert!(rig.steady().into_iter().eq((0..=1800).step_by(10)));
    assert!(rig.moments.iter().all(|moment| moment.steady == moment.wall));
    assert_eq!(rig.tick(), 3600);
}

#[test]
fn a_clock_set_back_while_down_does_not_stop_time() {
    let mut rig = Rig::new();
    rig.arrive("no stamp\n");
    rig.restart(-DAY);
    rig.wait(MINUTE);
    assert_eq!(rig.tick(), 60);
}

#[test]
fn a_record_out_of_range_is_refused() {
    let rig = Rig::new().stored(&line(0));
    let changes: [fn(&mut crate::state::records::Clock); 3] = [
        |record| record.skew = i64::MIN,
        |record| record.present = Some((i64::MAX, 0)),
        |record| record.partial = vec![0; MAX_LINE_BYTES],
    ];
    for change in changes {
        let mut record = rig.clock.to_record(rig.now);
        change(&mut record);
        assert!(Clock::from_record(record, rig.now).is_err());
    }
}

#[test]
fn stamps_that_outrun_single_arrivals_are_followed() {
    let mut rig = Rig::new().stored(&line(-DAY));
    for minute in 1..4 {
        rig.arrive(&line(minute * MINUTE - DAY));
        rig.wait(2 * SECOND);
    }
    assert_eq!(rig.steady(), [0, 86_400, 86_460, 86_520]);
}

#[test]
fn stamps_in_the_future_do_not_hide_the_silence_since_the_last_write() {
    let (mut rig, modified) = (Rig::new(), to_system(time(NOW) - HOUR));
    let span = Span { from: modified, to: modified, modified };
    rig.read(&line(4 * HOUR), &[], Written::Earlier(Some(span)));
    rig.arrive(&line(5 * HOUR));
    assert_eq!((rig.steady(), rig.walls()), (vec![0, 3600], vec![NOW.to_owned(); 2]));
}
