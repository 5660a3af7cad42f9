//! Both ends of a reload whose outcome somebody waits for.
//!
//! Whoever asks listens on an abstract socket that is named after the daemon's process id, and then
//! sends SIGHUP. At each SIGHUP the daemon looks for that socket, before it reads its settings, and
//! writes the outcome there. So it keeps no socket open, and only those who may signal it can ask.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use rustix::process::{Pid, Signal, geteuid, getpid, kill_process};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::time::timeout;

/// Less than the 90 seconds after which systemd gives up on a reload without saying why.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(80);
const WRITE_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_ANSWER_BYTES: u64 = 16 << 10;
/// Any other answer is the reason for a refusal.
const ACCEPTED: &str = "ok";

fn address(daemon: Pid) -> String {
    format!("\0deltamon/reload/{}", daemon.as_raw_nonzero())
}

/// Fails if the daemon keeps its old settings, or if that can't be known.
pub async fn request_reload(daemon: Pid) -> Result<()> {
    let pid = daemon.as_raw_nonzero().get();
    let listener = UnixListener::bind(address(daemon));
    kill_process(daemon, Signal::HUP).with_context(|| format!("cannot signal process {pid}"))?;
    let listener = listener.context("sent SIGHUP, but cannot wait for the answer")?;
    let answer = async {
        loop {
            let (stream, _) = listener.accept().await?;
            // Anyone can connect to an abstract socket.
            if stream.peer_cred()?.pid() == Some(pid) {
                let mut answer = Vec::new();
                stream.take(MAX_ANSWER_BYTES).read_to_end(&mut answer).await?;
                return anyhow::Ok(answer);
            }
        }
    };
    let silence = |_| anyhow!("process {pid} gave no answer in {ANSWER_TIMEOUT:?}; see its log");
    match &*String::from_utf8_lossy(&timeout(ANSWER_TIMEOUT, answer).await.map_err(silence)??) {
        ACCEPTED => Ok(()),
        "" => bail!("process {pid} stopped during the reload"),
        reason => bail!("the daemon keeps its old settings: {reason}"),
    }
}

/// Whoever waits for the outcome of the reload that is about to begin.
pub struct Requester(UnixStream);

impl Requester {
    pub async fn find() -> Option<Self> {
        let stream = UnixStream::connect(address(getpid())).await.ok()?;
        // Anyone can take the name, and a reason may tell of paths and settings.
        let user = stream.peer_cred().ok()?.uid();
        (user == 0 || user == geteuid().as_raw()).then_some(Self(stream))
    }

    pub async fn answer(mut self, outcome: &Result<()>) {
        let answer = outcome.as_ref().map_or_else(|it| format!("{it:#}"), |()| ACCEPTED.to_owned());
        // If they have left, the log still has the outcome.
        let _ = timeout(WRITE_TIMEOUT, self.0.write_all(answer.as_bytes())).await;
    }
}
