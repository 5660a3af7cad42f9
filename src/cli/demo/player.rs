//! Writes the demo's log scene by scene, and says what the daemon's API makes of it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, bail};
use serde::Deserialize;

use super::shop::{Scene, Shop};
use crate::cli::style::{BOLD, DIM, GREEN, RED, paint};
use crate::client::{Client, Url};
use crate::text::path_label;

const INCIDENTS: [(Scene, &str); 4] = [
    (Scene::SlowLoop, "The mailer fails every 10 seconds: one line in sixty, amid the usual."),
    (Scene::RetryStorm, "The payment gateway goes down, and the shop retries without a pause."),
    (Scene::Leak, "A debug flag is left on, and session data is logged in base64."),
    (Scene::CrashLoop, "A bad release crashes on start, again and again."),
];

const BEAT: Duration = Duration::from_millis(100);
/// How much of the shop's time a beat covers. A loop is over only after half an hour without it.
const SHOP_TIME_PER_BEAT: Duration = Duration::from_secs(30);
const BYTES_PER_BEAT: usize = 12 << 10;
/// Scenes are kept up for these many beats, to leave time for reading and a mark on the charts.
const OPENING_BEATS: u32 = 50;
const INCIDENT_BEATS: u32 = 20;
const CALM_BEATS: u32 = 10;

const PATIENCE: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 1 << 20;

pub struct Player {
    log: File,
    label: String,
    shop: Shop,
    client: Client,
    page: String,
    shifts: Url,
    /// The ids of the shifts that have been reported.
    reported: Vec<u64>,
}

#[derive(Deserialize)]
struct Answer {
    shifts: Vec<Shift>,
}

#[derive(Deserialize)]
struct Shift {
    id: u64,
    kind: String,
    severity: Option<String>,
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
            shop: Shop::new(SystemTime::now()),
            client: Client::new(PATIENCE, None)?,
            shifts: format!("{page}api/v1/shifts").parse()?,
            page,
            reported: Vec::new(),
        })
    }

    pub fn play(mut self) -> Result<()> {
        self.until("answer", |player| {
            thread::sleep(BEAT);
            Ok(player.active_shifts())
        })?;
        say(format!("Watching {}", self.label))?;
        say(format!("Open {} to follow along.", paint(BOLD, &self.page)))?;
        let speed = SHOP_TIME_PER_BEAT.div_duration_f64(BEAT);
        say(format!("The log's clock is sped up {speed:.0} times, so hours pass in seconds."))?;

        announce("An ordinary day at a web shop. deltamon learns what is usual.")?;
        self.keep_up(Scene::Ordinary, OPENING_BEATS)?;
        for (scene, caption) in INCIDENTS {
            announce(caption)?;
            self.play_incident(scene)?;
        }
        say(format!("\nNow try it on your own logs: {}", paint(BOLD, "deltamon --watch /var/log")))
    }

    fn play_incident(&mut self, scene: Scene) -> Result<()> {
        let before = self.reported.len();
        self.until("report the incident", |player| {
            player.beat(scene)?;
            Ok((player.reported.len() > before).then_some(()))
        })?;
        self.keep_up(scene, INCIDENT_BEATS)?;

        self.until("report the recovery", |player| {
            player.beat(Scene::Ordinary)?;
            Ok(player.active_shifts().filter(Vec::is_empty))
        })?;
        say(format!(
            "  {} it has stopped, and the log is back to its usual",
            paint(GREEN, "recovery:")
        ))?;
        self.keep_up(Scene::Ordinary, CALM_BEATS)
    }

    fn keep_up(&mut self, scene: Scene, beats: u32) -> Result<()> {
        (0..beats).try_for_each(|_| self.beat(scene))
    }

    fn beat(&mut self, scene: Scene) -> Result<()> {
        let text = self.shop.write(scene, SHOP_TIME_PER_BEAT, BYTES_PER_BEAT);
        self.log.write_all(text.as_bytes()).context("cannot write the demo's log")?;
        thread::sleep(BEAT);
        self.report_new_shifts()
    }

    /// Reports each shift that notifies, expected or not, as a webhook would get it.
    fn report_new_shifts(&mut self) -> Result<()> {
        for shift in self.active_shifts().unwrap_or_default() {
            if shift.severity.is_none() || self.reported.contains(&shift.id) {
                continue;
            }
            self.reported.push(shift.id);
            say(format!("  {} {}", paint(RED, format!("shift ({}):", shift.kind)), shift.summary))?;
            for example in &shift.examples {
                say(format!("    {}", paint(DIM, example)))?;
            }
        }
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
