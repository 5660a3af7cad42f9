//! Runs discovery and reading, in one thread, against random histories of a log folder.
//!
//! Names and ways of rotating are random too. Every line is unique. Whatever is renamed, copied, cut or compressed, and however seldom the
//! folder is scanned and read, each line must arrive once. proptest shrinks a history that fails.

pub mod clock;
mod daemon;
mod folder;
mod scheme;
mod writer;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use self::daemon::Daemon;
use self::folder::Folder;
use self::scheme::Scheme;
use self::writer::Writer;
use super::read::state::{Event, State, TRANSITIONS};

/// More can be run with `DELTAMON_MODEL_CASES`, and others with `DELTAMON_MODEL_SEED`.
const CASES: u32 = 3000;

thread_local! {
    static SEEN: RefCell<BTreeSet<(State, Event)>> = RefCell::default();
}

pub fn note_transition(state: State, event: Event) {
    SEEN.with_borrow_mut(|seen| seen.insert((state, event)));
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Log(usize, Change),
    Scan,
    /// A turn that may read this many chunks.
    Turn(usize),
    /// Enough time passes for idle files to be closed.
    Idle,
    Save,
    Crash,
    Stop,
    CatchUp,
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Write(usize),
    Rotate,
    Compress,
    WriteLate,
    Truncate,
    Delete,
    /// As rsync does: a longer copy is renamed over the live file.
    Replace,
    /// The live file is written anew with its last lines.
    Trim,
    /// The live file leaves the watched folder, and comes back at the next change.
    MoveOut,
}

fn steps() -> impl Strategy<Value = Step> {
    let change = prop_oneof![
        10 => (1..40usize).prop_map(Change::Write),
        5 => Just(Change::Rotate),
        3 => Just(Change::Compress),
        2 => Just(Change::WriteLate),
        1 => Just(Change::Truncate),
        1 => Just(Change::Delete),
        1 => Just(Change::Replace),
        1 => Just(Change::Trim),
        1 => Just(Change::MoveOut),
    ];
    prop_oneof![
        20 => (0..2usize, change).prop_map(|(log, change)| Step::Log(log, change)),
        5 => Just(Step::Scan),
        6 => (1..4usize).prop_map(Step::Turn),
        1 => Just(Step::Idle),
        2 => Just(Step::Save),
        2 => Just(Step::Crash),
        1 => Just(Step::Stop),
        2 => Just(Step::CatchUp),
    ]
}

struct Model {
    folder: Folder,
    writers: Vec<Writer>,
    daemon: Daemon,
}

impl Model {
    fn new(logs: [(String, Scheme); 2], step: Duration) -> Self {
        let mut folder = Folder::new(step);
        let writers = logs.map(|(word, scheme)| Writer::new(word, scheme, &mut folder)).into();
        let mut model = Self { daemon: Daemon::new(&folder.watched()), folder, writers };
        model.catch_up();
        // Files that are only numbered are known as one log from the third.
        for log in [0, 0, 1, 1] {
            if model.writers[log].scheme.is_only_numbered() {
                clock::advance(Duration::from_secs(1));
                model.change(log, Change::Rotate);
                model.change(log, Change::Write(1));
            }
        }
        model.catch_up();
        model
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Log(log, change) => self.change(log, change),
            Step::Scan => self.daemon.scan(),
            Step::Turn(chunks) => drop(self.daemon.turn(chunks)),
            Step::Idle => self.daemon.idle(),
            Step::Save => self.daemon.save(),
            Step::Crash => self.daemon.crash(),
            Step::Stop => {
                self.daemon.save();
                self.daemon.crash();
            }
            Step::CatchUp => self.catch_up(),
        }
    }

    /// The daemon gets no time to catch up, except around the loss of bytes for good.
    fn change(&mut self, log: usize, change: Change) {
        let destroys =
            matches!(change, Change::Truncate | Change::Delete | Change::Replace | Change::Trim);
        self.writers[log].move_back(&self.folder);
        if destroys {
            self.change(log, Change::Write(1));
            self.catch_up();
        }
        // Only its growth shows that an empty rotated file was ever a part of the log.
        let must_be_seen =
            matches!(change, Change::WriteLate) && self.writers[log].is_last_rotated_empty();
        if must_be_seen {
            self.catch_up();
        }
        let (writer, folder) = (&mut self.writers[log], &mut self.folder);
        match change {
            Change::Write(lines) => writer.write(folder, lines),
            Change::Rotate => writer.rotate(folder),
            Change::Compress => writer.compress_oldest(folder),
            Change::WriteLate => writer.write_late(folder),
            Change::Truncate => writer.truncate(folder),
            Change::Delete => writer.delete(folder),
            Change::Replace => writer.replace(folder),
            Change::Trim => writer.trim(folder),
            Change::MoveOut => writer.move_out(folder),
        }
        self.daemon.hear_of_writes(folder.take_written());
        if must_be_seen {
            self.catch_up();
        }
        if destroys {
            self.change(log, Change::Write(1));
            self.catch_up();
        }
    }

    fn catch_up(&mut self) {
        self.writers.iter_mut().for_each(|writer| writer.move_back(&self.folder));
        self.daemon.catch_up();
        let mut expected: Vec<_> = self.writers.iter().map(Writer::lines).collect();
        expected.sort();
        let measured = self.daemon.lines_by_stream();
        let numbers = |streams: &[Vec<String>]| -> Vec<Vec<String>> {
            let number = |line: &String| line.split(' ').nth(2).unwrap_or(line).to_owned();
            streams.iter().map(|lines| lines.iter().map(number).collect()).collect()
        };
        let [got, wanted] = [&measured, &expected].map(|streams| numbers(streams));
        assert!(measured == expected, "{got:?} instead of {wanted:?} in\n{}", self.folder);
    }
}

#[test]
fn each_line_is_read_once_and_each_transition_of_the_table_is_taken() {
    let setting = |name: &str| std::env::var(name).ok().map(|it| it.parse::<u32>().unwrap());
    let mut runner = TestRunner::new(Config {
        cases: setting("DELTAMON_MODEL_CASES").unwrap_or(CASES),
        rng_seed: RngSeed::Fixed(setting("DELTAMON_MODEL_SEED").unwrap_or(0).into()),
        failure_persistence: None,
        max_shrink_iters: 10_000,
        ..Config::default()
    });
    let logs = ["a[a-z]{4,7}", "b[a-z]{4,7}"].map(|word| (word, Scheme::any()));
    let step = prop::sample::select(&[1, 1000, 100_000][..]).prop_map(Duration::from_millis);
    let histories = (logs, step, prop::collection::vec(steps(), 0..40));
    let outcome = runner.run(&histories, |(logs, step, steps)| {
        let mut model = Model::new(logs, step);
        steps.into_iter().for_each(|step| model.step(step));
        model.catch_up();
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));

    let seen = SEEN.take();
    let is_taken = |(event, from, _): &&(Event, &[State], State)| {
        from.iter().any(|&state| seen.contains(&(state, *event)))
    };
    let untaken: Vec<_> = TRANSITIONS.iter().filter(|row| !is_taken(row)).collect();
    assert!(untaken.is_empty(), "{untaken:?}");
}
