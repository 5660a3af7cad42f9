//! Sorts the files that a walk found into logs, each file into one log only.
//!
//! Names make the first suggestion. A file that we know stays in its log, and the other steps
//! correct the rest by what files hold and when they were written.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::candidate::{Candidate, Context};
use super::names::{bases, family, is_tai64n, stem};
use super::sightings::Tie;
use super::spans::{natural_order, spans};
use super::walk::{Files, Want};
use super::{Scan, growth, parts, series, waiting};
use crate::health::{Skip, Wait};
use crate::sorting::Sort;
use crate::source::file::listing::{FileId, Listing, Member, Role};
use crate::source::file::open::Location;

/// Fills in `scan`, and returns the keys of the logs whose file is a link.
pub fn group(found: Vec<Files>, context: &Context<'_>, scan: &mut Scan) -> Vec<PathBuf> {
    let candidates = found.iter().flat_map(|files| by_name(files, context)).collect();
    let mut candidates = without_duplicates(candidates, scan);
    let is_open: Vec<bool> = candidates.iter_mut().map(|it| !keep_place(it, context)).collect();
    parts::find(&mut candidates, &is_open, context, scan);
    growth::promote(&mut candidates, context, scan);
    let series = series::join(&mut candidates, context, scan);
    waiting::leave_out(&mut candidates, context, scan);
    note_regroupings(&candidates, context, scan);

    let mut links = Vec::new();
    for candidate in candidates {
        scan.sightings.insert(candidate.stat().id, candidate.sighting());
        let path = &candidate.member.location.path;
        scan.skipped.extend(candidate.skip().map(|skip| (path.clone(), skip)));
        if !candidate.is_placed() {
            continue;
        }
        let Candidate { key, mut member, want, is_link, facts, .. } = candidate;
        (member.is_new, member.past) = (facts.is_new, facts.past);
        if is_link && member.role == Role::Live {
            links.push(key.clone());
        }
        let is_series = series.contains(&key);
        let listing = scan.logs.entry(key).or_insert_with(|| Listing::empty(scan.taken));
        listing.named |= want == Want::Named && member.role == Role::Live;
        listing.is_series = is_series;
        listing.members.push(member);
    }
    scan.logs.iter_mut().for_each(|(key, listing)| sort(key, listing));
    links
}

/// Oldest first. Live files go by the dates in their names, which late writes do not disturb. The
/// names of a series may come round again, so there they go by their times.
pub fn sort(key: &Path, listing: &mut Listing) {
    let is_series = listing.is_series;
    let rank = |it: &Member| (it.location.path == key, is_series.then_some(it.stat.modified));
    listing.members.order_by(|a, b| match (a.role, b.role) {
        (Role::Live, Role::Live) => rank(a).cmp(&rank(b)).then_with(|| {
            let [a, b] = [a, b].map(|it| it.location.path.as_os_str().as_encoded_bytes());
            natural_order(a, b)
        }),
        (Role::Live, _) | (_, Role::Live) => a.role.cmp(&b.role),
        _ => (a.stat.modified, a.role, &b.real).cmp(&(b.stat.modified, b.role, &a.real)),
    });
}

fn by_name<'a>(directory: &Files, context: &Context<'a>) -> Vec<Candidate<'a>> {
    let (Files { path, real, undated, files, depth }, followed) = (directory, context.followed);
    let aliases = aliases(directory);
    let is_log = |name: &OsStr| {
        let at = files.binary_search_by(|file| file.name.as_os_str().cmp(name));
        !aliases.contains(name)
            && (at.is_ok_and(|at| files[at].want != Want::Neighbour)
                || followed.follows(&undated.join(name)))
    };
    let families: Vec<(OsString, Role)> =
        files.iter().map(|file| family(&file.name, is_log)).collect();
    let mut wanted = HashMap::<&OsStr, usize>::new();
    for (file, (log, _)) in files.iter().zip(&families) {
        *wanted.entry(log).or_default() += usize::from(file.want != Want::Neighbour);
    }
    let mut candidates = Vec::new();
    for (file, (log, role)) in files.iter().zip(&families) {
        let own_path = path.join(&file.name);
        let has_base = || bases(log).iter().any(|base| is_log(&base.name));
        // Someone who names `app.log.1` and nothing else of its family means that very file.
        let is_named_alone =
            file.want == Want::Named && wanted[log.as_os_str()] == 1 && !is_log(log) && !has_base();
        let is_followed_alone = *log != file.name
            && file.want != Want::Neighbour
            && followed.follows(&own_path)
            && (file.want == Want::Named || !is_tai64n(&file.name));
        let stands_alone = is_named_alone || is_followed_alone;
        let key = if stands_alone { own_path.clone() } else { undated.join(log) };
        let role = if stands_alone { Role::Live } else { *role };
        if file.want != Want::Neighbour || role != Role::Live || has_base() {
            let member =
                Member::new(Location::of(own_path), real.join(&file.name), file.stat, role);
            candidates.push(Candidate {
                is_link: file.is_link,
                is_alias: aliases.contains(file.name.as_os_str()),
                stands_alone: stands_alone || (file.want == Want::Named && !has_base()),
                depth: *depth,
                ..Candidate::new(key, member, file.want, context)
            });
        }
    }
    candidates
}

/// The names, such as `app.log` for today's file, that are links to a dated or numbered one.
fn aliases(Files { files, .. }: &Files) -> HashSet<&OsStr> {
    let wanted = || files.iter().filter(|file| file.want != Want::Neighbour);
    let is_plain = |name: &OsStr| spans(name.as_encoded_bytes()).is_empty();
    let mut names = HashMap::<FileId, usize>::with_capacity(files.len());
    wanted().for_each(|file| *names.entry(file.stat.id).or_default() += 1);
    let shared = || wanted().filter(|file| names[&file.stat.id] > 1);
    let targets: HashSet<FileId> =
        shared().filter(|it| !it.is_link && !is_plain(&it.name)).map(|it| it.stat.id).collect();
    let aliases = shared().filter(|it| it.is_link || is_plain(&it.name));
    aliases.filter(|it| targets.contains(&it.stat.id)).map(|it| it.name.as_os_str()).collect()
}

/// Of several names for one file, keeps the one it is already read under, or else a real one.
fn without_duplicates<'a>(candidates: Vec<Candidate<'a>>, scan: &mut Scan) -> Vec<Candidate<'a>> {
    let rank = |it: &Candidate<'_>| {
        (!it.is_alias, it.owner() == Some(&it.key), it.want != Want::Neighbour, !it.is_link)
    };
    let mut kept: Vec<Candidate<'a>> = Vec::with_capacity(candidates.len());
    let mut places = HashMap::with_capacity(candidates.len());
    for mut candidate in candidates {
        match places.entry(candidate.stat().id) {
            Entry::Vacant(place) => {
                place.insert(kept.len());
                kept.push(candidate);
            }
            Entry::Occupied(place) => {
                let winner = &mut kept[*place.get()];
                if rank(&candidate) > rank(winner) {
                    std::mem::swap(winner, &mut candidate);
                }
                let (path, original) =
                    (candidate.member.location.path, &winner.member.location.path);
                if path != *original && candidate.want != Want::Neighbour {
                    scan.skipped.insert(path, Skip::Duplicate(original.clone()));
                }
            }
        }
    }
    kept
}

/// Puts a file that we know where it was, so that its bytes count once. Returns `false` if its place
/// is yet to be found.
fn keep_place(candidate: &mut Candidate<'_>, context: &Context<'_>) -> bool {
    let (was_renamed, has_changed) = (candidate.was_renamed(), candidate.has_changed());
    let facts = &mut candidate.facts;
    let wait = facts.wait.take();
    facts.is_promoted &= !was_renamed;
    facts.is_compressed |= candidate.member.role == Role::Compressed;
    if facts.is_compressed && !candidate.stands_alone {
        candidate.member.role = Role::Compressed;
    }
    let Some(owner) = candidate.owner().filter(|owner| context.followed.is_watched(owner)) else {
        // Looking into a file again would tell nothing new.
        let is_settled = matches!(wait, Some(Wait::Orphan | Wait::Dead | Wait::Bookkeeping));
        return is_settled && !has_changed && !was_renamed;
    };
    let tie = candidate.facts.tie;
    if owner == candidate.key || series::may_belong_to(candidate, owner) {
        if candidate.is_live() || !matches!(tie, Tie::Copy { .. }) {
            candidate.facts.tie = Tie::Name;
        }
        let was_empty = candidate.earlier.is_some_and(|earlier| earlier.stat.size == 0);
        return candidate.is_live() || !(was_empty && has_changed);
    }
    if matches!(tie, Tie::Copy { .. } | Tie::Guess) && !was_live_before(candidate, owner, context) {
        if has_changed || (was_renamed && context.followed.follows(&candidate.key)) {
            return false;
        }
        candidate.retire_into(owner, tie);
        return true;
    }
    if has_left(candidate, owner, context) {
        candidate.facts.tie = Tie::Name;
        return true;
    }
    let name = candidate.key.file_name().unwrap_or_default();
    if !candidate.is_live()
        || tie == Tie::Scheme
        || bases(name).iter().any(|it| owner.ends_with(&it.name))
    {
        candidate.retire_into(owner, Tie::Read);
    }
    owner.clone_into(&mut candidate.key);
    candidate.facts.tie = if tie == Tie::Scheme { tie } else { Tie::Read };
    true
}

/// Whether a file that was taken for an earlier one of the log `owner` has been read as such, and is
/// older than the live one. Further writes to it are then late ones.
fn was_live_before(candidate: &Candidate<'_>, owner: &Path, context: &Context<'_>) -> bool {
    let id = candidate.stat().id;
    candidate.has_changed()
        && context.followed.traces(owner).is_some_and(|traces| {
            let traces = traces.lock();
            traces.iter().any(|trace| trace.id == id)
                && traces.last().is_some_and(|live| live.id != id && live.id.born >= id.born)
        })
}

/// Whether a file no longer counts in the log `owner`, though it was read there.
fn has_left(candidate: &Candidate<'_>, owner: &Path, context: &Context<'_>) -> bool {
    let [old, new] = [owner, &candidate.key].map(|key| key.file_name().unwrap_or_default());
    let replaces_another = candidate.was_renamed()
        && context.followed.follows(&candidate.key)
        && stem(old) != stem(new);
    is_tai64n(old) || (candidate.is_live() && (replaces_another || was_temporary(candidate, owner)))
}

/// Whether the old name was only a place to prepare the file.
fn was_temporary(candidate: &Candidate<'_>, owner: &Path) -> bool {
    let [old, new] =
        [owner, &candidate.key].map(|key| key.file_name().unwrap_or_default().as_encoded_bytes());
    candidate.was_renamed()
        && candidate.member.location.path == candidate.key
        && ((old.starts_with(b".") && !new.starts_with(b"."))
            || (old != new && old.starts_with(new)))
}

fn note_regroupings(candidates: &[Candidate<'_>], context: &Context<'_>, scan: &mut Scan) {
    for candidate in candidates.iter().filter(|candidate| candidate.is_placed()) {
        let Some(owner) = candidate.owner().filter(|owner| *owner != candidate.key) else {
            continue;
        };
        if context.followed.is_watched(owner) {
            let is_whole =
                was_temporary(candidate, owner) || owner.file_name().is_some_and(is_tai64n);
            scan.regroup(owner, &candidate.key, (!is_whole).then_some(candidate.stat().id));
        }
    }
}
