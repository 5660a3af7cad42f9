//! Metrics of each stream.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use deltamon::Estimate;
use prometheus::proto::LabelPair;

use super::family::{encode, family, label};
use crate::detect::{Kind, Severity};
use crate::export::Snapshots;
use crate::stream::Snapshot;

const STREAMS_PER_PIECE: usize = 64;
/// Well within the 10 seconds after which Prometheus gives up on a scrape by default.
const ESTIMATING: Duration = Duration::from_secs(3);

struct Family {
    name: &'static str,
    help: &'static str,
    series: Series,
}

/// How to get a family's values from a snapshot. `None` leaves the series out.
enum Series {
    One(fn(&Snapshot) -> Option<f64>),
    ByKind(fn(&Snapshot, Kind) -> f64),
    ByKindAndSeverity(fn(&Snapshot, Kind, Severity, SystemTime) -> Option<f64>),
}

const FAMILIES: [Family; 19] = [
    Family {
        name: "deltamon_bytes_total",
        help: "Bytes in the running sketch.",
        series: Series::One(|stream| Some(stream.bytes as f64)),
    },
    Family {
        name: "deltamon_process_bytes_total",
        help: "Bytes that this process has measured. Use it for rates.",
        series: Series::One(|stream| Some(stream.process_bytes as f64)),
    },
    Family {
        name: "deltamon_delta",
        help: "Estimated substring complexity (delta) of everything measured.",
        series: Series::One(|stream| Some(latest(stream).delta)),
    },
    Family {
        name: "deltamon_delta_upper_bound",
        help: "A value that the true delta is very unlikely to exceed.",
        series: Series::One(|stream| Some(latest(stream).upper_bound)),
    },
    Family {
        name: "deltamon_best_k",
        help: "The substring length k with the most distinct substrings per unit of length.",
        series: Series::One(|stream| Some(latest(stream).best_k as f64)),
    },
    Family {
        name: "deltamon_lag_bytes",
        help: "Bytes waiting to be measured.",
        series: Series::One(|stream| Some(stream.lag_bytes as f64)),
    },
    Family {
        name: "deltamon_last_data_timestamp_seconds",
        help: "Unix time at which the latest data was written.",
        series: Series::One(|stream| Some(seconds_between(UNIX_EPOCH, stream.last_data?))),
    },
    Family {
        name: "deltamon_learning_progress_ratio",
        help: "How much of the usual delta has been learnt, up to 1. Loops are flagged meanwhile.",
        series: Series::One(|stream| Some(stream.detector.learning)),
    },
    Family {
        name: "deltamon_window_delta_ratio",
        help: "Delta per byte in the latest 16 KiB; lower is more repetitive.",
        series: Series::One(|stream| Some(stream.detector.window?.delta_ratio)),
    },
    Family {
        name: "deltamon_usual_low_delta_ratio",
        help: "Lower edge of the usual band of delta per byte.",
        series: Series::One(|stream| Some(stream.detector.usual?.low)),
    },
    Family {
        name: "deltamon_usual_high_delta_ratio",
        help: "Upper edge of the usual band of delta per byte.",
        series: Series::One(|stream| Some(stream.detector.usual?.high)),
    },
    Family {
        name: "deltamon_window_best_k",
        help: "Best k in the latest 16 KiB.",
        series: Series::One(|stream| Some(stream.detector.window?.best_k.into())),
    },
    Family {
        name: "deltamon_novelty_ratio",
        help: "How much of the latest 16 KiB the stream has not lately said.",
        series: Series::One(|stream| Some(stream.detector.window?.novelty)),
    },
    Family {
        name: "deltamon_shift_score",
        help: "How unusual the stream is now; a shift begins above 1.",
        series: Series::One(|stream| Some(stream.detector.score)),
    },
    Family {
        name: "deltamon_shift_active",
        help: "1 during a shift of this kind.",
        series: Series::ByKind(|stream, kind| stream.detector.active_kinds[kind as usize].into()),
    },
    Family {
        name: "deltamon_loop_repeats",
        help: "How many times the messages of the active loops have come; 0 if there is none.",
        series: Series::One(|stream| Some(stream.detector.loop_repeats as f64)),
    },
    Family {
        name: "deltamon_shifts_total",
        help: "Shifts of this kind, whether or not they notified.",
        series: Series::ByKind(|stream, kind| stream.detector.shifts_total[kind as usize] as f64),
    },
    Family {
        name: "deltamon_notifications_total",
        help: "Shifts that were strong or long enough to notify.",
        series: Series::ByKindAndSeverity(|stream, kind, severity, _| {
            Some(stream.detector.notifications_total[kind as usize][severity as usize] as f64)
        }),
    },
    Family {
        name: "deltamon_notified_shift_age_seconds",
        help: "Time since the latest shift that notified came to its end; 0 while it lasts.",
        series: Series::ByKindAndSeverity(|stream, kind, severity, now| {
            let shifts =
                stream.shifts.iter().filter(|it| (it.kind, it.severity) == (kind, Some(severity)));
            let ages =
                shifts.map(|shift| shift.end.map_or(0.0, |end| seconds_between(end.at.time, now)));
            ages.min_by(f64::total_cmp)
        }),
    },
];

/// To the millisecond, and 0 if the clock has stepped back.
fn seconds_between(earlier: SystemTime, later: SystemTime) -> f64 {
    later.duration_since(earlier).unwrap_or_default().as_millis() as f64 / 1000.0
}

/// A stream's part of one scrape. The text format groups series by family, not by stream, so
/// values are copied out first: all of a stream's then come from one snapshot.
struct Row {
    labels: Vec<LabelPair>,
    samples: Vec<Sample>,
}

struct Sample {
    /// An index into [`FAMILIES`].
    family: u8,
    kind: Option<Kind>,
    severity: Option<Severity>,
    value: f64,
}

impl Row {
    fn new(stream: &Snapshot, now: SystemTime) -> Self {
        let mut labels = vec![label("stream", &stream.name)];
        labels.extend(stream.labels.iter().map(|(name, value)| label(name, value)));
        let mut samples = Vec::new();
        for (family, Family { series, .. }) in (0..).zip(&FAMILIES) {
            let mut add = |kind, severity, value: Option<f64>| {
                samples.extend(value.map(|value| Sample { family, kind, severity, value }));
            };
            match series {
                Series::One(read) => add(None, None, read(stream)),
                Series::ByKind(read) => {
                    for kind in Kind::ALL {
                        add(Some(kind), None, Some(read(stream, kind)));
                    }
                }
                Series::ByKindAndSeverity(read) => {
                    for kind in Kind::ALL {
                        for severity in Severity::ALL {
                            add(Some(kind), Some(severity), read(stream, kind, severity, now));
                        }
                    }
                }
            }
        }
        Self { labels, samples }
    }

    fn series(&self, family: u8) -> impl Iterator<Item = (Vec<LabelPair>, f64)> {
        self.samples.iter().filter(move |sample| sample.family == family).map(|sample| {
            let kind = sample.kind.map(|kind| label("kind", kind.name()));
            let severity = sample.severity.map(|severity| label("severity", severity.name()));
            (self.labels.iter().cloned().chain(kind).chain(severity).collect(), sample.value)
        })
    }
}

pub(super) fn render(
    snapshots: &Arc<Snapshots>,
    now: SystemTime,
) -> impl Iterator<Item = Vec<u8>> + use<> {
    let streams: Vec<_> = snapshots.streams().collect();
    estimate_in_turn(&streams, ESTIMATING);
    let rows: Arc<[Row]> = streams.iter().map(|stream| Row::new(stream, now)).collect();
    (0..).zip(&FAMILIES).flat_map(move |(index, Family { name, help, .. })| {
        let rows = Arc::clone(&rows);
        let mut declared = false;
        (0..rows.len()).step_by(STREAMS_PER_PIECE).map(move |first| {
            let some_rows = rows[first..].iter().take(STREAMS_PER_PIECE);
            let series = some_rows.flat_map(|row| row.series(index));
            let mut text = encode(&[family(name, help, series)]);
            if declared {
                drop_declaration(&mut text);
            }
            declared |= !text.is_empty();
            text
        })
    })
}

/// Brings estimates up to date for as long as `budget` lasts, the oldest first.
fn estimate_in_turn(streams: &[Arc<Snapshot>], budget: Duration) {
    let (began, mut oldest_first) = (Instant::now(), streams.iter().collect::<Vec<_>>());
    oldest_first.sort_by_cached_key(|stream| stream.sketch.latest_estimate().1);
    for stream in oldest_first.into_iter().filter(|stream| latest(stream).bytes < stream.bytes) {
        stream.estimate();
        if began.elapsed() >= budget {
            break;
        }
    }
}

fn latest(stream: &Snapshot) -> Arc<Estimate> {
    stream.sketch.latest_estimate().0
}

/// The encoder begins every piece with `# HELP` and `# TYPE`, and a family may have them only once.
fn drop_declaration(text: &mut Vec<u8>) {
    if let Some(end) = memchr::memchr_iter(b'\n', text).nth(1) {
        text.drain(..=end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scrapes_that_run_out_of_time_reach_every_stream_in_turn() {
        let sketches = [(); 3].map(|()| Snapshot::default().sketch);
        for round in 1..=6 {
            let grown = sketches.clone().map(|sketch| {
                sketch.extend(b"x");
                Arc::new(Snapshot { bytes: round, sketch, ..Snapshot::default() })
            });
            estimate_in_turn(&grown, Duration::ZERO);
            let current = grown.iter().position(|stream| latest(stream).bytes == round);
            assert_eq!(current, Some((round as usize - 1) % 3));
        }
    }
}
