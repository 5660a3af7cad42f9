//! Writes a sketch to a file: whole or not at all, and never over other data.

use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use deltamon::Sketch;

use super::error::Usage;
use crate::text;

/// A place for a sketch. It is checked before the work begins, since a pipe can be read only once.
pub struct Destination {
    name: String,
    path: PathBuf,
    /// A pipe or a device, which must be written to and not replaced.
    is_special: bool,
}

impl Destination {
    pub fn new(path: &Path) -> anyhow::Result<Self> {
        if path == Path::new("-") {
            bail!(Usage(
                "a sketch is saved to a file, since the result goes to standard output".to_owned()
            ));
        }
        let mut destination =
            Self { name: text::path_label(path), path: path.to_owned(), is_special: false };
        destination.check().with_context(|| destination.failure())?;
        Ok(destination)
    }

    pub fn write(&self, sketch: &Sketch) -> anyhow::Result<()> {
        let saved = sketch.to_bytes();
        ensure!(
            saved.len() <= Sketch::MAX_BYTES,
            "{}: it would be too large to read back; use a larger --epsilon",
            self.failure()
        );
        self.replace(&saved).with_context(|| self.failure())
    }

    fn failure(&self) -> String {
        format!("cannot save to {}", self.name)
    }

    fn check(&mut self) -> anyhow::Result<()> {
        match fs::metadata(&self.path) {
            Ok(metadata) if metadata.is_dir() => bail!("it is a directory"),
            Ok(metadata) if metadata.is_file() => {
                let mut start = Vec::new();
                File::open(&self.path)?.take(Sketch::MAGIC.len() as u64).read_to_end(&mut start)?;
                ensure!(Sketch::MAGIC.starts_with(&start), "it exists and is not a sketch");
                self.path = self.path.canonicalize()?;
            }
            Ok(_) => self.is_special = true,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error.into()),
        }
        if !self.is_special {
            rustix::fs::access(self.directory(), rustix::fs::Access::WRITE_OK)?;
        }
        Ok(())
    }

    fn directory(&self) -> &Path {
        let parent = self.path.parent().filter(|parent| !parent.as_os_str().is_empty());
        parent.unwrap_or(Path::new("."))
    }

    fn replace(&self, saved: &[u8]) -> io::Result<()> {
        if self.is_special {
            return fs::write(&self.path, saved);
        }
        let mut file = tempfile::Builder::new()
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(self.directory())?;
        file.write_all(saved)?;
        file.as_file().sync_all()?;
        file.persist(&self.path)?;
        Ok(())
    }
}
