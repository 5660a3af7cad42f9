//! Seeded logs that look like a service's, and the packagings that logs come in.

use std::time::{Duration, SystemTime};

use fastrand::Rng;

const NOUNS: [&str; 12] = [
    "orders",
    "carts",
    "users",
    "items",
    "invoices",
    "sessions",
    "reviews",
    "coupons",
    "parcels",
    "refunds",
    "wishlists",
    "stores",
];
const AGENTS: [&str; 4] = [
    "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
    "ShopApp/4.2.1 (iPhone; iOS 17.5; Scale/3.00)",
    "okhttp/4.12.0",
    "curl/8.5.0",
];

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Web,
    App,
    Database,
}

/// An endless log with steady statistics.
pub struct Log {
    kind: Kind,
    rng: Rng,
    millis: u64,
    /// What `millis` counts from, if not from a day in March 2026.
    start: Option<SystemTime>,
}

impl Log {
    pub fn new(kind: Kind, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let millis = rng.u64(..86_400_000);
        Self { kind, rng, millis, start: None }
    }

    /// An application's log that begins at `start`. A mebibyte of it covers about 45 minutes.
    pub fn starting_at(start: SystemTime, seed: u64) -> Self {
        Self { millis: 0, start: Some(start), ..Self::new(Kind::App, seed) }
    }

    /// The next line, with its line feed.
    pub fn line(&mut self) -> String {
        self.millis += self.rng.u64(..400);
        let seconds = self.millis / 1000;
        let day = 1 + seconds / 86_400 % 28;
        let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let clock = format!("{hour:02}:{minute:02}:{second:02}");
        let stamp = match self.start {
            Some(start) => stamp(start + Duration::from_millis(self.millis)),
            None => format!("2026-03-{day:02}T{clock}.{:03}Z", self.millis % 1000),
        };
        match self.kind {
            Kind::Web => self.request(&format!("{day:02}/Mar/2026:{clock} +0000")),
            Kind::App => format!("{stamp} {}\n", self.event()),
            Kind::Database => {
                format!("{stamp} [{}] {}\n", 4100 + self.skewed(20), self.statement())
            }
        }
    }

    /// The next whole lines, `bytes` of them or a little more.
    pub fn take(&mut self, bytes: usize) -> Vec<u8> {
        let mut text = Vec::with_capacity(bytes + 256);
        while text.len() < bytes {
            text.extend(self.line().into_bytes());
        }
        text
    }

    /// A number below `limit`, small ones more often, as with popular pages and busy clients.
    fn skewed(&mut self, limit: usize) -> usize {
        (self.rng.f64().powi(2) * limit as f64) as usize
    }

    fn request(&mut self, time: &str) -> String {
        let (noun, id) = (NOUNS[self.skewed(NOUNS.len())], self.skewed(50_000));
        let (request, status) = match self.rng.u8(..20) {
            0 => (format!("GET /static/{noun}.css"), 304),
            1 => (format!("GET /{noun}/{id}/photo"), 404),
            2..5 => (format!("POST /api/{noun}"), 201),
            5..9 => (format!("GET /api/{noun}?page={}", id % 30), 200),
            _ => (format!("GET /api/{noun}/{id}"), 200),
        };
        let (client, size) = (self.skewed(250), 120 + self.skewed(9000));
        let agent = AGENTS[client % AGENTS.len()];
        format!(
            "192.0.2.{client} - - [{time}] \"{request} HTTP/1.1\" {status} {size} \"-\" \"{agent}\"\n"
        )
    }

    fn event(&mut self) -> String {
        let (noun, id) = (NOUNS[self.skewed(NOUNS.len())], self.skewed(50_000));
        let (worker, took, trace) = (self.skewed(8), 1 + self.skewed(300), self.rng.u32(..));
        match self.rng.u8(..20) {
            0 => format!("WARN  pool: waited {took} ms for a connection, {worker} in the queue"),
            1 => format!("INFO  jobs: worker-{worker} reindexed {took} {noun}"),
            2..5 => format!("DEBUG cache: miss for {noun}:{id}, loading from the database"),
            5..8 => format!("INFO  auth: user {id} signed in from 198.51.100.{}", id % 250),
            8..11 => format!("INFO  queue: published {noun}.updated id={id} partition={worker}"),
            _ => format!(
                "INFO  http: served /{noun}/{id} status=200 took={took}ms trace={trace:08x}"
            ),
        }
    }

    fn statement(&mut self) -> String {
        let (noun, id) = (NOUNS[self.skewed(NOUNS.len())], self.skewed(50_000));
        let took = format!("took {}.{:03} ms", self.skewed(40), self.rng.u16(..1000));
        match self.rng.u8(..20) {
            0 => format!("vacuum of {noun} removed {id} rows, {took}"),
            1..3 => format!("session opened for shop from 203.0.113.{}", id % 16),
            3..7 => format!("{took}: UPDATE {noun} SET changed = now() WHERE id = {id}"),
            7..10 => format!("{took}: INSERT INTO audit (entity, id) VALUES ('{noun}', {id})"),
            _ => format!("{took}: SELECT * FROM {noun} WHERE owner = {id} ORDER BY id LIMIT 20"),
        }
    }
}

/// Whole lines of an application's log, `bytes` of them or a little more.
pub fn sample(seed: u64, bytes: usize) -> Vec<u8> {
    Log::new(Kind::App, seed).take(bytes)
}

/// A time as the lines of [`Kind::App`] begin with it.
pub fn stamp(time: SystemTime) -> String {
    humantime::format_rfc3339_millis(time).to_string()
}

/// `count` lines of one message, the first at `start`.
pub fn repeated(message: &str, start: SystemTime, period: Duration, count: u32) -> String {
    (0..count).map(|index| format!("{} {message}\n", stamp(start + period * index))).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// `text` as Docker's `json-file` driver stores it.
pub fn docker(text: &[u8]) -> Vec<u8> {
    wrap(text, |line, time| {
        let log = serde_json::Value::from(line);
        format!("{{\"log\":{log},\"stream\":\"stdout\",\"time\":\"{time}\"}}\n")
    })
}

/// `text` as a Kubernetes container runtime stores it.
pub fn cri(text: &[u8]) -> Vec<u8> {
    wrap(text, |line, time| format!("{time} stdout F {line}"))
}

/// A record has the time that its line begins with, or else that of the record before.
fn wrap(text: &[u8], record: impl Fn(&str, &str) -> String) -> Vec<u8> {
    let mut time = "2026-03-01T08:00:00.000000000Z".to_owned();
    let records = str::from_utf8(text).unwrap().split_inclusive('\n').map(|line| {
        if let Some(Ok(own)) = line.split(' ').next().map(humantime::parse_rfc3339) {
            time = humantime::format_rfc3339_nanos(own).to_string();
        }
        record(line, &time)
    });
    records.collect::<String>().into_bytes()
}

/// `text` as little-endian UTF-16 with a byte-order mark.
pub fn utf16(text: &[u8]) -> Vec<u8> {
    let units = str::from_utf8(text).unwrap().encode_utf16();
    [0xfeff].into_iter().chain(units).flat_map(u16::to_le_bytes).collect()
}

pub fn crlf(text: &[u8]) -> Vec<u8> {
    str::from_utf8(text).unwrap().replace('\n', "\r\n").into_bytes()
}
