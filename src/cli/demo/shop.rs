//! The log of a made-up web shop, on good days and bad.

use std::iter::repeat_with;
use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use fastrand::Rng;

use crate::text::{Precision, rfc3339};

const GOODS: [&str; 10] =
    ["kettle", "lamp", "tent", "boots", "atlas", "teapot", "scarf", "radio", "easel", "kite"];
const COLOURS: [&str; 6] = ["red", "olive", "navy", "black", "ivory", "amber"];
const CITIES: [&str; 6] = ["Lisbon", "Osaka", "Nairobi", "Tartu", "Quito", "Perth"];

const CRASH: [&str; 6] = [
    "INFO  main: starting shop 4.12.0",
    "INFO  main: reading /etc/shop/shop.toml",
    "ERROR main: cannot start: the table 'basket' has no column 'currency'",
    "ERROR main:     in Schema.verify (schema.py, line 212)",
    "ERROR main:     in Server.start (server.py, line 48)",
    "WARN  supervisor: shop exited with status 1, restarting it",
];

const SLOW_FAILURE: &str =
    "ERROR mailer: cannot send receipts: the relay's certificate has expired";
const SLOW_PERIOD: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
pub enum Scene {
    Ordinary,
    SlowLoop,
    RetryStorm,
    Leak,
    CrashLoop,
}

pub struct Shop {
    rng: Rng,
    /// The shop's own time, which runs as fast as its log is asked for.
    clock: SystemTime,
    next_slow_failure: SystemTime,
}

impl Shop {
    pub fn new(clock: SystemTime) -> Self {
        Self { rng: Rng::new(), clock, next_slow_failure: clock }
    }

    /// The lines of the next `period`: `bytes` of them, or a little more.
    pub fn write(&mut self, scene: Scene, period: Duration, bytes: usize) -> String {
        let mut text = String::new();
        while text.len() < bytes {
            let now = self.clock + period.mul_f64(text.len() as f64 / bytes as f64);
            // Some ordinary traffic goes on through a storm or a leak.
            let messages = match (scene, self.rng.u8(..10)) {
                (Scene::SlowLoop, _) if now >= self.next_slow_failure => {
                    self.next_slow_failure = now + SLOW_PERIOD;
                    vec![SLOW_FAILURE.to_owned()]
                }
                (Scene::RetryStorm, 1..) => vec![self.retry()],
                (Scene::Leak, 7..) => vec![self.session_dump()],
                (Scene::CrashLoop, _) => CRASH.map(str::to_owned).to_vec(),
                _ => vec![self.ordinary()],
            };
            let time = rfc3339(now, Precision::Millis);
            text.extend(messages.iter().map(|message| format!("{time} {message}\n")));
        }
        self.clock += period;
        text
    }

    fn ordinary(&mut self) -> String {
        let (good, colour, city) = (self.pick(&GOODS), self.pick(&COLOURS), self.pick(&CITIES));
        let (customer, order) = (self.rng.u32(1000..9000), self.rng.u32(500_000..600_000));
        let (millis, count) = (self.rng.u32(2..400), self.rng.u32(1..60));
        match self.rng.u8(..12) {
            0..4 => format!("INFO  web: GET /goods/{colour}-{good} 200 in {millis} ms"),
            4..6 => format!("INFO  search: \"{colour} {good}\" found {count} goods in {millis} ms"),
            6..8 => format!("INFO  basket: customer {customer} added {good}, colour {colour}"),
            8 => format!("INFO  payment: order {order} charged {millis}.{count:02} EUR"),
            9 => format!("INFO  shipping: order {order} left the depot for {city}"),
            10 => format!("INFO  login: customer {customer} from 203.0.113.{count}"),
            _ => format!("WARN  stock: only {count} left of {colour} {good} in {city}"),
        }
    }

    fn retry(&mut self) -> String {
        let attempt = self.rng.u8(1..=5);
        format!("ERROR payment: gateway.example:443 refused the connection, retry {attempt} of 5")
    }

    fn session_dump(&mut self) -> String {
        let session: Vec<u8> = repeat_with(|| self.rng.u8(..)).take(300).collect();
        format!("DEBUG session: restored {}", BASE64.encode(session))
    }

    fn pick(&mut self, words: &[&'static str]) -> &'static str {
        words[self.rng.usize(..words.len())]
    }
}
