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

use crate::health::Skip;

/// The kernel's own limit.
const MAX_LINKS: usize = 40;
/// Permission bits for both the group and others, as we cannot know who is in the group.
const ALL_MAY_READ: u32 = 0o044;
const ALL_MAY_SEARCH: u32 = 0o011;

/// How to reach a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub path: PathBuf,
    /// Not the file that `path` leads to, but the one of this name next to it. Going by way of
    /// the link keeps its owner from reading the target's rotated siblings through us.
    pub beside: Option<OsString>,
}

impl Location {
    pub fn of(path: PathBuf) -> Self {
        Self { path, beside: None }
    }

    /// Opens a regular file or a FIFO for reading, without blocking.
    pub fn open(&self) -> Result<(File, Metadata), Skip> {
        let mut walk = Walk::default();
        let mut directory = open_at(fs::CWD, OsStr::new("/"), OFlags::PATH)?;
        let mut beside = self.beside.clone();
        walk.push(&self.path);
        while let Some(name) = walk.remaining.pop() {
            walk.search(&directory.1)?;
            let mut follow = OFlags::NOFOLLOW;
            let mut entry = open_at(&directory.0, &name, OFlags::PATH | follow)?;
            if entry.1.is_symlink() {
                if fs::fstatfs(&entry.0)?.f_type != fs::PROC_SUPER_MAGIC {
                    walk.follow(&entry.0, entry.1.uid())?;
                    continue;
                }
                // Only the kernel can follow /proc/PID/fd/N, and where it leads is ours alone.
                walk.refuse_owners(|_| true)?;
                follow = OFlags::empty();
                entry = open_at(&directory.0, &name, OFlags::PATH)?;
            }
            if !walk.remaining.is_empty() {
                directory = entry;
            } else if let Some(sibling) = beside.take() {
                walk.remaining.push(sibling);
            } else {
                // Merely opening a device can have effects, such as rewinding a tape.
                check_type(&entry.1)?;
                let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | follow;
                let (file, metadata) = open_at(&directory.0, &name, flags)?;
                check_type(&metadata)?;
                walk.check_reader(&file, &metadata, &directory.1)?;
                return Ok((file, metadata));
            }
        }
        Err(Skip::Missing)
    }
}

/// Whether links of this user lead only where we are meant to go.
pub fn is_trusted(user: u32) -> bool {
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

fn open_at(
    directory: impl std::os::fd::AsFd,
    name: &OsStr,
    flags: OFlags,
) -> Result<(File, Metadata), Skip> {
    let file = File::from(fs::openat(directory, name, flags | OFlags::CLOEXEC, Mode::empty())?);
    let metadata = file.metadata()?;
    Ok((file, metadata))
}

/// The untrusted owner of a link that was followed.
struct LinkOwner {
    user: u32,
    /// How many directories were searched on the way to the link. Its owner got that far too.
    reached: usize,
}

#[derive(Default)]
struct Walk {
    /// The components still to go, last first.
    remaining: Vec<OsString>,
    /// By device and inode.
    searched: Vec<(u64, u64)>,
    link_owners: Vec<LinkOwner>,
    links: usize,
}

impl Walk {
    fn push(&mut self, path: &Path) {
        self.remaining.extend(path.iter().rev().map(OsStr::to_owned));
    }

    fn follow(&mut self, link: &File, user: u32) -> Result<(), Skip> {
        self.links += 1;
        if self.links > MAX_LINKS {
            return Err(Errno::LOOP.into());
        }
        if !is_trusted(user) {
            self.link_owners.push(LinkOwner { user, reached: self.searched.len() });
        }
        let target = fs::readlinkat(link, "", Vec::new())?;
        self.push(Path::new(OsStr::from_bytes(target.as_bytes())));
        Ok(())
    }

    /// Checks that the owners of the links so far may search `directory` themselves.
    fn search(&mut self, directory: &Metadata) -> Result<(), Skip> {
        let id = (directory.dev(), directory.ino());
        if directory.mode() & ALL_MAY_SEARCH != ALL_MAY_SEARCH {
            self.refuse_owners(|owner| {
                owner.user != directory.uid() && !self.searched[..owner.reached].contains(&id)
            })?;
        }
        self.searched.push(id);
        Ok(())
    }

    /// Checks that whoever may have made a link to `file` may read it.
    fn check_reader(
        &self,
        file: &File,
        metadata: &Metadata,
        directory: &Metadata,
    ) -> Result<(), Skip> {
        let has_hard_links = metadata.nlink() > 1;
        if (self.link_owners.is_empty() && !has_hard_links) || is_public(file, metadata) {
            return Ok(());
        }
        self.refuse_owners(|owner| owner.user != metadata.uid())?;
        // A hard link does not say who made it: anyone who can write to the directory may have.
        let is_shared = directory.mode() & 0o022 != 0;
        let is_foreign = !is_trusted(directory.uid()) && directory.uid() != metadata.uid();
        if has_hard_links && (is_shared || is_foreign) {
            return Err(Skip::PlantedHardLink);
        }
        Ok(())
    }

    fn refuse_owners(&self, is_barred: impl Fn(&LinkOwner) -> bool) -> Result<(), Skip> {
        let barred = self.link_owners.iter().find(|owner| is_barred(owner));
        barred.map_or(Ok(()), |owner| Err(Skip::PlantedLink(owner.user)))
    }
}

/// An access list can deny one user what the mode grants to all.
fn is_public(file: &File, metadata: &Metadata) -> bool {
    let no_room: &mut [u8] = &mut [];
    metadata.mode() & ALL_MAY_READ == ALL_MAY_READ
        && fs::fgetxattr(file, "system.posix_acl_access", no_room).is_err()
}
