//! One run of `journalctl`.

use std::io::ErrorKind;
use std::process::Stdio;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::io::AsyncReadExt;
use tokio::process::{Child, ChildStderr, ChildStdout, Command};

use super::cursor::Cursor;
use super::entry::{Entry, FIELDS};
use super::export::Parser;
use super::link_check::LinkCheck;
use super::location::{Journal, LOCAL_ROOTS, own_entries_only};
use crate::text;

const READ_BYTES: usize = 64 << 10;
const MAX_ERRORS_BYTES: usize = 1024;

/// The bounds of the newest entries of a journal.
#[derive(Default)]
pub struct Past {
    /// The entry before them; `None` if they are the whole journal.
    pub before: Option<Cursor>,
    pub last: Option<Cursor>,
}

/// In some releases from systemd 250 on, `--follow` implies `--boot`, which `--merge` refuses. A
/// later `--boot=all` undoes that, but systemd 239 does not know it, so it is given only if needed.
#[derive(Debug, thiserror::Error)]
#[error("journalctl failed: it refuses --follow with --merge")]
pub struct NeedsAllBoots;

pub struct Reader {
    child: Child,
    output: ChildStdout,
    errors: ChildStderr,
    /// The end of what it has written to standard error.
    errors_tail: Vec<u8>,
    buffer: Vec<u8>,
    parser: Parser,
    link_check: LinkCheck,
}

impl Reader {
    /// Reads from the entry at `cursor`, or from the first, and then waits for more.
    ///
    /// `all_boots` is for a journalctl that has failed with [`NeedsAllBoots`].
    pub fn follow(
        journal: &Journal,
        cursor: Option<&Cursor>,
        all_boots: bool,
        max_message: usize,
    ) -> Result<Self> {
        // Not --after-cursor: it skips an entry even if the one at the cursor has been vacuumed.
        let start = cursor.map(|cursor| format!("--cursor={cursor}"));
        let arguments = ["--follow", "--no-tail"]
            .into_iter()
            .chain(start.as_deref())
            .chain(all_boots.then_some("--boot=all"));
        Self::spawn(journal, arguments, max_message)
    }

    /// Reads all the entries that there are, and then ends.
    pub fn whole(journal: &Journal, max_message: usize) -> Result<Self> {
        Self::spawn(journal, std::iter::empty(), max_message)
    }

    /// After the last entries: fails if the reading was given up before the journal's end.
    pub fn check_whole(&self) -> Result<()> {
        ensure!(self.link_check.holds(), "its directory changed while it was read");
        Ok(())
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
        reader.check_whole().map(|()| past)
    }

    fn spawn<'a>(
        journal: &Journal,
        arguments: impl Iterator<Item = &'a str>,
        max_message: usize,
    ) -> Result<Self> {
        let mut command = Command::new("journalctl");
        // Only flags that systemd 239 has. In later versions --follow keeps to one boot without --merge.
        command.args(arguments).args(["--merge", "--all", "--no-pager", "--output=export"]);
        command.arg(format!("--output-fields={FIELDS}"));
        let link_check = match journal {
            Journal::Local => {
                let link_check = LinkCheck::unchanged(&LOCAL_ROOTS);
                command.args(own_entries_only());
                link_check
            }
            Journal::Directory(directory) => {
                command.arg("--directory").arg(directory);
                LinkCheck::new(directory)?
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
            errors_tail: Vec::new(),
            buffer: vec![0; READ_BYTES],
            parser: Parser::new(max_message),
            link_check,
        })
    }

    /// `None` if nothing more comes from this reader, though a new one may go on. Cancel-safe.
    pub async fn next(&mut self) -> Result<Option<Vec<Entry>>> {
        loop {
            let mut said = [0; 256];
            tokio::select! {
                biased;
                // Read as it comes, so that journalctl never waits on a full pipe.
                Ok(length @ 1..) = self.errors.read(&mut said) => {
                    self.errors_tail.extend_from_slice(&said[..length]);
                    self.errors_tail.drain(..self.errors_tail.len().saturating_sub(MAX_ERRORS_BYTES));
                }
                length = self.output.read(&mut self.buffer) => {
                    return match length? {
                        0 => self.end().await.map(|()| None),
                        length => Ok(self.link_check.holds().then(|| self.parser.push(&self.buffer[..length]))),
                    };
                }
            }
        }
    }

    async fn end(&mut self) -> Result<()> {
        (&mut self.errors).take(MAX_ERRORS_BYTES as u64).read_to_end(&mut self.errors_tail).await?;
        let status = self.child.wait().await?;
        match String::from_utf8_lossy(&self.errors_tail).lines().next_back() {
            _ if status.success() => Ok(()),
            Some(last) if last.contains("--boot") && last.contains("--merge") => {
                bail!(NeedsAllBoots)
            }
            Some(last) => bail!("journalctl failed: {}", text::printable(last.as_bytes())),
            None => bail!("journalctl ended with {status}"),
        }
    }
}
