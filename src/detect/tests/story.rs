//! Logs that are written a line at a time, at the pace of real ones.

use std::time::Duration;

use super::*;

/// Lines, each with its time in seconds since the story began.
pub type Script = Vec<(f64, String)>;

pub const REFUSED: &str = "ERROR cannot reach db-2:5432, connection refused";
pub const DISK_FULL: &str = "ERROR write to the spool failed: disk is full";
/// A retry that has none of the words that the detector knows.
pub const FOREIGN: &str = "yhteys tietokantaan katkesi, yritetaan uudelleen";

pub fn every(period: f64, length: Duration, line: &str) -> Script {
    let times = (0..).map(|round| f64::from(round) * period);
    times
        .take_while(|&time| time < length.as_secs_f64())
        .map(|time| (time, line.to_owned()))
        .collect()
}

/// At random times, `period` apart on average.
pub fn about_every(
    period: f64,
    length: Duration,
    mut line: impl FnMut(&mut fastrand::Rng) -> String,
) -> Script {
    let (mut rng, mut time, mut script) =
        (fastrand::Rng::with_seed(period.to_bits()), 0.0, Vec::new());
    while time < length.as_secs_f64() {
        script.push((time, line(&mut rng)));
        time -= period * (1.0 - rng.f64()).ln();
    }
    script
}

/// The made-up service's ordinary day, with a routine error now and then.
pub fn ordinary(period: f64, length: Duration) -> Script {
    about_every(period, length, |rng| match rng.u8(..50) {
        0 => format!("ERROR card {} was declined by its bank", rng.u32(..)),
        _ => Traffic::Usual.message(0, rng),
    })
}

/// A Python service under systemd, which crashes as it starts.
pub fn crash_loop(period: f64, length: Duration) -> Script {
    let lines = [
        "systemd[1]: Started shop.service - Shop.",
        "python3[7]: Traceback (most recent call last):",
        "python3[7]:   File \"/srv/shop.py\", line 9, in main",
        "python3[7]:     port = settings['port']",
        "python3[7]: KeyError: 'port'",
        "systemd[1]: shop.service: Main process exited, code=exited, status=1/FAILURE",
        "systemd[1]: shop.service: Failed with result 'exit-code'.",
    ];
    lines
        .iter()
        .flat_map(|line| every(period, length, &format!("Mar  1 08:00:00 host {line}")))
        .collect()
}

pub fn random_word(rng: &mut fastrand::Rng) -> String {
    (0..7).map(|_| rng.lowercase()).collect()
}

impl Stream {
    pub fn showing_lines() -> Self {
        Self::new(Settings { examples: ExampleMode::Raw, ..Settings::default() })
    }

    /// One that has had `length` of ordinary lines, `period` apart.
    pub fn after(period: f64, length: Duration) -> Self {
        let mut stream = Self::showing_lines();
        stream.play([ordinary(period, length)]);
        assert_eq!(stream.events, []);
        stream
    }

    /// Writes the scripts side by side.
    pub fn play<const N: usize>(&mut self, scripts: [Script; N]) {
        self.play_with(scripts, |stream, line| {
            stream.events.extend(stream.detector.feed(line, at(stream.now), locate));
        });
    }

    pub fn recall<const N: usize>(&mut self, scripts: [Script; N]) {
        self.play_with(scripts, |stream, line| stream.detector.learn(line, at(stream.now), locate));
    }

    fn play_with<const N: usize>(&mut self, scripts: [Script; N], take: fn(&mut Self, &[u8])) {
        let (mut script, began) = (scripts.concat(), self.now);
        script.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (time, line) in script {
            self.now = began + Duration::from_secs_f64(time);
            self.bytes += line.len() as u64 + 1;
            take(self, format!("{line}\n").as_bytes());
        }
    }

    pub fn notices(&self) -> Vec<&Shift> {
        self.all(Change::Notify)
    }

    /// The first example of each notification.
    pub fn told(&self) -> Vec<&str> {
        self.notices().iter().map(|shift| shift.examples[0].as_str()).collect()
    }
}
