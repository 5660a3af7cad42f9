//! Feeds the files of one log to its replay: one after another, or merged by time.

use std::io;
use std::time::{Duration, Instant};

use super::context::{Context, Output};
use super::findings::Problem;
use super::order::Dated;
use super::part::Part;
use super::replay::Replay;
use crate::sorting::Sort;

/// Of the replicas that ran at one time, no more are merged. Others wait for their turn.
const MAX_MERGED: usize = 64;
/// How long lines from a pipe may wait for the next stamp.
const PATIENCE: Duration = Duration::from_secs(1);

/// `parts` are oldest first. Those of replicas are merged, as the daemon would have seen them.
pub fn read_all(
    parts: Vec<Dated>,
    has_replicas: bool,
    context: &Context,
    replay: &mut Replay,
    problems: &mut Vec<Problem>,
    output: Output<'_>,
) -> io::Result<()> {
    let mut waiting = parts.into_iter().peekable();
    let mut open = Vec::<(Part, usize)>::new();
    loop {
        open.retain_mut(|(part, _)| has_more(part, problems));
        // What is no record, such as the rest of a long one, sorts first.
        open.order_by_key(|(part, _)| part.next_time());
        let may_merge = has_replicas && open.len() < MAX_MERGED;
        let next_begins = waiting.peek().and_then(|next| next.begins).filter(|_| may_merge);
        let is_due = |first: &(Part, usize)| {
            next_begins.is_some_and(|begins| Some(begins) <= first.0.next_time())
        };
        if open.first().is_none_or(is_due) {
            let Some(next) = waiting.next() else { return Ok(()) };
            match Part::of_file(&next.file, context) {
                Ok(part) => {
                    let number = replay.add_input(&part);
                    open.push((part, number));
                }
                Err(problem) => problems.push(problem),
            }
            continue;
        }
        let limit = open.get(1).and_then(|(second, _)| second.next_time());
        let (part, number) = &mut open[0];
        let run = part.take(limit.into_iter().chain(next_begins).min());
        replay.take_from(part, *number, run, output)?;
    }
}

/// For a file or a pipe that is a log by itself.
pub fn read_one(
    mut part: Part,
    replay: &mut Replay,
    problems: &mut Vec<Problem>,
    output: Output<'_>,
) -> io::Result<()> {
    let number = replay.add_input(&part);
    let mut waiting_since: Option<Instant> = None;
    while has_more(&mut part, problems) {
        let run = part.take(None);
        replay.take_from(&part, number, run, output)?;
        waiting_since =
            waiting_since.or_else(|| Some(Instant::now())).filter(|_| replay.has_waiting_lines());
        // Only a producer that is slow makes a difference, so a piped file gives what the file does.
        if waiting_since
            .is_some_and(|since| !part.is_ready(PATIENCE.saturating_sub(since.elapsed())))
        {
            replay.release(output)?;
            waiting_since = None;
        }
    }
    Ok(())
}

/// What was read before an error still counts.
fn has_more(part: &mut Part, problems: &mut Vec<Problem>) -> bool {
    part.fill().unwrap_or_else(|error| {
        problems.push(Problem::Failed(error));
        false
    })
}
