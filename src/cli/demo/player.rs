//! Writes the demo's log scene by scene, and says what the daemon's API makes of it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use serde::Deserialize;

use super::shop::{Scene, Shop};
use crate::cli::style::{BOLD, DIM, GREEN, RED, paint};
use crate::client::{Client, Url};
use crate::text::path_label;

const INCIDENTS: [(Scene, &str); 3] = [
    (Scene::RetryStorm, "The payment gateway goes down, and the shop retries without a pause."),
    (Scene::Leak, "A debug flag is left on, and session data is logged in base64."),
    (Scene::CrashLoop, "A bad release crashes on start, again and again."),
];

const BEAT: Duration = Duration::from_millis(100);
const BYTES_PER_BEAT: usize = 12 << 10;
/// Scenes are kept up for these many beats, to leave time for reading and a mark on the charts.
const OPENING_BEATS: u32 = 80;
const INCIDENT_BEATS: u32 = 30;
const CALM_BEATS: u32 = 40;

const PATIENCE: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 1 << 20;

pub struct Player {
    log: File,
    label: String,
    shop: Shop,
    client: Client,
    page: String,
    shifts: Url,
}

#[derive(Deserialize)]
struct Answer {
    shifts: Vec<Shift>,
}

#[derive(Deserialize)]
struct Shift {
    kind: String,
    summary: String,
    ended: Option<String>,
    examples: Vec<String>,
}

impl Player {
    pub fn new(path: &Path, daemon: SocketAddr) -> Result<Self> {
        let (label, page) = (path_label(path), format!("http://{daemon}/"));
        Ok(Self {
            log: File::create(path).with_context(|| format!("cannot create {label}"))?,
            label,
            shop: Shop::default(),
            client: Client::new(PATIENCE, None)?,
            shifts: format!("{page}api/v1/shifts").parse()?,
            page,
        })
    }

    pub fn play(mut self) -> Result<()> {
        self.until("answer", |player| {
            thread::sleep(BEAT);
            Ok(player.active_shifts())
        })?;
        say(format!("Watching {}", self.label))?;
        say(format!("Open {} to follow along.", paint(BOLD, &self.page)))?;

        announce("An ordinary day at a web shop. deltamon learns what is usual.")?;
        self.keep_up(Scene::Ordinary, OPENING_BEATS)?;
        for (scene, caption) in INCIDENTS {
            announce(caption)?;
            self.play_incident(scene)?;
        }
        say(format!("\nNow try it on your own logs: {}", paint(BOLD, "deltamon --watch /var/log")))
    }

    fn play_incident(&mut self, scene: Scene) -> Result<()> {
        let shift = self.until("report the incident", |player| {
            player.beat(scene)?;
            Ok(player.active_shifts().and_then(|mut shifts| shifts.pop()))
        })?;
        say(format!("  {} {}", paint(RED, format!("shift ({}):", shift.kind)), shift.summary))?;
        for example in &shift.examples {
            say(format!("    {}", paint(DIM, example)))?;
        }
        self.keep_up(scene, INCIDENT_BEATS)?;

        self.until("report the recovery", |player| {
            player.beat(Scene::Ordinary)?;
            Ok(player.active_shifts().filter(Vec::is_empty))
        })?;
        say(format!("  {} the log is back to its usual", paint(GREEN, "recovery:")))?;
        self.keep_up(Scene::Ordinary, CALM_BEATS)
    }

    fn keep_up(&mut self, scene: Scene, beats: u32) -> Result<()> {
        (0..beats).try_for_each(|_| self.beat(scene))
    }

    fn beat(&mut self, scene: Scene) -> Result<()> {
        let text = self.shop.write(scene, BYTES_PER_BEAT);
        self.log.write_all(text.as_bytes()).context("cannot write the demo's log")?;
        thread::sleep(BEAT);
        Ok(())
    }

    fn until<T>(
        &mut self,
        expected: &str,
        mut attempt: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<T> {
        let began = Instant::now();
        while began.elapsed() < PATIENCE {
            if let Some(outcome) = attempt(self)? {
                return Ok(outcome);
            }
        }
        bail!("the daemon did not {expected} within {PATIENCE:?}")
    }

    /// `None` while the daemon is starting, or stopping after Ctrl-C.
    fn active_shifts(&self) -> Option<Vec<Shift>> {
        let body = self.client.get(&self.shifts, MAX_ANSWER_BYTES).ok()?;
        let answer: Answer = serde_json::from_slice(&body).ok()?;
        Some(answer.shifts.into_iter().filter(|shift| shift.ended.is_none()).collect())
    }
}

fn announce(caption: &str) -> Result<()> {
    say(format!("\n{}", paint(BOLD, caption)))
}

pub fn say(line: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout().lock(), "{line}")?)
}
