//! A loop's lines over time.

use super::story::every;
use super::*;

const LINE: &str = "ERROR cannot reach the payment gateway";

/// Ten minutes of a line every 10 s, and then ten of one every 5 s.
fn quickening(between: impl FnOnce(&mut Stream)) -> Shift {
    let mut stream = Stream::showing_lines();
    stream.play([every(10.0, 10 * MINUTE, LINE)]);
    between(&mut stream);
    stream.play([every(5.0, 10 * MINUTE, LINE)]);
    let shift = stream.detector.shifts().remove(0);
    assert_eq!(stream.detector.status().loop_repeats, 180);
    assert_eq!(shift.tally.as_ref().unwrap().latest, stream.now);
    shift
}

#[test]
fn a_loops_tally_shows_its_pace_from_its_first_line_and_outlives_a_restart() {
    let shift = quickening(|_| {});
    let tally = shift.tally.as_ref().unwrap();
    assert_eq!((tally.began(), tally.step), (shift.start.time, 30.0));
    assert_eq!([&tally.counts[..19], &tally.counts[20..39]], [[3; 19], [6; 19]]);
    assert_eq!(tally.counts.iter().sum::<u32>(), 180);
    assert_eq!(quickening(Stream::restart), shift);
}

#[test]
fn a_loop_that_was_saved_without_a_tally_gets_one_with_all_its_lines() {
    let shift = quickening(|stream| {
        let none = crate::state::records::shifts::Tallies([].into());
        stream.detector.incidents.restore_tallies(none).unwrap();
        assert_eq!(stream.detector.shifts()[0].tally, None);
    });
    assert_eq!(shift.tally.unwrap().counts.iter().sum::<u32>(), 180);
}
