//! The alerts that Alertmanager should hold, and when each is next to be sent.
//!
//! Alertmanager keeps nothing across its restarts, and forgets an alert that is not renewed. So each
//! is sent at once when it has *news*, that it fires or has resolved, and again at intervals. What
//! fires is read from the streams' snapshots. Time is an argument, and nothing is sent from here.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use crate::detect::{Kind, Severity, Shift};
use crate::sorting::{CollectSorted, Sort};
use crate::stream::Snapshot;

const RESEND: Duration = Duration::from_secs(30);
/// Alertmanager tells nobody of an alert that resolves within its `group_wait`, 30 s by default.
const SHORTEST_LIFE: Duration = Duration::from_secs(40);
/// Its API asks clients to repeat a resolution for this long.
const REPEAT_RESOLVED_FOR: Duration = Duration::from_secs(300);
/// News that has not got through by then counts as lost.
const GIVE_UP_AFTER: Duration = Duration::from_secs(3600);
pub const MAX_ALERTS: usize = 4096;
const MAX_IN_REQUEST: usize = 64;

/// They are an alert's identity.
pub type Labels = BTreeMap<String, String>;

#[derive(Clone)]
pub struct Alert {
    pub stream: String,
    pub shift: Shift,
    /// A log's stamps may be ahead of the clock, and an alert may not be.
    pub began: SystemTime,
    pub resolved: Option<SystemTime>,
    /// When it last fired or resolved.
    changed: Instant,
    has_news: bool,
    due: Instant,
    /// It fires until then even if its shift is over. `None` while it has never been sent.
    held_until: Option<Instant>,
}

/// The alerts of one request.
pub struct Batch {
    pub alerts: Vec<(Labels, Alert)>,
}

#[derive(Default)]
pub struct Alerts {
    alerts: BTreeMap<Labels, Alert>,
}

impl Alerts {
    pub fn is_empty(&self) -> bool {
        self.alerts.is_empty()
    }

    /// Takes a shift that has just notified. Returns whether there was room for it.
    pub fn begin(&mut self, stream: &Snapshot, shift: &Shift, now: Instant) -> bool {
        self.fire(stream, shift, None, now)
    }

    /// Takes the shifts that were firing before a restart, or for another receiver.
    pub fn restore(&mut self, streams: impl Iterator<Item = Arc<Snapshot>>, now: Instant) {
        self.alerts.values_mut().for_each(|alert| alert.due = now);
        for stream in streams {
            for shift in firing(&stream) {
                self.fire(&stream, shift, Some(now), now);
            }
        }
    }

    /// Takes a shift that has just ended. A review would find that out, unless the shift is from
    /// before a restart, in a stream that is no longer watched and so was never published.
    pub fn end(&mut self, stream: &Snapshot, shift: &Shift, now: Instant) {
        if let Some(labels) = labels(stream, shift).filter(|it| !self.alerts.contains_key(it)) {
            self.fire(stream, shift, Some(now), now);
            self.alerts.entry(labels).and_modify(|alert| alert.resolve(now));
        }
    }

    /// Brings the alerts up to date with the snapshots that `look_up` gives. Returns how many had
    /// news that is now too old to send.
    pub fn review(&mut self, look_up: impl Fn(&str) -> Option<Arc<Snapshot>>, now: Instant) -> u64 {
        let names: BTreeSet<String> =
            self.alerts.values().map(|it| it.stream.clone()).collect_sorted();
        let streams: HashMap<&str, Arc<Snapshot>> =
            names.iter().filter_map(|name| Some((&**name, look_up(name)?))).collect();
        let mut going_on = BTreeSet::new();
        for stream in streams.values() {
            for shift in firing(stream) {
                self.fire(stream, shift, None, now);
                going_on.extend(labels(stream, shift));
            }
        }
        let mut lost = 0;
        self.alerts.retain(|labels, alert| {
            if alert.has_news && now >= alert.changed + GIVE_UP_AFTER {
                lost += u64::from(alert.note_sent(now));
            }
            if alert.resolved.is_none() && !going_on.contains(labels) {
                // It is muted, or goes on under other labels.
                let is_withdrawn = streams.get(&*alert.stream).is_some_and(|stream| {
                    let mut shifts = stream.shifts.iter().filter(|it| it.id == alert.shift.id);
                    shifts.any(|shift| shift.end.is_none() || shift.severity.is_none())
                });
                if is_withdrawn || alert.held_until.is_some_and(|until| now >= until) {
                    alert.resolve(now);
                }
            }
            alert.resolved.is_none() || alert.has_news || now < alert.changed + REPEAT_RESOLVED_FOR
        });
        lost
    }

    /// What to send next, news first.
    pub fn due(&self, now: Instant) -> Option<Batch> {
        let mut due: Vec<_> = self.alerts.iter().filter(|(_, alert)| alert.due <= now).collect();
        due.order_by_key(|(_, alert)| (!alert.has_news, alert.due));
        let first = due.into_iter().take(MAX_IN_REQUEST);
        let alerts: Vec<_> = first.map(|(labels, alert)| (labels.clone(), alert.clone())).collect();
        (!alerts.is_empty()).then_some(Batch { alerts })
    }

    /// Takes note that `batch` was accepted or refused. Returns how many of its alerts had news.
    pub fn settle(&mut self, batch: &Batch, now: Instant) -> u64 {
        let settle = |(labels, sent): &(Labels, Alert)| {
            let unchanged = self.alerts.get_mut(labels).filter(|it| it.changed == sent.changed);
            u64::from(unchanged.is_some_and(|alert| alert.note_sent(now)))
        };
        batch.alerts.iter().map(settle).sum()
    }

    fn fire(
        &mut self,
        stream: &Snapshot,
        shift: &Shift,
        held_until: Option<Instant>,
        now: Instant,
    ) -> bool {
        let Some(labels) = labels(stream, shift) else { return true };
        if let Some(alert) = self.alerts.get_mut(&labels).filter(|it| it.resolved.is_none()) {
            alert.shift.clone_from(shift);
            return true;
        }
        if self.alerts.len() >= MAX_ALERTS {
            self.alerts.retain(|_, alert| alert.resolved.is_none() || alert.has_news);
        }
        let has_room = self.alerts.len() < MAX_ALERTS || self.alerts.contains_key(&labels);
        if has_room {
            let alert = Alert {
                stream: stream.name.clone(),
                shift: shift.clone(),
                began: shift.start.time.min(SystemTime::now()),
                resolved: None,
                changed: now,
                has_news: true,
                due: now,
                held_until,
            };
            self.alerts.insert(labels, alert);
        }
        has_room
    }
}

impl Alert {
    fn resolve(&mut self, now: Instant) {
        self.resolved = Some(SystemTime::now().max(self.began));
        (self.changed, self.has_news, self.due) = (now, true, now);
    }

    /// Returns whether it had news.
    fn note_sent(&mut self, now: Instant) -> bool {
        self.due = now + RESEND;
        self.held_until.get_or_insert(now + SHORTEST_LIFE);
        std::mem::take(&mut self.has_news)
    }
}

fn firing(stream: &Snapshot) -> impl Iterator<Item = &Shift> {
    stream.shifts.iter().filter(|shift| shift.severity.is_some() && shift.end.is_none())
}

/// As in `monitoring/alerts.yml`, so that routes serve both. None of them changes once a shift has
/// notified. `None` if it has not.
fn labels(stream: &Snapshot, shift: &Shift) -> Option<Labels> {
    let name = match shift.kind {
        Kind::MoreRepetitive => "DeltamonLogMoreRepetitive",
        Kind::LessRepetitive => "DeltamonLogLessRepetitive",
        Kind::NewContent => "DeltamonLogNewContent",
    };
    let own = [
        ("alertname", name),
        ("stream", &stream.name),
        ("kind", shift.kind.name()),
        ("severity", shift.severity.map(Severity::name)?),
        ("fingerprint", &shift.fingerprint().to_string()),
    ];
    let mut labels = stream.labels.clone();
    labels.extend(own.map(|(name, value)| (name.to_owned(), value.to_owned())));
    Some(labels)
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::*;
    use crate::detect::{End, EndReason};

    struct Scene {
        alerts: Alerts,
        stream: Snapshot,
        start: Instant,
    }

    impl Scene {
        /// A shift has just notified.
        fn new() -> Self {
            let shifts = vec![Shift::of_line("ERROR the disk is full", UNIX_EPOCH)];
            let stream = Snapshot { name: "a".into(), shifts, ..Snapshot::default() };
            let (mut alerts, start) = (Alerts::default(), Instant::now());
            assert!(alerts.begin(&stream, &stream.shifts[0], start));
            Self { alerts, stream, start }
        }

        fn end(&mut self) {
            let shift = &mut self.stream.shifts[0];
            shift.end = Some(End { at: shift.start, reason: EndReason::Quiet });
        }

        fn review(&mut self, second: u64) -> u64 {
            let now = self.start + Duration::from_secs(second);
            self.alerts.review(|_| Some(self.stream.clone().into()), now)
        }

        /// What is sent, and accepted, at that second.
        fn sent(&mut self, second: u64) -> Vec<&'static str> {
            self.review(second);
            let now = self.start + Duration::from_secs(second);
            let Some(batch) = self.alerts.due(now) else { return Vec::new() };
            self.alerts.settle(&batch, now);
            batch
                .alerts
                .iter()
                .map(|(_, it)| it.resolved.map_or("firing", |_| "resolved"))
                .collect()
        }
    }

    #[test]
    fn an_alert_is_renewed_while_its_shift_lasts_and_its_end_is_repeated_for_a_while() {
        let mut scene = Scene::new();
        assert_eq!(scene.sent(0), ["firing"]);
        assert!(scene.sent(29).is_empty());
        assert_eq!([scene.sent(30), scene.sent(9000)], [["firing"]; 2]);
        scene.end();
        assert_eq!([scene.sent(9001), scene.sent(9031)], [["resolved"]; 2]);
        assert!(scene.sent(9301).is_empty() && scene.alerts.is_empty());
    }

    #[test]
    fn a_shift_that_is_over_before_it_is_sent_still_fires_for_long_enough() {
        let mut scene = Scene::new();
        scene.end();
        assert_eq!([scene.sent(600), scene.sent(639)], [["firing"]; 2]);
        assert_eq!(scene.sent(640), ["resolved"]);
    }

    #[test]
    fn muting_resolves_at_once_and_new_labels_make_a_new_alert() {
        let mut scene = Scene::new();
        scene.sent(0);
        scene.stream.labels.insert("team".into(), "web".into());
        assert_eq!(scene.sent(1), ["resolved", "firing"]);
        scene.stream.shifts[0].severity = None;
        assert_eq!(scene.sent(2), ["resolved"]);
    }

    #[test]
    fn a_shift_that_comes_back_while_its_end_is_on_the_way_fires_again() {
        let mut scene = Scene::new();
        let again = Shift { id: 4, ..scene.stream.shifts[0].clone() };
        scene.sent(0);
        scene.end();
        scene.review(50);
        let now = scene.start + Duration::from_secs(51);
        let on_the_way = scene.alerts.due(now).unwrap();
        scene.alerts.begin(&scene.stream, &again, now);
        scene.stream.shifts.push(again);
        assert_eq!(scene.alerts.settle(&on_the_way, now), 0);
        assert_eq!(scene.sent(52), ["firing"]);
    }

    #[test]
    fn news_that_cannot_be_sent_is_lost_once_and_the_alert_is_still_renewed() {
        let mut scene = Scene::new();
        assert_eq!([3599, 3600, 9000].map(|second| scene.review(second)), [0, 1, 0]);
        assert_eq!(scene.sent(9001), ["firing"]);
    }

    #[test]
    fn alerts_and_requests_are_bounded() {
        let Scene { mut alerts, mut stream, start } = Scene::new();
        for number in 1..=MAX_ALERTS {
            stream.name = number.to_string();
            assert_eq!(alerts.begin(&stream, &stream.shifts[0], start), number < MAX_ALERTS);
        }
        assert_eq!(alerts.due(start).unwrap().alerts.len(), MAX_IN_REQUEST);
    }
}
