//! Opens a file without lending our privileges to whoever planted a link on the way to it.
//!
//! The path is walked a component at a time, from descriptor to descriptor, so what was checked
//! is what is opened, whatever is renamed meanwhile.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{self, Mode, OFlags};
use rustix::io::Errno;

use super::listing::FileId;
use super::skip::Skip;

/// The kernel's own limit.
const MAX_LINKS: usize = 40;
/// Permission bits for both the group and others, as we cannot know who is in the group.
const ALL_MAY_READ: u32 = 0o044;
const ALL_MAY_SEARCH: u32 = 0o011;

/// The way to a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Route {
    pub path: PathBuf,
    /// Not the file that `path` leads to, but the one of this name next to it. Going by way of
    /// the link keeps its owner from reading the target's rotated siblings through us.
    pub beside: Option<OsString>,
}

impl Route {
    pub fn to(path: PathBuf) -> Self {
        Self { path, beside: None }
    }

    /// Opens a regular file or a FIFO for reading, without blocking.
    pub fn open(&self) -> Result<(File, Metadata), Skip> {
        let mut walk = Walk::default();
        let mut directory = handle(fs::CWD, OsStr::new("/"), OFlags::PATH)?;
        let mut beside = self.beside.clone();
        walk.push(&self.path);
        while let Some(name) = walk.ahead.pop() {
            walk.search(&directory.1)?;
            let mut follow = OFlags::NOFOLLOW;
            let mut entry = handle(&directory.0, &name, OFlags::PATH | follow)?;
            if entry.1.is_symlink() {
                if fs::fstatfs(&entry.0)?.f_type != fs::PROC_SUPER_MAGIC {
                    walk.follow(&entry.0, entry.1.uid())?;
                    continue;
                }
                // Only the kernel can follow /proc/PID/fd/N, and where it leads is ours alone.
                walk.forbid_planters(|_| true)?;
                follow = OFlags::empty();
                entry = handle(&directory.0, &name, OFlags::PATH)?;
            }
            if !walk.ahead.is_empty() {
                directory = entry;
            } else if let Some(sibling) = beside.take() {
                walk.ahead.push(sibling);
            } else {
                // Merely opening a device can set it off.
                check_type(&entry.1)?;
                let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | follow;
                let (file, metadata) = handle(&directory.0, &name, flags)?;
                check_type(&metadata)?;
                walk.check_reader(&file, &metadata, &directory.1)?;
                return Ok((file, metadata));
            }
        }
        Err(Skip::Missing)
    }
}

/// Whether links of this user lead only where we are meant to go.
pub(super) fn is_trusted(user: u32) -> bool {
    user == 0 || user == rustix::process::geteuid().as_raw()
}

pub(super) fn check_type(metadata: &Metadata) -> Result<(), Skip> {
    match metadata.file_type() {
        kind if kind.is_file() || kind.is_fifo() => Ok(()),
        kind if kind.is_dir() => Err(Skip::Special("a directory")),
        kind if kind.is_socket() => Err(Skip::Special("a socket")),
        _ => Err(Skip::Special("a device")),
    }
}

fn handle(
    directory: impl std::os::fd::AsFd,
    name: &OsStr,
    flags: OFlags,
) -> Result<(File, Metadata), Skip> {
    let file = File::from(fs::openat(directory, name, flags | OFlags::CLOEXEC, Mode::empty())?);
    let metadata = file.metadata()?;
    Ok((file, metadata))
}

/// The owner of a link that was followed.
struct Planter {
    user: u32,
    /// How many directories were searched on the way to the link. Its owner got that far too.
    reached: usize,
}

#[derive(Default)]
struct Walk {
    /// The components still to go, last first.
    ahead: Vec<OsString>,
    searched: Vec<FileId>,
    planters: Vec<Planter>,
    links: usize,
}

impl Walk {
    fn push(&mut self, path: &Path) {
        self.ahead.extend(path.iter().rev().map(OsStr::to_owned));
    }

    fn follow(&mut self, link: &File, user: u32) -> Result<(), Skip> {
        self.links += 1;
        if self.links > MAX_LINKS {
            return Err(Errno::LOOP.into());
        }
        if !is_trusted(user) {
            self.planters.push(Planter { user, reached: self.searched.len() });
        }
        let target = fs::readlinkat(link, "", Vec::new())?;
        self.push(Path::new(OsStr::from_bytes(target.as_bytes())));
        Ok(())
    }

    fn search(&mut self, directory: &Metadata) -> Result<(), Skip> {
        let id = FileId::of(directory);
        if directory.mode() & ALL_MAY_SEARCH != ALL_MAY_SEARCH {
            self.forbid_planters(|planter| {
                planter.user != directory.uid() && !self.searched[..planter.reached].contains(&id)
            })?;
        }
        self.searched.push(id);
        Ok(())
    }

    fn check_reader(
        &self,
        file: &File,
        metadata: &Metadata,
        directory: &Metadata,
    ) -> Result<(), Skip> {
        let has_hard_links = metadata.nlink() > 1;
        if (self.planters.is_empty() && !has_hard_links) || is_public(file, metadata) {
            return Ok(());
        }
        self.forbid_planters(|planter| planter.user != metadata.uid())?;
        // A hard link does not say who made it: anyone who can write to the directory may have.
        let is_shared = directory.mode() & 0o022 != 0;
        let is_foreign = !is_trusted(directory.uid()) && directory.uid() != metadata.uid();
        if has_hard_links && (is_shared || is_foreign) {
            return Err(Skip::PlantedHardLink);
        }
        Ok(())
    }

    fn forbid_planters(&self, is_barred: impl Fn(&Planter) -> bool) -> Result<(), Skip> {
        let barred = self.planters.iter().find(|planter| is_barred(planter));
        barred.map_or(Ok(()), |planter| Err(Skip::PlantedLink(planter.user)))
    }
}

/// An access list can deny one user what the mode grants to all.
fn is_public(file: &File, metadata: &Metadata) -> bool {
    let no_room: &mut [u8] = &mut [];
    metadata.mode() & ALL_MAY_READ == ALL_MAY_READ
        && fs::fgetxattr(file, "system.posix_acl_access", no_room).is_err()
}
