//! Lines of a made-up service, on good days and bad.

use fastrand::Rng;

const THINGS: [&str; 8] =
    ["orders", "users", "stock", "prices", "routes", "slots", "tokens", "notes"];

#[derive(Clone, Copy, Debug)]
pub enum Traffic {
    Usual,
    Stuck,
    Retries,
    Crashes,
    Payloads,
    HexDump,
    Garbage,
    Foreign,
    /// This percentage of the lines is the other traffic, and the rest is usual.
    Part(u8, &'static Traffic),
}

impl Traffic {
    pub fn line(self, number: u64, rng: &mut Rng) -> Vec<u8> {
        let message = match self {
            Self::Garbage => return (0..300).map(|_| rng.u8(..)).collect(),
            Self::Part(percent, other) => {
                return if rng.u8(..100) < percent { *other } else { Self::Usual }
                    .line(number, rng);
            }
            _ => self.message(number, rng),
        };
        let seconds = number / 5;
        let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        format!("2026-03-01 {hour:02}:{minute:02}:{second:02} {message}\n").into_bytes()
    }

    pub fn message(self, number: u64, rng: &mut Rng) -> String {
        let (thing, id, took) = (THINGS[rng.usize(..8)], rng.u32(..90_000), rng.u32(..400));
        match self {
            Self::Usual => match rng.u8(..4) {
                0 => format!("INFO login of user {id} from 192.0.2.{}", id % 200),
                1 => format!("DEBUG lookup in {thing} missed, key {id}"),
                _ => format!("INFO GET /{thing}/{id} status=200 took={took}ms"),
            },
            Self::Stuck => "INFO login of user 4711 from 192.0.2.7".to_owned(),
            Self::Retries => {
                format!(
                    "ERROR mirror unreachable, trying once more: try={number} id={:x}",
                    rng.u32(..)
                )
            }
            Self::Crashes => {
                let frames =
                    THINGS.map(|thing| format!("\n    in {thing}::start (boot/{thing}.rs:40)"));
                format!("FATAL no licence, shutting down{}", frames.concat())
            }
            Self::Payloads => {
                format!("DEBUG body {}", (0..400).map(|_| rng.alphanumeric()).collect::<String>())
            }
            Self::HexDump => (0..16).map(|_| format!("{:02x} ", rng.u8(..))).collect(),
            Self::Foreign => match rng.u8(..4) {
                0 => format!("<mail> queued for {thing}@example.org, size {id}"),
                1 => format!("<mail> relay {took} greylisted message {id}"),
                2 => format!("<spam> verdict on {id}: harmless, weight {took}"),
                _ => format!("<imap> mailbox {thing} synchronised up to {id}"),
            },
            Self::Garbage | Self::Part(..) => panic!("{self:?} is no one message"),
        }
    }
}
