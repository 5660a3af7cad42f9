//! No name makes a growing file a rotated one. Here such a file is *promoted* to a live one.

use std::collections::HashSet;
use std::path::PathBuf;

use super::Scan;
use super::candidate::{Candidate, Context, live_files};
use super::originals::{Likeness, Originals};
use super::parts::{copy_tie, counted, earlier_size};
use super::sightings::Tie;
use super::walk::Want;
use crate::source::file::listing::{Member, Past, Role, SECOND};
use crate::source::file::probe::{Ends, Probe};

/// A new file that was written in one go has taken over if the live one stays silent for this long.
const TAKES_OVER: i64 = 2 * SECOND;
/// Writes to a rotated file for this long after the live one's last are only late ones.
const LATE_WRITES: i64 = 5 * SECOND;

pub fn promote(candidates: &mut [Candidate<'_>], context: &Context<'_>, scan: &mut Scan) {
    let is_rotated = |it: &Candidate<'_>| it.member.role == Role::Rotated && it.is_placed();
    let mut with_promoted = HashSet::<PathBuf>::new();
    for candidate in candidates.iter_mut().filter(|it| is_rotated(it) && it.facts.is_promoted) {
        candidate.member.role = Role::Live;
        with_promoted.insert(candidate.key.clone());
    }
    let is_in_question = |it: &Candidate<'_>| {
        is_rotated(it)
            && it.facts.tie != Tie::Guess
            && (it.earlier.is_none() || it.has_changed() || it.facts.follows_on.is_some())
    };
    if !candidates.iter().any(is_in_question) {
        return;
    }
    let (live, originals) = (live_files(candidates), Originals::new(context.followed));
    let archives = candidates.iter().filter(|it| it.facts.is_compressed);
    let unpacked: HashSet<PathBuf> = archives.map(|it| it.member.real.with_extension("")).collect();
    for index in 0..candidates.len() {
        let candidate = &candidates[index];
        let live = live.get(&candidate.key);
        let is_followed = context.followed.follows(&candidate.key);
        if !is_in_question(candidate)
            || unpacked.contains(&candidate.member.real)
            || (candidate.want == Want::Neighbour && live.is_none() && !is_followed)
        {
            continue;
        }
        let is_expected = with_promoted.contains(&candidate.key) || (is_followed && live.is_none());
        let due = due(candidate, live, is_expected);
        let live_ends = || live.and_then(|live| Ends::of(&live.open()?, live.stat.size));
        let facts = &mut candidates[index].facts;
        facts.follows_on = (due.is_some_and(|due| context.now < due))
            .then(|| facts.follows_on.unwrap_or_else(live_ends));
        let candidate = &candidates[index];
        match due {
            Some(due) if context.now < due => scan.look_again(&candidate.member, due),
            Some(_) => {
                let Some(probe) = Probe::of(&candidate.member).filter(Probe::is_text) else {
                    continue;
                };
                let likeness = originals.compare((candidates, index), &probe, &candidate.key, live);
                decide(&mut candidates[index], likeness, live.is_some(), probe.is_compressed);
            }
            None => {}
        }
    }
}

/// When the file's times will show that it is being written, if nothing else changes.
fn due(candidate: &Candidate<'_>, live: Option<&Member>, is_expected: bool) -> Option<i64> {
    let (modified, facts) = (candidate.stat().modified, candidate.facts);
    let lead = live.map(|live| modified - live.stat.modified);
    if candidate.has_changed() && candidate.has_lived() {
        return Some(0);
    }
    if !facts.is_new {
        return (candidate.has_lived() && lead.is_some_and(|lead| lead > LATE_WRITES)).then_some(0);
    }
    let is_sure = is_expected || (candidate.has_lived() && live.is_some());
    let due = if is_sure { 0 } else { facts.began + TAKES_OVER };
    // In a ring of names, the first is begun again while we wait.
    let has_come_round = || {
        let ends_and_file = facts.follows_on.flatten().zip(live.and_then(Member::open));
        ends_and_file.is_some_and(|(ends, file)| !ends.are_in(&file))
    };
    (lead.is_none_or(|lead| lead >= 0) || has_come_round()).then_some(due)
}

fn decide(candidate: &mut Candidate<'_>, likeness: Likeness, has_live: bool, is_compressed: bool) {
    if is_compressed {
        (candidate.facts.is_compressed, candidate.member.role) = (true, Role::Compressed);
        return;
    }
    let (was, size) = (candidate.facts.tie, earlier_size(candidate));
    let was_rewritten = candidate.earlier.is_some_and(|it| it.stat.size >= candidate.stat().size);
    candidate.facts.past = match likeness {
        // The log reads on in these by itself, but must not seem to be gone while they grow.
        Likeness::Own if !has_live && candidate.has_changed() => None,
        Likeness::Own | Likeness::Replacement { .. } | Likeness::Twin => return,
        Likeness::Copy(_) => match copy_tie(candidate, was, likeness) {
            Some(tie) => return candidate.facts.tie = tie,
            None => Some(Past::Counted(size)),
        },
        Likeness::Continuation(length) => Some(Past::Counted(length)),
        Likeness::Unlike if was_rewritten => None,
        Likeness::Unlike if matches!(was, Tie::Copy { .. }) => counted(size),
        // A log that has the file knows how long it was.
        Likeness::Unlike if candidate.facts.is_new || candidate.owner().is_some() => None,
        Likeness::Unlike => candidate.earlier.map(|_| Past::Unread(size)),
    };
    (candidate.facts.is_promoted, candidate.member.role) = (true, Role::Live);
}
