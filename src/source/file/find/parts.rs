//! Finds the log that a new file is a part of, where its name does not settle that.
//!
//! What it holds is proof. Failing that, its name may point to a *base* log, as `old/app-3.log.gz`
//! does to `app.log`, and its times must then fit a file that was rotated out of that log.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Scan;
use super::candidate::{Candidate, Context, TOGETHER, live_files};
use super::names::{Base, bases, without_compression};
use super::originals::{Likeness, Originals};
use super::sightings::Tie;
use super::spans::skeleton;
use super::walk::Want;
use crate::health::Wait;
use crate::source::file::listing::{Member, Past, Role, SECOND};
use crate::source::file::pods::PodLog;
use crate::source::file::probe::{self, Probe};

/// A copy that still grows this long after it was whole is a log that gets the same lines.
const COPY_SETTLES: i64 = SECOND;
/// How long a file that ends like a log is given to turn out to be temporary.
const EXCERPT_WAIT: i64 = 5 * SECOND;
/// The longest that a copy takes to make, and that a renamed file goes on being written.
const ROTATION_TAKES: i64 = 60 * SECOND;
/// A shorter run of the same bytes may be a banner, and is measured again.
pub const LONGEST_BANNER: u64 = 64 << 10;

/// Places the `candidates` for which `is_open` says so.
pub fn find(
    candidates: &mut [Candidate<'_>],
    is_open: &[bool],
    context: &Context<'_>,
    scan: &mut Scan,
) {
    let is_in_question = |(index, candidate): (usize, &Candidate<'_>)| {
        (is_open[index] && !candidate.stands_alone).then_some(index)
    };
    let open: Vec<usize> = candidates.iter().enumerate().filter_map(is_in_question).collect();
    if open.is_empty() {
        return;
    }
    let (live, by_name) = (live_files(candidates), OnceCell::new());
    let logs = Logs { context, live, by_name, originals: Originals::new(context.followed) };
    let unproven: Vec<usize> =
        open.into_iter().filter(|&index| !logs.look_into(candidates, index, scan)).collect();
    logs.guess(candidates, &unproven, scan);
}

struct Logs<'a> {
    context: &'a Context<'a>,
    live: HashMap<PathBuf, Member>,
    /// The keys, by their last component.
    by_name: OnceCell<HashMap<OsString, HashSet<PathBuf>>>,
    originals: Originals<'a>,
}

/// A log that a file's name points to.
struct BaseLog {
    key: PathBuf,
    is_dated: bool,
}

impl Logs<'_> {
    fn exists(&self, key: &Path) -> bool {
        self.live.contains_key(key) || self.context.followed.is_watched(key)
    }

    /// Returns whether that settles where the file belongs.
    fn look_into(&self, candidates: &mut [Candidate<'_>], index: usize, scan: &mut Scan) -> bool {
        let was = std::mem::replace(&mut candidates[index].facts.tie, Tie::Name);
        let candidate = &candidates[index];
        let base = self.base_of(candidate).map(|base| base.key);
        let is_part_by_name = !candidate.is_live() && self.exists(&candidate.key) && base.is_none();
        let is_expected =
            self.context.followed.follows(&candidate.key) || PodLog::of(&candidate.key).is_some();
        if candidate.is_live() && is_expected && base.is_none() {
            return true;
        }
        if candidate.stat().size == 0 {
            // Its first bytes will tell whether it is a log, a copy or an archive.
            if !candidate.is_live() || base.is_some() {
                candidates[index].facts.wait = Some(Wait::Empty);
            }
            return true;
        }
        let changed = candidate.stat().changed;
        let traces = base.as_ref().and_then(|base| self.context.followed.traces(base));
        let last_read = traces.and_then(|traces| Some(traces.lock().last()?.modified));
        let has_appeared =
            self.context.since.into_iter().chain(last_read).any(|time| changed >= time);
        if !has_appeared || is_part_by_name || candidate.want == Want::Neighbour && base.is_none() {
            let candidate = &mut candidates[index];
            if !candidate.facts.is_compressed
                && candidate.member.open().is_some_and(|file| probe::is_compressed(&file))
            {
                (candidate.facts.is_compressed, candidate.member.role) = (true, Role::Compressed);
            }
            return is_part_by_name;
        }
        let Some(probe) = Probe::of(&candidate.member) else { return false };
        let found = self.original_of((candidates, index), &probe, base, scan);
        let candidate = &mut candidates[index];
        if probe.is_compressed {
            (candidate.facts.is_compressed, candidate.member.role) = (true, Role::Compressed);
        }
        match found {
            Some((_, Likeness::Continuation(length))) => candidate.facts.past = counted(length),
            Some((key, likeness)) => match copy_tie(candidate, was, likeness) {
                Some(tie) => candidate.retire_into(&key, tie),
                None => candidate.facts.past = counted(earlier_size(candidate)),
            },
            None if matches!(was, Tie::Copy { .. }) => {
                candidate.facts.past = counted(earlier_size(candidate));
            }
            None if has_disproved_a_guess(candidate) => {
                let unread = Past::Unread(earlier_size(candidate));
                candidate.facts.past = Some(unread).filter(|_| !candidate.facts.is_new);
                return false;
            }
            None => {
                let due = candidate.facts.began + EXCERPT_WAIT;
                let may_wait = candidate.is_live() && !is_expected && !candidate.has_lived();
                if !(may_wait && self.context.now < due && self.originals.is_excerpt(&probe)) {
                    return false;
                }
                candidate.facts.wait = Some(Wait::Undecided);
                scan.look_again(&candidate.member, due.min(self.context.now + SECOND));
            }
        }
        true
    }

    fn original_of(
        &self,
        (candidates, index): (&[Candidate<'_>], usize),
        probe: &Probe,
        base: Option<PathBuf>,
        scan: &mut Scan,
    ) -> Option<(PathBuf, Likeness)> {
        let candidate = &candidates[index];
        let outline = |key: &Path| skeleton(key.as_os_str().as_encoded_bytes());
        let own_outline = outline(&candidate.key);
        // A job may print the same at each run.
        let others = self.originals.that_begin_like(probe).into_iter();
        let others = others.filter(|key| outline(key) != own_outline);
        base.as_deref().into_iter().chain(others).find_map(|key| {
            let live = self.live.get(key);
            let likeness = self.originals.compare((candidates, index), probe, key, live);
            let is_proof = match likeness {
                Likeness::Own | Likeness::Copy(_) | Likeness::Continuation(_) => true,
                Likeness::Replacement { is_proven } => {
                    is_proven || probe.is_compressed || base.as_deref() == Some(key)
                }
                Likeness::Twin | Likeness::Unlike => false,
            };
            scan.need(key);
            is_proof.then(|| (key.to_owned(), likeness))
        })
    }

    /// The nearest log in the file's directory or above it. For a new file, one elsewhere will do
    /// if no other has its name.
    fn base_of(&self, candidate: &Candidate<'_>) -> Option<BaseLog> {
        let name = candidate.key.file_name()?;
        let mut bases = bases(name);
        if !candidate.is_live() && !self.exists(&candidate.key) {
            bases.push(Base { name: name.to_owned(), is_dated: true });
        }
        let path = &candidate.member.location.path;
        let mut directories = candidate.key.parent().into_iter().chain(path.ancestors().skip(1));
        let above = directories.find_map(|directory| {
            let log =
                |base: &Base| BaseLog { key: directory.join(&base.name), is_dated: base.is_dated };
            bases.iter().map(log).find(|log| self.exists(&log.key))
        });
        let elsewhere = || {
            bases.iter().filter(|_| candidate.facts.is_new).find_map(|base| {
                let keys = self.by_name().get(&base.name).filter(|keys| keys.len() == 1)?;
                Some(BaseLog { key: keys.iter().next()?.clone(), is_dated: base.is_dated })
            })
        };
        above.or_else(elsewhere)
    }

    fn by_name(&self) -> &HashMap<OsString, HashSet<PathBuf>> {
        self.by_name.get_or_init(|| {
            let mut by_name = HashMap::<OsString, HashSet<PathBuf>>::new();
            for (key, _) in self.context.followed.all() {
                let name = key.file_name().unwrap_or_default().to_owned();
                by_name.entry(name).or_default().insert(key.to_owned());
            }
            by_name
        })
    }

    fn guess(&self, candidates: &mut [Candidate<'_>], unproven: &[usize], scan: &mut Scan) {
        let scheme = |it: &Candidate<'_>| {
            skeleton(without_compression(it.member.real.as_os_str().as_encoded_bytes()))
        };
        let is_proven = |it: &&Candidate<'_>| match it.facts.tie {
            Tie::Name => false,
            Tie::Guess => it.facts.is_compressed,
            Tie::Read | Tie::Copy { .. } | Tie::Scheme => !it.is_live(),
        };
        // A file that is named in the same way as one that is known to be a part may be one, too.
        let schemes: HashMap<Vec<u8>, PathBuf> =
            candidates.iter().filter(is_proven).map(|it| (scheme(it), it.key.clone())).collect();
        let mut guesses = Vec::new();
        for &index in unproven {
            let candidate = &candidates[index];
            let by_scheme = schemes.get(&scheme(candidate)).filter(|key| **key != candidate.key);
            let base = by_scheme.map(|key| BaseLog { key: key.clone(), is_dated: true });
            if let Some(base) = base.or_else(|| self.base_of(candidate)) {
                scan.need(&base.key);
                let live_born = self.live.get(&base.key).and_then(|live| live.stat.id.birth());
                if by_scheme.is_some() && live_born.is_some_and(|born| candidate.facts.began < born)
                {
                    guesses.push((index, base.key, Tie::Scheme));
                } else if !has_disproved_a_guess(candidate) && self.has_come_from(candidate, &base)
                {
                    guesses.push((index, base.key, Tie::Guess));
                }
            }
        }
        // Where one dated file is live, the earlier ones are its own past.
        let guessed: HashSet<usize> = guesses.iter().map(|(index, ..)| *index).collect();
        let is_alive = |(index, it): &(usize, &Candidate<'_>)| {
            it.is_live() && it.is_placed() && !guessed.contains(index)
        };
        let alive: HashSet<PathBuf> =
            candidates.iter().enumerate().filter(is_alive).map(|(_, it)| it.key.clone()).collect();
        for (index, key, tie) in guesses {
            let candidate = &mut candidates[index];
            if !alive.contains(&candidate.key) && !self.context.followed.is_watched(&candidate.key)
            {
                candidate.retire_into(&key, tie);
            }
        }
    }

    /// Whether the file's times fit one that was renamed or copied from the live file of `base`.
    fn has_come_from(&self, candidate: &Candidate<'_>, base: &BaseLog) -> bool {
        let Some(live) = self.live.get(&base.key) else { return true };
        let (modified, began) = (candidate.stat().modified, candidate.facts.began);
        if candidate.facts.is_compressed {
            return true;
        }
        let Some(live_born) = live.stat.id.birth().map(|born| born.min(live.stat.modified)) else {
            return base.is_dated && modified <= live.stat.modified;
        };
        let traces = self.context.followed.traces(&base.key).map(|traces| traces.lock().clone());
        let has_rotated = traces.as_ref().filter(|traces| !traces.is_empty()).map(|traces| {
            let mut of_live = traces.iter().filter(|trace| trace.id == live.stat.id);
            let place = of_live.next_back().map(|trace| &trace.place);
            !place.zip(Probe::of(live)).is_some_and(|(place, live)| {
                live.holds(place) && !place.may_have_begun_after(modified)
            })
        });
        // By a number alone, it may as well be a second program that was started with the first.
        let is_likely = base.is_dated || has_rotated == Some(true);
        let was_renamed = modified < live_born
            || (began <= live_born
                && modified <= live_born + ROTATION_TAKES
                && (modified - began > ROTATION_TAKES
                    || (is_likely && has_rotated != Some(false))));
        let was_copied = has_rotated != Some(false)
            && modified <= live.stat.modified
            && modified - began < ROTATION_TAKES
            && (is_likely || began - live_born >= TOGETHER);
        was_renamed || was_copied
    }
}

fn has_disproved_a_guess(candidate: &Candidate<'_>) -> bool {
    let was_guessed = candidate.earlier.is_some_and(|earlier| earlier.facts.tie == Tie::Guess);
    was_guessed && candidate.has_changed() && !candidate.facts.is_compressed
}

/// `None` if the file has turned out to be no copy, but a log that gets the same lines.
pub fn copy_tie(candidate: &Candidate<'_>, was: Tie, likeness: Likeness) -> Option<Tie> {
    let (size, modified) = (candidate.stat().size, candidate.stat().modified);
    let (whole, completed) = match (was, likeness) {
        (_, Likeness::Own) if was != Tie::Guess => return Some(Tie::Read),
        (Tie::Copy { whole, completed }, Likeness::Copy(_)) => (whole, completed),
        (_, Likeness::Copy(whole)) => (whole, None),
        (_, Likeness::Replacement { .. }) => (u64::MAX, None),
        _ => return None,
    };
    let goes_on = size > whole && completed.is_some_and(|time| modified > time + COPY_SETTLES);
    let completed = completed.or((size >= whole).then_some(modified));
    (!goes_on).then_some(Tie::Copy { whole, completed })
}

pub fn earlier_size(candidate: &Candidate<'_>) -> u64 {
    candidate.earlier.map_or(0, |earlier| earlier.stat.size).min(candidate.stat().size)
}

pub fn counted(length: u64) -> Option<Past> {
    (length > LONGEST_BANNER).then_some(Past::Counted(length))
}
