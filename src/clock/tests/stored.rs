//! The times of lines that were written earlier.

use super::*;

fn log(times: impl IntoIterator<Item = Micros>) -> String {
    times.into_iter().map(|time| line(time - 100 * DAY)).collect()
}

fn steady(seconds: &[i64]) -> Vec<i64> {
    Rig::new().stored(&log(seconds.iter().map(|seconds| seconds * SECOND))).steady()
}

fn scan(bytes: &[u8], chunk: usize) -> Rig {
    let mut rig = Rig::new();
    rig.drive(|clock, now, emit| {
        for bytes in bytes.chunks(chunk) {
            clock.take(bytes, &[], Written::Earlier(None), now, emit);
        }
        clock.finish(emit);
    });
    assert!(rig.bytes == bytes);
    rig
}

#[test]
fn lines_out_of_order_leave_the_clock_where_it_is() {
    assert_eq!(steady(&[0, 10, 7, 11]), [0, 10, 10, 11]);
}

#[test]
fn a_wild_stamp_moves_nothing() {
    for wild in [-4_000_000, -1000, 1000, 4_000_000, 900_000_000] {
        assert_eq!(steady(&[0, 1, wild, 2]), [0, 1, 1, 2], "{wild}");
    }
}

#[test]
fn each_line_of_a_slow_log_has_its_own_time() {
    let seconds = [0, 300_000, 300_001, 900_000, 2_000_000];
    assert_eq!(steady(&seconds), seconds);
}

#[test]
fn a_step_back_is_believed_in_the_end_and_moves_only_the_wall() {
    let rig = Rig::new().stored(&log([HOUR].into_iter().chain((0..10).map(|n| n * SECOND))));
    assert_eq!(rig.steady(), [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2]);
    assert_eq!(rig.walls()[7..9], ["2023-11-27T01:00:00Z", "2023-11-27T00:00:07Z"]);
}

#[test]
fn the_return_from_a_step_back_is_no_silence() {
    let seconds = [&[90_000][..], &[0; 10], &[90_005, 90_006]].concat();
    assert_eq!(steady(&seconds)[11..], [5, 6]);
}

#[test]
fn lines_before_the_first_stamp_have_its_time() {
    let rig = Rig::new().stored(&format!("\tat the end of a trace\n{}", line(-DAY)));
    assert_eq!(rig.walls(), ["2024-03-05T00:00:00Z"; 2]);
    assert_eq!(rig.moments[0].steady, rig.moments[0].wall);
}

#[test]
fn a_log_without_stamps_goes_at_a_steady_pace() {
    let lines = format!("{}\n", "x".repeat(1023)).repeat(200);
    assert!(scan(lines.as_bytes(), 5000).steady().into_iter().eq(0..200));
    let with_banner = scan(format!("{}{lines}", line(-DAY)).as_bytes(), 5000);
    assert!(with_banner.steady()[200] > 100);
}

#[test]
fn a_span_spreads_a_log_without_stamps() {
    let mut rig = Rig::new();
    let [from, to] = [-4 * HOUR, 0].map(|before| to_system(time(NOW) + before));
    rig.read("a\nb\nc\nd\n", &[], Written::Earlier(Some(Span { from, to, modified: to })));
    assert_eq!(rig.steady(), [0, 3600, 7200, 10_800]);
    assert_eq!(rig.moments[0].wall, from);
}

#[test]
fn record_times_come_before_stamps_unless_they_are_stuck_or_absurd() {
    let lines = [0, 100, 200].map(|seconds| line(seconds * SECOND - DAY));
    let steady = |times: [Micros; 3]| {
        let record = |n: usize| RecordTime { index: n * lines[0].len(), micros: times[n] };
        let mut rig = Rig::new();
        rig.read(&lines.concat(), &[0, 1, 2].map(record), Written::Earlier(None));
        rig.steady()
    };
    assert_eq!(steady([0, 2, 4].map(|seconds| time(NOW) + seconds * SECOND)), [0, 2, 4]);
    assert_eq!(steady([time(NOW) - DAY; 3]), [0, 100, 200]);
    assert_eq!(steady([i64::MIN, 0, i64::MAX]), [0, 100, 200]);
}

#[test]
fn times_do_not_depend_on_chunks() {
    let text = [
        "no stamp yet\n",
        &log([0, SECOND, DAY, 2 * SECOND, 3 * DAY]),
        &"  a long trace\n".repeat(5000),
        &"x".repeat(3 * MAX_LINE_BYTES),
        &log((0..12).map(|n| n * MINUTE)),
        log([HOUR]).trim_end(),
    ]
    .concat();
    let whole = scan(text.as_bytes(), usize::MAX);
    assert_eq!(whole.walls().last().unwrap(), "2023-11-27T01:00:00Z");
    for chunk in [1, 7, 1500, MAX_LINE_BYTES, MAX_LINE_BYTES + 1] {
        assert!(scan(text.as_bytes(), chunk).moments == whole.moments, "{chunk}");
    }
}

#[test]
fn no_text_takes_a_time_out_of_range() {
    let mut rng = fastrand::Rng::with_seed(1);
    let stamps = ["2199-12-31T23:59:60-14:00", "1970-01-01 00:00:00+14", "Feb 31 6:07:08 PM"];
    let more =
        ["3999999999999", "23:59:59", r#"{"ts":"\"#, "a audit(1709662028.2", "31/12/1970 0:00:00"];
    let mut text = Vec::new();
    for _ in 0..20_000 {
        let mut line = rng.choice([&stamps[..], &more].concat()).unwrap().as_bytes().to_vec();
        let at = rng.usize(..line.len());
        line[at] = rng.choice(*b"0123456789:\"{} \xff").unwrap();
        line.truncate(rng.usize(1..60));
        text.extend([&line[..], b"\n"].concat().repeat(rng.usize(1..10)));
    }
    for moment in scan(&text, 4096).moments {
        assert!(moment.steady.max(moment.wall) <= to_system(time::LATEST));
    }
}

#[test]
fn time_stops_before_the_end_of_the_calendar() {
    let mut rig = Rig::new();
    rig.now.system = time::LATEST;
    rig = rig.stored(&"00:00:00\n08:00:00\n16:00:00\n".repeat(1000));
    rig.wait(1000 * DAY);
    rig.arrive("no stamp\n");
    assert!(rig.walls().last().unwrap().starts_with("9998"));
    assert_eq!(rig.moments.last().unwrap().steady, to_system(time::LATEST));
}
