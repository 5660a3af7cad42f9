//! Keeps what is no log, or no longer one, from becoming a stream. Such a file is waited on, and is
//! read as soon as it grows like a log. A log that is already followed is never left out.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::Scan;
use super::candidate::{Candidate, Context};
use super::names::{has_log_ending, is_current, is_settings};
use super::parts::earlier_size;
use super::spans::spans;
use super::walk::Want;
use crate::health::Wait;
use crate::source::file::Start;
use crate::source::file::content::login_records;
use crate::source::file::listing::{Past, SECOND};
use crate::source::file::probe::{Ends, Probe};

/// A numbered or dated log that was last written this long ago is an archive.
const LONG_DEAD: i64 = 30 * 86_400 * SECOND;
/// A new file is given this long to get its first bytes, since it may be the start of a copy.
const FIRST_BYTES: i64 = SECOND / 2;
/// The longest that a file of settings is taken to be.
const SETTINGS_BYTES: u64 = 4096;

pub fn leave_out(candidates: &mut [Candidate<'_>], context: &Context<'_>, scan: &mut Scan) {
    let mut new_logs = HashMap::<PathBuf, Vec<usize>>::new();
    for (index, candidate) in candidates.iter().enumerate().filter(|(_, it)| it.is_placed()) {
        if !context.followed.follows(&candidate.key) {
            new_logs.entry(candidate.key.clone()).or_default().push(index);
        }
    }
    let heirs: HashSet<PathBuf> = scan.regroupings.iter().map(|it| it.to.clone()).collect();
    for (key, files) in &new_logs {
        let wait = match files[..] {
            _ if !files.iter().any(|&index| candidates[index].is_live()) => {
                let is_wanted = files.iter().any(|&it| candidates[it].want != Want::Neighbour);
                (!is_wanted || !context.settings.files.reads_archives).then_some(Wait::Orphan)
            }
            _ if files.iter().any(|&index| candidates[index].want == Want::Named) => None,
            _ if heirs.contains(key) => None,
            _ if files.iter().all(|&index| is_dead(&candidates[index], context)) => {
                Some(Wait::Dead)
            }
            [only] => judge(&mut candidates[only], context, scan),
            _ => None,
        };
        for &index in files {
            let candidate = &mut candidates[index];
            candidate.facts.wait = wait;
            if wait.is_none() && candidate.is_live() {
                note_past(candidate, context);
            }
        }
    }
    for candidate in candidates.iter_mut() {
        wait_for_writes(candidate, context, scan);
    }
}

fn is_dead(candidate: &Candidate<'_>, context: &Context<'_>) -> bool {
    let was_dead = candidate.earlier.is_some_and(|it| it.facts.wait == Some(Wait::Dead));
    let is_old = candidate.stat().modified < context.now - LONG_DEAD
        && context.settings.files.from != Start::Beginning
        && is_numbered(candidate);
    match candidate.owner() {
        // A copy or a rotated file may outlive its log.
        Some(owner) if *owner != candidate.key && !context.followed.follows(owner) => {
            !candidate.has_changed()
        }
        _ => is_old || (was_dead && !candidate.has_changed() && !candidate.was_renamed()),
    }
}

fn is_numbered(candidate: &Candidate<'_>) -> bool {
    candidate.key.as_os_str().as_encoded_bytes().contains(&b'*')
        || !spans(candidate.name().as_encoded_bytes()).is_empty()
}

/// What an archive held before it came to life is no news.
fn note_past(candidate: &mut Candidate<'_>, context: &Context<'_>) {
    let size = match candidate.earlier {
        Some(earlier) if earlier.facts.wait == Some(Wait::Dead) => earlier_size(candidate),
        // It may have been passed over before a restart.
        None if context.since.is_some()
            && candidate.facts.began < context.now - LONG_DEAD
            && is_numbered(candidate) =>
        {
            candidate.stat().size
        }
        _ => return,
    };
    candidate.facts.past = Some(Past::Unread(size));
}

/// For the only file of a log.
fn judge(candidate: &mut Candidate<'_>, context: &Context<'_>, scan: &mut Scan) -> Option<Wait> {
    let (name, size) = (candidate.name(), candidate.stat().size);
    if login_records(name.as_ref()).is_some() || candidate.owner().is_some() {
        return None;
    }
    let looks_like_log = has_log_ending(name) || is_current(name);
    if size == 0 {
        let due = candidate.facts.began + FIRST_BYTES;
        let is_young = candidate.facts.is_new && context.now < due;
        if looks_like_log && is_young {
            scan.look_again(&candidate.member, due);
        }
        return (!looks_like_log || is_young).then_some(Wait::Empty);
    }
    let was_waited_on =
        candidate.earlier.is_some_and(|it| it.facts.wait == Some(Wait::Bookkeeping));
    if looks_like_log || (was_waited_on && !candidate.has_changed() && !candidate.was_renamed()) {
        return (!looks_like_log).then_some(Wait::Bookkeeping);
    }
    let probe = Probe::of(&candidate.member).filter(Probe::is_text)?;
    let may_be_bookkeeping = name.as_encoded_bytes().starts_with(b".")
        || is_one_value(&probe.head)
        || (is_settings(name) && size <= SETTINGS_BYTES);
    let before = std::mem::replace(&mut candidate.facts.ends, Ends::of(&probe.file, probe.size));
    let was_appended_to =
        before.is_some_and(|ends| ends.size() < probe.size && ends.are_in(&probe.file));
    (may_be_bookkeeping && !was_appended_to).then_some(Wait::Bookkeeping)
}

/// A lone number, as in a file with a process id, or one JSON document on many lines.
fn is_one_value(head: &[u8]) -> bool {
    let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii();
    head.trim_ascii().iter().all(u8::is_ascii_digit) || first_line == b"{"
}

fn wait_for_writes(candidate: &mut Candidate<'_>, context: &Context<'_>, scan: &mut Scan) {
    let Some(wait) = candidate.facts.wait else {
        // Once a file is read, or has been begun again, its past no longer says where to start.
        let is_read = |key: &Path| {
            let traces = context.followed.traces(key);
            traces.is_some_and(|all| all.lock().iter().any(|it| it.id == candidate.stat().id))
        };
        let was_cut = candidate.earlier.is_some_and(|it| it.stat.size > candidate.stat().size);
        if candidate.facts.past.is_some() && (was_cut || is_read(&candidate.key)) {
            candidate.facts.past = None;
        }
        return;
    };
    // Bookkeeping may be rewritten all the time, and can wait for the timer.
    if matches!(wait, Wait::Empty | Wait::Orphan | Wait::Dead)
        && !candidate.facts.is_compressed
        && candidate.want != Want::Neighbour
    {
        scan.waited_on.push(candidate.member.real.clone());
    }
    // It may have been written between the listing and the watch for that.
    if wait == Wait::Empty && candidate.earlier.is_none() && candidate.facts.is_new {
        scan.look_again(&candidate.member, context.now + SECOND / 10);
    }
}
