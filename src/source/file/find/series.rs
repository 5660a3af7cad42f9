//! Joins logs that succeed one another into a *series*, and parts them if that proves wrong.
//!
//! Their keys differ in one span, and the key of the series has `*` there. A date is evidence
//! enough. A number is not, so each must also have fallen silent when the next began.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use super::Scan;
use super::candidate::{Candidate, Context, TOGETHER};
use super::sightings::Tie;
use super::spans::{Span, spans, without_star};
use super::walk::Want;
use crate::health::Wait;
use crate::sorting::Sort;
use crate::source::file::listing::{Role, SECOND};
use crate::source::file::pods::PodLog;
use crate::source::file::probe::Probe;
use crate::text::path_label;

/// Two files are enough if the second began this soon after the last write to the first.
const CLOSE_HANDOVER: i64 = 3 * SECOND;
/// How long the older must then stay silent. The newer is not read meanwhile.
const SILENCE: i64 = 5 * SECOND;
/// The same where none was being read, and so the silence was not seen as it came.
const UNSEEN_SILENCE: i64 = 60 * SECOND;
/// Numbers that come round again, as hours do, are known by this many in order, this far apart.
const RING: (usize, i64) = (7, 600 * SECOND);

/// A log as its name has it, which may become part of a series.
#[derive(Default)]
struct Log {
    files: Vec<usize>,
    began: i64,
    ended: i64,
    depth: usize,
    has_live_file: bool,
    /// Compressing may have made it seem to end later than it did.
    is_archived: bool,
    is_empty: bool,
}

/// A log, and the span in which its key differs from the others. A base log lacks that span.
type Link<'a> = (&'a Path, &'a Log, Option<Span>);

enum Verdict {
    Apart,
    /// If nothing speaks against it by then.
    JoinAt(i64),
}

/// Whether a file that was in the log `owner` was there as one of a series.
pub fn may_belong_to(candidate: &Candidate<'_>, owner: &Path) -> bool {
    owner.as_os_str().as_encoded_bytes().contains(&b'*')
        && patterns(&candidate.key, candidate.depth).any(|(pattern, _)| pattern == owner)
}

/// Returns the keys of the series.
pub fn join(
    candidates: &mut [Candidate<'_>],
    context: &Context<'_>,
    scan: &mut Scan,
) -> HashSet<PathBuf> {
    let logs = logs(candidates, context, scan);
    let mut chains = BTreeMap::<PathBuf, Vec<Link<'_>>>::new();
    for (key, log) in logs.iter().filter(|(key, _)| PodLog::of(key).is_none()) {
        for (pattern, span) in patterns(key, log.depth) {
            chains.entry(pattern).or_default().push((key, log, Some(span)));
        }
    }
    // Those that exist come first, so that no log is taken away from one.
    let (old, new): (Vec<_>, Vec<_>) =
        chains.into_iter().partition(|(pattern, _)| context.followed.follows(pattern));
    let (mut series, mut taken) = (HashSet::new(), HashSet::<&Path>::new());
    for (pattern, mut chain) in old.into_iter().chain(new) {
        let is_followed = context.followed.follows(&pattern);
        let is_dated = logs.get(&pattern).is_some_and(|log| {
            log.files.iter().any(|&index| candidates[index].facts.tie == Tie::Name)
        });
        let base = without_star(pattern.as_os_str().as_encoded_bytes()).map(path_of);
        let base = base.and_then(|base| logs.get_key_value(&base)).filter(|_| !is_followed);
        if is_dated || (chain.len() < 2 && !is_followed && base.is_none()) {
            continue;
        }
        let is_free = |key: &Path| {
            !taken.contains(key) && context.settings.rules.name(&path_label(key)).is_none()
        };
        chain.retain(|(key, ..)| is_free(key));
        chain.order_by_key(|&(key, log, _)| (log.began, key));
        if is_followed {
            // Those that were found to be written side by side stay apart.
            let is_date = is_date(&chain);
            chain.retain(|(key, log, _)| {
                let was_in = |&index: &usize| candidates[index].owner() == Some(&pattern);
                is_date || !context.followed.follows(key) || log.files.iter().any(was_in)
            });
            if !is_date && part(&pattern, &chain, &logs, candidates, context, scan) {
                continue;
            }
        } else {
            let base = base.filter(|(key, log)| is_free(key) && log.has_live_file);
            if let Some((key, log)) = base.filter(|_| !is_date(&chain)) {
                chain.insert(0, (key, log, None));
                if !chain.get(1).is_some_and(|next| succeeds(log, next.1)) {
                    chain.remove(0);
                }
            }
            match judge(&chain, context) {
                Verdict::Apart => continue,
                Verdict::JoinAt(time) if context.now < time => {
                    hold(&chain, time, candidates, context, scan);
                    continue;
                }
                Verdict::JoinAt(_) => {}
            }
        }
        for &(key, log, _) in &chain {
            log.files.iter().for_each(|&index| candidates[index].key.clone_from(&pattern));
            if context.followed.follows(key) {
                scan.regroup(key, &pattern, None);
            }
            taken.insert(key);
        }
        series.insert(pattern);
    }
    series
}

/// Those that are there, and those that we read before they were removed.
fn logs(candidates: &[Candidate<'_>], context: &Context<'_>, scan: &Scan) -> HashMap<PathBuf, Log> {
    let new = || Log { began: i64::MAX, is_archived: true, is_empty: true, ..Log::default() };
    let (mut logs, mut named) = (HashMap::<PathBuf, Log>::new(), HashSet::new());
    for (index, candidate) in candidates.iter().enumerate().filter(|(_, it)| it.is_placed()) {
        let log = logs.entry(candidate.key.clone()).or_insert_with(new);
        log.files.push(index);
        log.began = log.began.min(candidate.facts.began);
        log.ended = log.ended.max(candidate.stat().modified);
        log.depth = candidate.depth;
        log.has_live_file |= candidate.is_live();
        log.is_archived &= candidate.member.role == Role::Compressed;
        log.is_empty &= candidate.stat().size == 0;
        named.extend((candidate.want == Want::Named).then_some(candidate.key.as_path()));
    }
    for (key, traces) in context.followed.all() {
        if scan.scope.holds(key) && !logs.contains_key(key) && context.followed.is_watched(key) {
            let traces = traces.lock();
            let began = traces.iter().filter_map(|it| it.id.birth().map(|at| at.min(it.modified)));
            let times = began.min().zip(traces.iter().map(|trace| trace.modified).max());
            let gone = |(began, ended)| (key.to_owned(), Log { began, ended, ..Log::default() });
            logs.extend(times.map(gone));
        }
    }
    logs.retain(|key, _| !named.contains(key.as_path()));
    logs
}

/// Each pattern that `key` fits. Of the `depth` directories above it, only dates may vary.
fn patterns(key: &Path, depth: usize) -> impl Iterator<Item = (PathBuf, Span)> {
    let bytes = key.as_os_str().as_encoded_bytes();
    let slashes = memchr::memrchr_iter(b'/', bytes).take(depth + 1).enumerate();
    let slashes = slashes.filter(|_| !bytes.contains(&b'*'));
    slashes.flat_map(move |(level, slash)| {
        let name = bytes[slash + 1..].split(|&byte| byte == b'/').next().unwrap_or_default();
        let spans = spans(name).into_iter().filter(move |span| level == 0 || span.is_date());
        spans.map(move |mut span| {
            span.range = span.range.start + slash + 1..span.range.end + slash + 1;
            (path_of(span.pattern(bytes)), span)
        })
    })
}

fn path_of(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}

fn is_date(chain: &[Link<'_>]) -> bool {
    chain.iter().all(|(.., span)| span.as_ref().is_some_and(Span::is_date))
}

/// Whether `older` fell silent when `newer` began. A buffer may be flushed a little late.
fn succeeds(older: &Log, newer: &Log) -> bool {
    let late = (SECOND / 10 + (newer.ended - newer.began) / 100).min(UNSEEN_SILENCE);
    older.is_archived || older.ended <= newer.began + late
}

/// `chain` is in the order in which its logs began.
fn judge(chain: &[Link<'_>], context: &Context<'_>) -> Verdict {
    let pairs = || chain.windows(2).map(|pair| (pair[0].1, pair[1].1));
    let is_in_turn = pairs().all(|(older, newer)| succeeds(older, newer));
    if chain.len() < 2 || !chain.iter().any(|(_, log, _)| log.has_live_file) {
        return Verdict::Apart;
    }
    if is_date(chain) {
        // `jan.log` and `may.log` may be two users.
        let words = [0, 1].map(|at| chain[at].2.as_ref().and_then(Span::word));
        let may_be_names =
            chain.len() == 2 && matches!(words, [Some(a), Some(b)] if a.abs_diff(b) > 1);
        return if is_in_turn || !may_be_names { Verdict::JoinAt(0) } else { Verdict::Apart };
    }
    if is_ring(chain) {
        return Verdict::JoinAt(0);
    }
    let is_apart = |(older, newer): &(&Log, &Log)| newer.began - older.began >= TOGETHER;
    let numbers: Vec<_> =
        chain.iter().map(|(.., span)| span.as_ref().map(|it| &it.fields)).collect();
    let latest = &numbers[numbers.len().saturating_sub(3)..];
    if !is_in_turn
        || pairs().filter(is_apart).count() * 2 < chain.len()
        || !(latest.is_sorted() || latest.iter().rev().is_sorted())
    {
        return Verdict::Apart;
    }
    let is_close = chain[1].1.began - chain[0].1.ended <= CLOSE_HANDOVER && numbers[0] < numbers[1];
    let was_read = chain.iter().any(|(key, ..)| context.followed.follows(key));
    match chain.get(if is_close { 1 } else { 2 }).filter(|(_, log, _)| !log.is_empty) {
        Some((_, log, _)) if was_read => Verdict::JoinAt(log.began + SILENCE),
        Some((_, log, _)) if log.began + UNSEEN_SILENCE <= context.now => Verdict::JoinAt(0),
        _ => Verdict::Apart,
    }
}

/// Whether the logs were last written in the order of their numbers, from some point round.
fn is_ring(chain: &[Link<'_>]) -> bool {
    let mut ends: Vec<_> = chain.iter().map(|(_, log, span)| (log.ended, span)).collect();
    ends.order_by_key(|&(ended, _)| ended);
    let [steps, falls] = [false, true].map(|only_falls| {
        let counts = |pair: &&[(i64, &Option<Span>)]| {
            let [a, b] = [0, 1].map(|at| pair[at].1.as_ref().map(|span| &span.fields));
            if only_falls { a > b } else { pair[1].0 - pair[0].0 >= RING.1 }
        };
        ends.windows(2).filter(counts).count()
    });
    // The newest may only just have begun.
    chain.len() >= RING.0 && steps + 2 >= chain.len() && falls <= 1
}

/// Keeps the new logs of a chain from becoming streams before `time`.
fn hold(
    chain: &[Link<'_>],
    time: i64,
    candidates: &mut [Candidate<'_>],
    context: &Context<'_>,
    scan: &mut Scan,
) {
    for (key, log, _) in chain.iter().filter(|(_, log, _)| log.has_live_file) {
        for &index in &log.files {
            // Sooner than `time`, since a write to an older file ends the wait.
            scan.look_again(&candidates[index].member, time.min(context.now + SECOND));
            if !context.followed.follows(key) {
                candidates[index].facts.wait = Some(Wait::Undecided);
            }
        }
    }
}

/// Takes a series apart if one of its files was appended to, long after another took over. The
/// stream goes with that file. Returns whether it did.
fn part(
    pattern: &Path,
    chain: &[Link<'_>],
    logs: &HashMap<PathBuf, Log>,
    candidates: &mut [Candidate<'_>],
    context: &Context<'_>,
    scan: &mut Scan,
) -> bool {
    let others = logs.get(pattern).into_iter().flat_map(|log| &log.files);
    let files = chain.iter().flat_map(|(_, log, _)| &log.files).chain(others.clone());
    let live: Vec<&Candidate<'_>> =
        files.map(|&at| &candidates[at]).filter(|it| it.is_live()).collect();
    let has_come_back = |file: &&&Candidate<'_>| {
        let Some(earlier) = file.earlier.filter(|it| it.is_of_this_run) else { return false };
        let took_over = |other: &&Candidate<'_>| {
            other.stat().id != file.stat().id
                && other.stat().modified > earlier.stat.modified
                && other.facts.began + SILENCE < file.stat().modified
        };
        file.stat().size > earlier.stat.size
            && live.iter().any(took_over)
            && !was_rewritten(file, pattern, context)
    };
    let back = live.iter().filter(has_come_back).min_by_key(|file| file.facts.began);
    let Some(heir) = back.filter(|_| !is_ring(chain)).map(|it| it.member.location.path.clone())
    else {
        return false;
    };
    for &index in others {
        let candidate = &mut candidates[index];
        let own = if candidate.is_live() { &candidate.member.location.path } else { &heir };
        (candidate.key, candidate.facts.tie) = (own.clone(), Tie::Name);
    }
    scan.regroup(pattern, &heir, None);
    true
}

fn was_rewritten(file: &Candidate<'_>, key: &Path, context: &Context<'_>) -> bool {
    let place = context.followed.traces(key).and_then(|traces| {
        let traces = traces.lock();
        Some(traces.iter().rfind(|trace| trace.id == file.stat().id)?.place.clone())
    });
    let probe = Probe::of(&file.member);
    place.zip(probe).is_some_and(|(place, probe)| !place.is_blank() && !probe.holds(&place))
}
