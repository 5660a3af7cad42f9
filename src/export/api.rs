//! The JSON documents under `/api/v1`.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::iter::{once, once_with};
use std::sync::Arc;
use std::time::SystemTime;

use serde::Serialize;

use super::Snapshots;
use super::about::{VERSION, host_name};
use super::http::Pieces;
use super::json::{self, Time, to_bytes};
use crate::health::{Health, Skip};
use crate::sorting::Sort;
use crate::stream::Snapshot;
use crate::text::path_label;

/// Points of history in the list of all streams: enough for a sparkline.
const RECENT_POINTS: usize = 48;
/// Skipped files beyond these are counted and not listed.
const MAX_SKIPPED: usize = 1000;
const MAX_SHIFTS: usize = 1000;

#[derive(Serialize)]
pub(super) struct Overview {
    host: String,
    version: &'static str,
    time: Time,
    skipped_total: usize,
    pub skipped: Vec<Skipped>,
}

#[derive(Serialize)]
pub(super) struct Skipped {
    pub path: String,
    pub reason: &'static str,
    detail: String,
}

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    stream: &'a str,
    labels: &'a BTreeMap<String, String>,
    format: Option<&'a str>,
    bytes: u64,
    delta: f64,
    delta_upper_bound: f64,
    best_k: u64,
    plateau: [u64; 2],
    lag_bytes: u64,
    last_data: Option<Time>,
    learning_progress: f64,
    window: Option<Window>,
    usual: Option<Band>,
    score: f64,
    active: Option<&'static str>,
    severity: Option<&'static str>,
    shifts_total: u64,
    last_shift: Option<Time>,
    recent: Vec<f32>,
}

#[derive(Serialize)]
struct Window {
    delta_ratio: f64,
    best_k: u32,
    novelty: f64,
}

#[derive(Serialize)]
struct Band {
    low: f64,
    high: f64,
}

#[derive(Serialize)]
pub(super) struct Detail<'a> {
    #[serde(flatten)]
    summary: Summary<'a>,
    history: Vec<Point>,
    profile: Vec<ProfilePoint>,
    shifts: Vec<json::Shift<'a>>,
}

#[derive(Serialize)]
struct Point {
    time: Time,
    delta_ratio: f32,
    low: f32,
    high: f32,
    novelty: f32,
    score: f32,
}

#[derive(Serialize)]
struct ProfilePoint {
    k: u64,
    ratio: f64,
}

#[derive(Serialize)]
struct Shifts<'a> {
    shifts: Vec<json::Shift<'a>>,
}

impl<'a> Summary<'a> {
    pub fn new(stream: &'a Snapshot) -> Self {
        let (Snapshot { detector, history, .. }, estimate) = (stream, stream.estimate());
        let recent = &history[history.len().saturating_sub(RECENT_POINTS)..];
        Self {
            stream: &stream.name,
            labels: &stream.labels,
            format: stream.format.as_deref(),
            bytes: stream.bytes,
            delta: estimate.delta,
            delta_upper_bound: estimate.upper_bound,
            best_k: estimate.best_k,
            plateau: [*estimate.plateau.start(), *estimate.plateau.end()],
            lag_bytes: stream.lag_bytes,
            last_data: stream.last_data.map(Time),
            learning_progress: detector.learning,
            window: detector.window.map(|window| Window {
                delta_ratio: window.delta_ratio,
                best_k: window.best_k,
                novelty: window.novelty,
            }),
            usual: detector.usual.map(|band| Band { low: band.low, high: band.high }),
            score: detector.score,
            active: detector.active.map(|kind| kind.name()),
            severity: detector.severity.map(|severity| severity.name()),
            shifts_total: detector.shifts_total.iter().sum(),
            last_shift: stream.shifts.last().map(|shift| Time(shift.start.time)),
            recent: recent.iter().map(|point| point.delta_ratio).collect(),
        }
    }
}

impl<'a> Detail<'a> {
    pub fn new(stream: &'a Snapshot) -> Self {
        let history = stream.history.iter().map(|point| Point {
            time: Time(point.time),
            delta_ratio: point.delta_ratio,
            low: point.low,
            high: point.high,
            novelty: point.novelty,
            score: point.score,
        });
        let estimate = stream.estimate();
        let profile = estimate.profile.iter();
        let shifts = stream.shifts.iter().rev();
        Self {
            summary: Summary::new(stream),
            history: history.collect(),
            profile: profile.map(|it| ProfilePoint { k: it.k, ratio: it.ratio() }).collect(),
            shifts: shifts.map(|shift| json::Shift::new(&stream.name, shift)).collect(),
        }
    }
}

impl Overview {
    pub fn new(health: &Health) -> Self {
        let listed = health.skipped.most_pressing(MAX_SKIPPED).into_iter().map(|(path, skip)| {
            let remedy =
                if skip == Skip::Denied { "; `deltamon check` says how to gain it" } else { "" };
            Skipped {
                path: path_label(&path),
                reason: skip.reason().name(),
                detail: format!("{skip}{remedy}"),
            }
        });
        Self {
            host: host_name(),
            version: VERSION,
            time: Time(SystemTime::now()),
            skipped_total: health.skipped.counts().iter().sum(),
            skipped: listed.collect(),
        }
    }
}

/// Every stream in brief, and what is skipped.
pub(super) fn streams(snapshots: Arc<Snapshots>, health: Arc<Health>) -> Pieces {
    let summaries = snapshots.streams().enumerate().map(|(index, stream)| {
        let separator: &[u8] = if index == 0 { b"" } else { b"," };
        [separator, &to_bytes(&Summary::new(&stream))].concat()
    });
    let opening = once_with(move || {
        let mut text = to_bytes(&Overview::new(&health));
        // The object stays open, for the streams to follow one at a time.
        text.pop();
        text.extend(br#","streams":["#);
        text
    });
    Box::new(opening.chain(summaries).chain(once(b"]}".to_vec())))
}

/// One stream in full.
pub(super) fn stream(stream: Arc<Snapshot>) -> Pieces {
    Box::new(once_with(move || to_bytes(&Detail::new(&stream))))
}

/// The shifts of these streams: those that still last, then the newest.
pub(super) fn shifts(streams: impl Iterator<Item = Arc<Snapshot>> + Send + 'static) -> Pieces {
    Box::new(once_with(move || {
        let streams: Vec<_> = streams.collect();
        let mut shifts: Vec<_> = streams
            .iter()
            .flat_map(|stream| stream.shifts.iter().rev().map(|shift| (&stream.name, shift)))
            .collect();
        shifts.order_by_key(|(_, shift)| (shift.end.is_some(), Reverse(shift.start.time)));
        let newest = shifts.into_iter().take(MAX_SHIFTS);
        to_bytes(&Shifts { shifts: newest.map(|(name, it)| json::Shift::new(name, it)).collect() })
    }))
}
