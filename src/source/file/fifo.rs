//! A named pipe, read across any number of writers.

use std::path::{Path, PathBuf};

use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::Receiver;

use super::open::Route;
use super::skip::Skip;

/// What a pipe holds by default.
const READ_BYTES: usize = 64 << 10;

pub struct Fifo {
    path: PathBuf,
    pipe: Receiver,
}

impl Fifo {
    pub fn open(path: &Path) -> Result<Self, Skip> {
        let (file, _) = Route::to(path.to_owned()).open()?;
        Ok(Self { path: path.to_owned(), pipe: Receiver::from_file(file)? })
    }

    /// The next bytes, however long the next writer takes to come.
    pub async fn read(&mut self) -> Result<Vec<u8>, Skip> {
        let mut bytes = Vec::with_capacity(READ_BYTES);
        while self.pipe.read_buf(&mut bytes).await? == 0 {
            // A descriptor that has seen its last writer leave stays ready for ever, but a new one
            // waits. It is opened before the old one closes, so the pipe never lacks a reader.
            *self = Self::open(&self.path)?;
            // An anonymous pipe, reached through /dev/fd, is at its end however often it is opened.
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
        bytes.shrink_to_fit();
        Ok(bytes)
    }
}
