//! Builds and encodes the `prometheus` crate's metric families.

use prometheus::proto::{self, LabelPair, Metric, MetricFamily, MetricType};
use prometheus::{Encoder, TextEncoder};

pub fn encode(families: &[MetricFamily]) -> Vec<u8> {
    let mut text = Vec::new();
    for family in families.chunks(1).filter(|family| !family[0].get_metric().is_empty()) {
        TextEncoder::new()
            .encode(family, &mut text)
            .expect("a named family with samples can be written to memory");
    }
    text
}

/// A metric whose name ends in `_total` is a counter; any other is a gauge.
pub fn family(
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

pub fn label(name: &str, value: &str) -> LabelPair {
    let mut pair = LabelPair::default();
    pair.set_name(name.into());
    pair.set_value(value.into());
    pair
}
