//! Standard input, and its copy on standard output.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;

pub const STREAM: &str = "stdin";

const READ_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Read,
    Tee,
}

/// Blocks until the input ends, or the copy's reader goes away.
pub fn pump(mode: Mode, measure: impl Fn(&[u8])) -> Result<()> {
    // The descriptors are used directly: the standard library would hold back half a line.
    let (input, output) = (io::stdin(), io::stdout());
    let mut buffer = vec![0; READ_BYTES];
    loop {
        let length =
            when_ready(input.as_fd(), PollFlags::IN, |fd| rustix::io::read(fd, &mut buffer[..]))
                .context("cannot read standard input")?;
        let chunk = &buffer[..length];
        if mode == Mode::Tee {
            match write_all(output.as_fd(), chunk) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(()),
                written => written.context("cannot write to standard output")?,
            }
        }
        if chunk.is_empty() {
            return Ok(());
        }
        measure(chunk);
    }
}

fn write_all(output: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[when_ready(output, PollFlags::OUT, |fd| rustix::io::write(fd, bytes))?..];
    }
    Ok(())
}

/// Waits even if a neighbour in the pipeline has made the shared descriptor non-blocking.
fn when_ready(
    fd: BorrowedFd,
    readiness: PollFlags,
    mut transfer: impl FnMut(BorrowedFd) -> Result<usize, Errno>,
) -> io::Result<usize> {
    loop {
        match transfer(fd) {
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => {
                rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&fd, readiness)], None))?;
            }
            result => return Ok(result?),
        }
    }
}
