//! Sorts the files that a walk found into logs, each file into one log only.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::names::{family, stem};
use super::walk::{Files, Want};
use super::{Followed, Scan};
use crate::health::Skip;
use crate::source::file::listing::{FileId, Listing, Member, Role};
use crate::source::file::open::Location;

/// A file, and the log that its name puts it in.
struct Candidate {
    key: PathBuf,
    member: Member,
    want: Want,
    is_link: bool,
}

/// The log that each file was last seen in.
pub type Owners = HashMap<FileId, PathBuf>;

/// Fills `scan.logs`, and returns the keys of the logs whose file is a link.
pub fn group(
    found: Vec<Files>,
    followed: &dyn Followed,
    owners: &Owners,
    scan: &mut Scan,
) -> Vec<PathBuf> {
    let candidates = found.into_iter().flat_map(|files| by_name(&files, followed)).collect();
    let mut links = Vec::new();
    for mut candidate in without_duplicates(candidates, owners, scan) {
        if let Some(owner) = owners.get(&candidate.member.stat.id)
            && stays_with(owner, &candidate, followed)
        {
            candidate.key.clone_from(owner);
        } else if candidate.is_link && candidate.member.role == Role::Live {
            links.push(candidate.key.clone());
        }
        let Candidate { key, member, want, .. } = candidate;
        if member.role != Role::Live && want != Want::Neighbour {
            scan.skipped.insert(member.location.path.clone(), Skip::Rotated(key.clone()));
        }
        let listing = scan.logs.entry(key).or_insert_with(|| Listing::empty(scan.taken));
        listing.named |= want == Want::Named && member.role == Role::Live;
        listing.members.push(member);
    }
    scan.logs.retain(|key, listing| {
        sort(key, listing);
        let is_log = listing.current().is_some() || followed.follows(key);
        for member in
            listing.members.iter().filter(|member| !is_log && member.role == Role::Compressed)
        {
            if let Some(skip) = scan.skipped.get_mut(&member.location.path) {
                *skip = Skip::Binary("a compressed file".to_owned());
            }
        }
        is_log
    });
    links
}

/// Oldest first. Live files go by the dates in their names, which late writes do not disturb.
pub fn sort(key: &Path, listing: &mut Listing) {
    listing.members.sort_by(|a, b| match (a.role, b.role) {
        (Role::Live, Role::Live) => (a.location.path == key, &a.location.path)
            .cmp(&(b.location.path == key, &b.location.path)),
        (Role::Live, _) | (_, Role::Live) => a.role.cmp(&b.role),
        _ => (a.stat.modified, a.role, &b.real).cmp(&(b.stat.modified, b.role, &a.real)),
    });
}

fn by_name(directory: &Files, followed: &dyn Followed) -> Vec<Candidate> {
    let Files { path, real, undated, files } = directory;
    let is_log = |name: &OsStr| {
        let at = files.binary_search_by(|file| file.name.as_os_str().cmp(name));
        at.is_ok_and(|at| files[at].want != Want::Neighbour)
            || followed.follows(&undated.join(name))
    };
    let families: Vec<(OsString, Role)> =
        files.iter().map(|file| family(&file.name, is_log)).collect();
    let mut wanted = BTreeMap::<&OsStr, usize>::new();
    for (file, (log, _)) in files.iter().zip(&families) {
        *wanted.entry(log).or_default() += usize::from(file.want != Want::Neighbour);
    }
    let mut candidates = Vec::new();
    for (file, (log, role)) in files.iter().zip(&families) {
        let own_path = path.join(&file.name);
        // Someone who names `app.log.1` and nothing else of its family means that very file.
        let stands_alone =
            (file.want == Want::Named && wanted[log.as_os_str()] == 1 && !is_log(log))
                || (file.want != Want::Neighbour && followed.follows(&own_path));
        let key = if stands_alone { own_path.clone() } else { undated.join(log) };
        let role = if stands_alone { Role::Live } else { *role };
        if file.want != Want::Neighbour || role != Role::Live {
            let member = Member {
                location: Location::of(own_path),
                real: real.join(&file.name),
                stat: file.stat,
                role,
            };
            candidates.push(Candidate { key, member, want: file.want, is_link: file.is_link });
        }
    }
    candidates
}

/// Of several names for one file, keeps the one it is already read under, or else a real one.
fn without_duplicates(
    candidates: Vec<Candidate>,
    owners: &Owners,
    scan: &mut Scan,
) -> Vec<Candidate> {
    let rank = |candidate: &Candidate| {
        let is_owner = owners.get(&candidate.member.stat.id) == Some(&candidate.key);
        (is_owner, candidate.want != Want::Neighbour, !candidate.is_link)
    };
    let mut kept: Vec<Candidate> = Vec::with_capacity(candidates.len());
    let mut places = HashMap::with_capacity(candidates.len());
    for mut candidate in candidates {
        match places.entry(candidate.member.stat.id) {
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

/// Whether a file that was renamed out of the log `owner` still counts there. It does, so that its
/// bytes count once, unless the old name was only a place to prepare it.
fn stays_with(owner: &Path, candidate: &Candidate, followed: &dyn Followed) -> bool {
    // Without a time of birth, this could as well be a new file on a reused inode.
    if owner == candidate.key
        || candidate.member.stat.id.born.is_none()
        || !followed.is_watched(owner)
    {
        return false;
    }
    let (old, new) =
        (owner.file_name().unwrap_or_default(), candidate.key.file_name().unwrap_or_default());
    let old_bytes = old.as_encoded_bytes();
    let was_temporary = old_bytes.starts_with(b".")
        || (old != new && old_bytes.starts_with(new.as_encoded_bytes()));
    let replaces_another = followed.follows(&candidate.key) && stem(old) != stem(new);
    candidate.member.role != Role::Live || !(was_temporary || replaces_another)
}
