//! Puts a shift into one sentence, which holds no text of the log.

use super::line::Topic;
use super::shift::{Kind, Precedent, Repetition, Shift};
use super::time::{DAY, HOUR, MINUTE, Seconds};
use crate::text::grouped;

impl Shift {
    pub fn summary(&self) -> String {
        self.repetition.map_or_else(|| self.of_windows(), of_loop)
    }

    fn of_windows(&self) -> String {
        let (usual, present) = (self.usual, self.present);
        let delta =
            format!("δ per byte is {:.4} (usually {:.4})", present.delta_ratio, usual.delta_ratio);
        let [new, usually_new] = [present, usual].map(|reading| reading.novelty * 100.0);
        let novelty = match new >= usually_new + 2.0 {
            true => format!("{new:.0}% of the text is new (usually {usually_new:.0}%)"),
            false => "the words are familiar".to_owned(),
        };
        match self.kind {
            // Counters and ids can keep δ up while the words around them repeat.
            Kind::MoreRepetitive if present.delta_ratio >= usual.delta_ratio => {
                format!("One message repeats with changing numbers: {novelty}, and {delta}.")
            }
            Kind::MoreRepetitive if present.novelty > 0.5 => format!(
                "More repetitive and mostly new, like a crash loop or another program: \
                 {delta}, and {novelty}."
            ),
            Kind::MoreRepetitive => {
                format!("More repetitive, like a stuck line or a loop: {delta}, and {novelty}.")
            }
            Kind::LessRepetitive if self.is_data => {
                format!("Less repetitive, like encoded or binary data: {delta}, and {novelty}.")
            }
            Kind::LessRepetitive => format!("More varied than usual: {delta}, and {novelty}."),
            Kind::NewContent if new >= usually_new + 2.0 => {
                format!("Different content: {novelty}, and {delta}.")
            }
            Kind::NewContent => format!("Familiar words in an unusual mix: {delta}."),
        }
    }
}

fn of_loop(Repetition { topic, is_scattered, lines, span, precedent }: Repetition) -> String {
    let subject = match topic {
        Topic::Encoded if is_scattered => "Various lines with encoded data came",
        Topic::Error if is_scattered => "Various errors came",
        Topic::Encoded => "A line with encoded data repeated",
        Topic::ServerError => "Requests were answered with 5xx",
        Topic::Error => "An error repeated",
        Topic::Warning | Topic::Plain | Topic::Visit => "A message repeated",
    };
    let time = match span < 1.0 {
        true => "within a second".to_owned(),
        false => {
            format!("in {}, {}", length(span), pace(span / lines.saturating_sub(1).max(1) as f64))
        }
    };
    let precedent = match precedent {
        Precedent::Unknown => "the log has little past to compare with".to_owned(),
        Precedent::Never => "never seen before".to_owned(),
        Precedent::Seldom => "seldom seen before".to_owned(),
        Precedent::Looped { ago } => format!("it last did so {} earlier", length(ago)),
        Precedent::Usually { per_hour } => format!("usually {}", pace(HOUR / per_hour.max(1e-3))),
    };
    format!("{subject} {} times {time}; {precedent}.", grouped(lines))
}

/// Such as "about every 8 s" or "about 40 a second".
fn pace(period: Seconds) -> String {
    match (1.0 / period).round() {
        rate @ 2.0.. => format!("about {} a second", grouped(rate as u64)),
        _ => format!("about every {}", length(period.max(1.0))),
    }
}

fn length(time: Seconds) -> String {
    let units = [(DAY, "days"), (HOUR, "hours"), (MINUTE, "minutes")];
    let (unit, name) = units.into_iter().find(|(unit, _)| time >= 2.0 * unit).unwrap_or((1.0, "s"));
    format!("{} {name}", grouped((time / unit).round() as u64))
}
