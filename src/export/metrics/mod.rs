//! The `/metrics` page.

mod daemon;
mod streams;

use std::sync::{Arc, LazyLock};
use std::time::SystemTime;

use prometheus::core::Collector;
use prometheus::process_collector::ProcessCollector;
use prometheus::proto::{self, LabelPair, Metric, MetricFamily, MetricType};
use prometheus::{Encoder, TextEncoder};

use super::{Board, Pieces};

pub(super) const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Our own labels, those that Prometheus attaches, and those that its tools reserve.
const RESERVED_LABELS: [&str; 8] =
    ["stream", "kind", "severity", "job", "instance", "alertname", "le", "quantile"];

/// Says why `name` cannot label a stream's series, if it cannot.
pub fn check_label(name: &str) -> Result<(), String> {
    let well_formed = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if !well_formed {
        Err(format!("the label name {name:?} must be letters, digits and _, with no digit first"))
    } else if name.starts_with("__") || RESERVED_LABELS.contains(&name) {
        Err(format!("the label name {name:?} is reserved"))
    } else {
        Ok(())
    }
}

pub(super) fn render(board: Arc<Board>) -> Pieces {
    static PROCESS: LazyLock<ProcessCollector> = LazyLock::new(ProcessCollector::for_self);
    // Nothing is gathered until the first piece is asked for, which happens off the async thread.
    Box::new(std::iter::once(board).flat_map(|board| {
        let streams = streams::render(&board, SystemTime::now());
        let mut families = daemon::DaemonCollector(board).collect();
        families.extend(PROCESS.collect());
        streams.chain([encode(&families)])
    }))
}

fn encode(families: &[MetricFamily]) -> Vec<u8> {
    let mut text = Vec::new();
    for family in families.chunks(1).filter(|family| !family[0].get_metric().is_empty()) {
        TextEncoder::new()
            .encode(family, &mut text)
            .expect("a named family with samples can be written to memory");
    }
    text
}

/// A metric whose name ends in `_total` is a counter; any other is a gauge.
fn family(
    name: &str,
    help: &str,
    samples: impl IntoIterator<Item = (Vec<LabelPair>, f64)>,
) -> MetricFamily {
    let is_counter = name.ends_with("_total");
    let metrics = samples.into_iter().map(|(labels, value)| {
        let mut metric = Metric::from_label(labels);
        if is_counter {
            let mut counter = proto::Counter::default();
            counter.set_value(value);
            metric.set_counter(counter);
        } else {
            let mut gauge = proto::Gauge::default();
            gauge.set_value(value);
            metric.set_gauge(gauge);
        }
        metric
    });
    let mut family = MetricFamily::default();
    family.set_name(name.into());
    family.set_help(help.into());
    family.set_field_type(if is_counter { MetricType::COUNTER } else { MetricType::GAUGE });
    family.set_metric(metrics.collect());
    family
}

fn label(name: &str, value: &str) -> LabelPair {
    let mut pair = LabelPair::default();
    pair.set_name(name.into());
    pair.set_value(value.into());
    pair
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::stream::snapshot::Snapshot;

    #[test]
    fn label_names_are_checked() {
        for good in ["app", "_tier", "Zone_2"] {
            assert_eq!(check_label(good), Ok(()));
        }
        for bad in ["", "2nd", "a-b", "é", "__name__", "stream", "le"] {
            assert!(check_label(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn many_streams_come_in_small_pieces_with_each_family_in_one_run() {
        let board = Arc::new(Board::default());
        for number in 0..1000 {
            board.publish(Snapshot { name: format!("/log/{number}"), ..Snapshot::default() });
        }
        let pieces: Vec<_> = render(board).collect();
        assert!(pieces.iter().all(|piece| piece.len() < 100_000));

        let text = String::from_utf8(pieces.concat()).unwrap();
        let (mut families, mut current) = (HashSet::new(), "");
        for line in text.lines().filter(|line| !line.starts_with("# HELP ")) {
            if let Some(declared) = line.strip_prefix("# TYPE ") {
                current = declared.split(' ').next().unwrap();
                assert!(families.insert(current), "{current} is declared twice");
            } else {
                assert_eq!(line.split(['{', ' ']).next(), Some(current));
            }
        }
        assert_eq!(text.matches("\ndeltamon_delta{").count(), 1000);
        assert_eq!(text.matches("\ndeltamon_shifts_total{").count(), 3000);
    }

    #[test]
    fn names_and_labels_are_escaped() {
        let board = Arc::new(Board::default());
        board.publish(Snapshot {
            name: "a\"} 1\nb\\".into(),
            labels: [("team".into(), "x\"y".into())].into(),
            lag_bytes: 7,
            ..Snapshot::default()
        });
        let text = String::from_utf8(render(board).flatten().collect()).unwrap();
        assert!(text.contains(r#"deltamon_lag_bytes{stream="a\"} 1\nb\\",team="x\"y"} 7"#));
    }
}
