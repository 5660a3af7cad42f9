//! The detector's sections of the golden file. Neighbouring fields differ, so that swapping two
//! would show. The types that format 1 shares are held by its files.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::state::Writer;
use crate::state::records::shifts::*;
use crate::state::records::{loops, windows};

fn time(seconds: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_700_000_000 + seconds)
}

fn mark() -> Mark {
    Mark { time: 1.0, byte: 2, position: TimedPosition { time: time(3), offset: 4, line: Some(5) } }
}

fn shift(topic: Topic, precedent: Precedent) -> Shift {
    Shift {
        id: 6,
        kind: Kind::LessRepetitive,
        start: mark().position,
        score: 7.0,
        usual: Reading { delta_ratio: 8.0, novelty: 9.0 },
        present: Reading { delta_ratio: 10.0, novelty: 11.0 },
        repetition: Some(Repetition {
            topic,
            is_scattered: true,
            lines: 12,
            span: 13.0,
            precedent,
        }),
        is_data: false,
        words: Some(([14, 15], [16, 17])),
        examples: vec!["a line".to_owned()],
        recurring: true,
        muted: false,
        severity: Some(Severity::Warning),
        notified_line: Some(18),
        end: Some(End { at: mark().position, reason: EndReason::Settled }),
    }
}

fn shifts() -> Shifts {
    let active = |gravity| Active {
        shift: shift(Topic::Plain, Precedent::Unknown),
        incident: 19,
        start: mark(),
        author: 36,
        gravity,
        is_announced: true,
        has_windows: false,
        looping: Some(Looping {
            lead: [20, 21],
            last: mark(),
            recent_pause: 22.0,
            longest_pause: 23.0,
            is_proven: true,
        }),
        end: None,
    };
    Shifts {
        examples: ExampleMode::Masked,
        active: [Gravity::Harmless, Gravity::Flood, Gravity::Fault].map(active).into(),
        ended: vec![
            shift(Topic::Visit, Precedent::Never),
            shift(Topic::Warning, Precedent::Seldom),
            shift(Topic::Error, Precedent::Looped { ago: 24.0 }),
            shift(Topic::ServerError, Precedent::Usually { per_hour: 25.0 }),
        ],
        last_id: 26,
        shifts_total: [27, 28, 29],
        notifications_total: [[30, 31], [32, 33], [34, 35]],
    }
}

fn loops() -> loops::Loops {
    let tracker = || loops::Tracker {
        last: 1.0,
        rates: [2.0, 3.0],
        gap: 3.5,
        unlearnt: Some(loops::Stretch { since: 4.0, peaks: [5.0, 6.0], lines: 7 }),
        minutes: [[8; 16], [9; 16]],
        lines: 10.0,
    };
    let run = loops::Run {
        start: mark(),
        last: 11.0,
        lines: 12,
        lines_between: 13,
        beats: 14,
        last_beat: 15.0,
        rounds: 16,
        last_round: 17.0,
        gaps: [18.0, 19.0],
        on_time: 20,
        longest_gap: 21.0,
        precedent: Precedent::Never,
        absence: 22.0,
        flood: 23.0,
        shared_words: [24, 25],
        commonest_words: [26, 27],
        lead: 28,
        example: b"a line".to_vec(),
        program_line: (b"before".to_vec(), false),
        escalation: Some((mark(), 40)),
        has_trace: true,
        is_crash: false,
        is_traffic: true,
        shift: Some(29),
    };
    let message = loops::Message {
        words: [30, 31],
        topic: Topic::Encoded,
        rank: 32,
        author: 41,
        is_routine: true,
        tracker: tracker(),
        run: Some(run),
        loops: Some(loops::PastLoops {
            began: 33.0,
            ended: 34.0,
            has_settled: true,
            days: vec![time(35)],
        }),
    };
    loops::Loops {
        messages: vec![message],
        dropped: vec![36],
        traffic: tracker(),
        known: 37.0,
        last_ordinary: 38.0,
        last_sweep: 39.0,
        has_frequent_errors: true,
        latest: Some(0),
        program_line: b"last".to_vec(),
    }
}

fn analyser() -> windows::Analyser {
    use windows::*;
    let bands = [(); 5].map(|()| Band { low: 1.0, median: 2.0, high: 3.0 });
    let baseline =
        Baseline { histograms: Default::default(), bands, alternatives: Vec::new(), samples: 4 };
    let evidence = Evidence { steps: Vec::new(), held: 5 };
    Analyser {
        vocabulary: Vocabulary { buckets: Vec::new() },
        usual: Learner { baseline, evidence, steps: 6, generation: 7, volatility: 8.0 },
        pace: Pace {
            windows_per_step: 9,
            means: [(); 2].map(|()| WindowSample { values: [10.0; 5], variety: 11.0 }),
            windows: 12,
            last_step: time(13),
            last_review: time(14),
            windows_since_review: 15,
            wanted: 16,
        },
        past_shifts: PastShifts { entries: Vec::new(), weak_notices: [Some(time(17)); 3] },
        episode: None,
        may_notify: true,
        faded: (time(18), 19),
        paused: Some(time(20)),
        score: 21.0,
        lead: 22.0,
    }
}

pub fn add_sections(file: &mut Writer) {
    file.add(&Detector {
        bytes: 1,
        head: b"half".to_vec(),
        line_start: 2,
        window_owner: Some((3, 4)),
        loop_score: Some((5.0, 6.0)),
        unmeasured_since: Some(7.0),
        in_past: true,
    });
    file.add(&shifts());
    file.add(&loops());
    let latest = Some(windows::Window { delta_ratio: 8.0, best_k: 9, novelty: 10.0 });
    file.add(&windows::Windows {
        ring: b"ring".to_vec(),
        filled: 3,
        analyser: Some(analyser()),
        latest,
    });
    let point = windows::Point {
        time: time(11),
        delta_ratio: 12.0,
        novelty: 13.0,
        score: 14.0,
        low: 15.0,
        high: 16.0,
    };
    file.add(&windows::History(vec![point]));
}
