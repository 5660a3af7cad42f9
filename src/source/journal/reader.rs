//! One run of `journalctl`.

use std::io::ErrorKind;
use std::process::Stdio;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::io::AsyncReadExt;
use tokio::process::{Child, ChildStderr, ChildStdout, Command};

use super::entry::FIELDS;
use super::export::Parser;
use super::guard::Guard;
use super::{Cursor, Entry, Journal, LOCAL_ROOTS, own_entries_only};
use crate::text;

const READ_BYTES: usize = 64 << 10;
const MAX_COMPLAINT_BYTES: usize = 1024;

/// The ends of a stretch at the end of a journal.
#[derive(Default)]
pub struct Past {
    /// The entry before it; `None` if it is the whole journal.
    pub before: Option<Cursor>,
    pub last: Option<Cursor>,
}

pub struct Reader {
    child: Child,
    output: ChildStdout,
    errors: ChildStderr,
    complaint: Vec<u8>,
    buffer: Vec<u8>,
    parser: Parser,
    guard: Guard,
}

impl Reader {
    /// Reads from the entry at `cursor`, or from the first, and then waits for more.
    pub fn follow(journal: &Journal, cursor: Option<&Cursor>, max_message: usize) -> Result<Self> {
        // Not --after-cursor: it skips an entry even if the one at the cursor has been vacuumed.
        let start = cursor.map(|cursor| format!("--cursor={cursor}"));
        let arguments = ["--follow", "--no-tail"].into_iter().chain(start.as_deref());
        Self::spawn(journal, arguments, max_message)
    }

    /// Finds the last `bytes` of the journal, counted in the lines that would be measured.
    pub async fn past(journal: &Journal, bytes: usize, max_message: usize) -> Result<Past> {
        let mut reader = Self::spawn(journal, ["--reverse"].into_iter(), max_message)?;
        let (mut past, mut seen, mut line) = (Past::default(), 0, Vec::new());
        while let Some(entries) = reader.next().await? {
            for entry in entries {
                past.last = past.last.or_else(|| entry.cursor.clone());
                if seen >= bytes {
                    return Ok(Past { before: entry.cursor, ..past });
                }
                line.clear();
                entry.write_line(&mut line);
                seen += line.len().max(1);
            }
        }
        ensure!(reader.guard.holds(), "its directory changed while it was read");
        Ok(past)
    }

    fn spawn<'a>(
        journal: &Journal,
        arguments: impl Iterator<Item = &'a str>,
        max_message: usize,
    ) -> Result<Self> {
        let mut command = Command::new("journalctl");
        // --follow keeps to one boot unless given --merge, or in some versions a later --boot=all.
        command.args(arguments).args([
            "--merge",
            "--boot=all",
            "--all",
            "--no-pager",
            "--output=export",
        ]);
        command.arg(format!("--output-fields={FIELDS}"));
        let guard = match journal {
            Journal::Local => {
                let guard = Guard::unchanged(&LOCAL_ROOTS);
                command.args(own_entries_only());
                guard
            }
            Journal::Directory(directory) => {
                command.arg("--directory").arg(directory);
                Guard::new(directory)?
            }
        };
        command.env("LC_ALL", "C").env("SYSTEMD_LOG_TARGET", "console").env_remove("NOTIFY_SOCKET");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // In a group of its own, Ctrl-C leaves it to us to end it.
        let mut child = command.process_group(0).kill_on_drop(true).spawn().map_err(|error| {
            match error.kind() {
                ErrorKind::NotFound => anyhow!("journalctl is not installed, or not on the PATH"),
                _ => anyhow!("cannot run journalctl: {error}"),
            }
        })?;
        Ok(Self {
            output: child.stdout.take().context("journalctl has no output")?,
            errors: child.stderr.take().context("journalctl has no error output")?,
            child,
            complaint: Vec::new(),
            buffer: vec![0; READ_BYTES],
            parser: Parser::new(max_message),
            guard,
        })
    }

    /// `None` if nothing more comes from this reader, though a new one may go on. Cancel-safe.
    pub async fn next(&mut self) -> Result<Option<Vec<Entry>>> {
        loop {
            let mut said = [0; 256];
            tokio::select! {
                biased;
                // Heard as it comes, so that journalctl never waits on a full pipe.
                Ok(length @ 1..) = self.errors.read(&mut said) => {
                    self.complaint.extend_from_slice(&said[..length]);
                    self.complaint.drain(..self.complaint.len().saturating_sub(MAX_COMPLAINT_BYTES));
                }
                length = self.output.read(&mut self.buffer) => {
                    return match length? {
                        0 => self.end().await.map(|()| None),
                        length => Ok(self.guard.holds().then(|| self.parser.push(&self.buffer[..length]))),
                    };
                }
            }
        }
    }

    async fn end(&mut self) -> Result<()> {
        (&mut self.errors)
            .take(MAX_COMPLAINT_BYTES as u64)
            .read_to_end(&mut self.complaint)
            .await?;
        let status = self.child.wait().await?;
        match String::from_utf8_lossy(&self.complaint).lines().next_back() {
            _ if status.success() => Ok(()),
            Some(last) => bail!("journalctl failed: {}", text::printable(last.as_bytes())),
            None => bail!("journalctl ended with {status}"),
        }
    }
}
