//! The document that the page shows. It is ranked, filtered and cut here, so that its size does not
//! grow with the number of streams. It is no part of the API, and changes with the page.

use std::collections::{BTreeSet, HashMap};
use std::iter::once_with;
use std::sync::Arc;
use std::time::SystemTime;

use serde::Serialize;

use super::filter::Filter;
use super::incidents::{Incident, incidents};
use super::state::State;
use crate::detect::{Severity, Shift, Tally};
use crate::export::http::Pieces;
use crate::export::json::{self, Time, to_bytes};
use crate::export::{Snapshots, api};
use crate::health::{Health, SkipReason};
use crate::sorting::{CollectSorted, Sort};
use crate::stream::Snapshot;

const MAX_ROWS: usize = 1000;
const MAX_INCIDENTS: usize = 200;
/// Of an incident's streams, and of their fingerprints.
const MAX_NAMED: usize = 8;
/// Reasons for skipping that somebody should mend. The others mean "not a log".
const FAULTS: [SkipReason; 4] =
    [SkipReason::Permission, SkipReason::Missing, SkipReason::Unreadable, SkipReason::Limit];

struct Query {
    filter: Filter,
    rows: usize,
    incidents: usize,
    /// The stream to show in full.
    stream: Option<String>,
}

#[derive(Serialize)]
struct View<'a> {
    #[serde(flatten)]
    overview: api::Overview,
    totals: Totals,
    streams: Part<WithState<api::Summary<'a>>>,
    /// Those of the chosen stream, if one is asked for.
    incidents: Part<Card<'a>>,
    chosen: Option<WithState<api::Detail<'a>>>,
}

/// Of the whole host, whatever the filter.
#[derive(Serialize)]
struct Totals {
    streams: usize,
    behind: usize,
    unreadable: usize,
    /// Incidents that go on and have notified as a warning, and the others that are not muted.
    alerting: usize,
    shifting: usize,
}

/// The start of a list.
#[derive(Serialize)]
struct Part<T> {
    items: Vec<T>,
    total: usize,
    /// Whether asking for more would give more.
    has_more: bool,
}

#[derive(Serialize)]
struct WithState<T> {
    #[serde(flatten)]
    stream: T,
    state: &'static str,
}

#[derive(Serialize)]
struct Card<'a> {
    #[serde(flatten)]
    shift: json::Shift<'a>,
    pace: Option<Pace<'a>>,
    streams: Vec<&'a str>,
    streams_total: usize,
    /// Streams may word a message differently, and muting it takes the fingerprints of all.
    fingerprints: Vec<String>,
}

#[derive(Serialize)]
struct Pace<'a> {
    began: Time,
    latest: Time,
    step_seconds: f64,
    counts: &'a [u32],
}

pub fn view(snapshots: Arc<Snapshots>, health: Arc<Health>, query: &str) -> Pieces {
    let query = Query::parse(query);
    Box::new(once_with(move || {
        let streams: Vec<_> = snapshots.streams().collect();
        to_bytes(&View::new(&streams, &health, &query))
    }))
}

impl Query {
    fn parse(query: &str) -> Self {
        let values: HashMap<_, _> = form_urlencoded::parse(query.as_bytes()).collect();
        let count = |key| values.get(key).and_then(|it| it.parse().ok()).unwrap_or(usize::MAX);
        Self {
            filter: Filter::new(values.get("filter").map_or("", |text| text)),
            rows: count("rows"),
            incidents: count("incidents"),
            stream: values.get("stream").map(ToString::to_string),
        }
    }
}

impl<'a> View<'a> {
    fn new(streams: &'a [Arc<Snapshot>], health: &Health, query: &Query) -> Self {
        let (now, filter) = (SystemTime::now(), &query.filter);
        let mut rows: Vec<_> = streams.iter().map(|it| (State::of(it, now), &**it)).collect();
        let mut found = incidents(streams.iter().map(Arc::as_ref));
        let totals = Totals::new(&rows, &found, health);

        let chosen = rows.iter().copied().find(|(_, it)| Some(&it.name) == query.stream.as_ref());
        match query.stream {
            Some(_) => found = incidents(chosen.map(|(_, stream)| stream)),
            None => found.retain(|incident| filter.matches(|| text_of_incident(incident))),
        }
        rows.retain(|(state, it)| filter.matches(|| text_of_stream(it) + state.name()));
        // Ties stay in the order of their names, so that calm rows keep their places.
        rows.order_by_key(|&(state, _)| state);
        let mut overview = api::Overview::new(health);
        overview.skipped.retain(|it| filter.matches(|| format!("{} {}", it.path, it.reason)));
        overview.skipped.truncate(query.rows);

        Self {
            overview,
            totals,
            streams: Part::new(&rows, query.rows, MAX_ROWS, |&(state, stream)| WithState {
                stream: api::Summary::new(stream),
                state: state.name(),
            }),
            incidents: Part::new(&found, query.incidents, MAX_INCIDENTS, Card::new),
            chosen: chosen.map(|(state, stream)| WithState {
                stream: api::Detail::new(stream),
                state: state.name(),
            }),
        }
    }
}

impl Totals {
    fn new(streams: &[(State, &Snapshot)], incidents: &[Incident], health: &Health) -> Self {
        let is_heard = |shift: &&Shift| shift.end.is_none() && !shift.muted;
        let heard = || incidents.iter().map(Incident::shift).filter(is_heard);
        let alerting = heard().filter(|shift| shift.severity == Some(Severity::Warning)).count();
        let skipped = health.skipped.counts();
        Self {
            streams: streams.len(),
            behind: streams.iter().filter(|(state, _)| *state == State::Behind).count(),
            unreadable: FAULTS.into_iter().map(|reason| skipped[reason as usize]).sum(),
            alerting,
            shifting: heard().count() - alerting,
        }
    }
}

impl<T> Part<T> {
    fn new<S>(all: &[S], wanted: usize, most: usize, convert: impl Fn(&S) -> T) -> Self {
        Self {
            items: all.iter().take(wanted.min(most)).map(convert).collect(),
            total: all.len(),
            has_more: wanted < all.len().min(most),
        }
    }
}

impl<'a> Card<'a> {
    fn new(incident: &Incident<'a>) -> Self {
        let (Incident(members), shift) = (incident, incident.shift());
        let pace = |tally: &'a Tally| Pace {
            began: Time(tally.began()),
            latest: Time(tally.latest),
            step_seconds: tally.step,
            counts: &tally.counts,
        };
        let fingerprints: BTreeSet<_> =
            members.iter().map(|member| member.shift.fingerprint().to_string()).collect_sorted();
        Self {
            shift: json::Shift::new(&members[0].stream.name, shift),
            pace: shift.tally.as_ref().map(pace),
            streams: members.iter().take(MAX_NAMED).map(|member| &*member.stream.name).collect(),
            streams_total: members.len(),
            fingerprints: fingerprints.into_iter().take(MAX_NAMED).collect(),
        }
    }
}

fn text_of_stream(stream: &Snapshot) -> String {
    let labels: String = stream.labels.iter().map(|(name, it)| format!("{name}={it} ")).collect();
    let kind = stream.detector.active.map_or("", |kind| kind.name());
    format!("{} {labels}{kind} ", stream.name)
}

fn text_of_incident(incident: &Incident) -> String {
    let shift = incident.shift();
    let members = incident
        .0
        .iter()
        .map(|member| format!("{}{} ", text_of_stream(member.stream), member.shift.fingerprint()));
    members.chain([shift.summary(), shift.examples.join(" ")]).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// Ten thousand streams, of which every hundredth has the same loop.
    fn ask(query: &str) -> (Value, usize) {
        let snapshots = Arc::new(Snapshots::default());
        let shift = Shift::of_line("ERROR the Queue is full", SystemTime::now());
        for number in 0..10_000 {
            let mut stream = Snapshot { name: format!("/log/{number}"), ..Snapshot::default() };
            if number % 100 == 99 {
                (stream.detector.severity, stream.shifts) = (shift.severity, vec![shift.clone()]);
            }
            snapshots.publish(stream);
        }
        let text: Vec<u8> = view(snapshots, Arc::default(), query).flatten().collect();
        (serde_json::from_slice(&text).unwrap(), text.len())
    }

    #[test]
    fn the_view_of_ten_thousand_streams_is_small_and_begins_with_the_pressing() {
        let (view, bytes) = ask("rows=50&incidents=10");
        assert!(bytes < 30_000, "{bytes}");
        assert_eq!([&view["totals"]["streams"], &view["totals"]["alerting"]], [10_000, 1]);
        assert_eq!(view["streams"]["items"][49]["state"], "alerting");
        assert_eq!(view["streams"]["has_more"], true);
        assert_eq!(view["incidents"]["items"][0]["streams_total"], 100);
    }

    #[test]
    fn no_query_gets_more_than_the_most() {
        for query in ["", "rows=99999", "rows=-1&incidents=x&filter=+&stream=%ff"] {
            let (view, _) = ask(query);
            assert_eq!(view["streams"]["items"].as_array().unwrap().len(), MAX_ROWS);
            assert_eq!(view["streams"]["has_more"], false);
        }
    }

    #[test]
    fn the_filter_narrows_the_lists_and_not_the_totals() {
        for (filter, streams, incidents) in [("LOG/999+empty", 9, 0), ("queue+log/199", 0, 1)] {
            let (view, _) = ask(&format!("filter={filter}"));
            assert_eq!(view["streams"]["total"], streams);
            assert_eq!(view["incidents"]["total"], incidents);
            assert_eq!(view["totals"]["alerting"], 1);
        }
    }

    #[test]
    fn a_chosen_stream_comes_with_its_own_shifts() {
        let (view, _) = ask("rows=0&stream=%2Flog%2F199");
        assert_eq!(view["chosen"]["stream"], "/log/199");
        assert_eq!(view["incidents"]["items"][0]["streams"], json!(["/log/199"]));
    }
}
