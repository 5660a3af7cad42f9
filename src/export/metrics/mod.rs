//! The `/metrics` page.

mod daemon;
mod family;
mod process;
mod streams;

use std::sync::Arc;
use std::time::SystemTime;

use prometheus::core::Collector;

use self::family::encode;
use super::Snapshots;
use super::http::Pieces;
use super::page_address::PageAddress;
use crate::health::Health;

pub(super) const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(super) fn render(snapshots: Arc<Snapshots>, health: Arc<Health>, page: PageAddress) -> Pieces {
    // Nothing is gathered until the first piece is asked for, which happens off the async thread.
    Box::new(std::iter::once((snapshots, health, page)).flat_map(|(snapshots, health, page)| {
        let streams = streams::render(&snapshots, SystemTime::now());
        let mut families = daemon::DaemonCollector { snapshots, health, page }.collect();
        families.extend(process::collect());
        streams.chain([encode(&families)])
    }))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::stream::Snapshot;

    const PAGE: PageAddress = PageAddress { scheme: "http", url: None };

    #[test]
    fn many_streams_come_in_small_pieces_with_each_family_in_one_run() {
        let snapshots = Arc::new(Snapshots::default());
        for number in 0..1000 {
            snapshots.publish(Snapshot { name: format!("/log/{number}"), ..Snapshot::default() });
        }
        let pieces: Vec<_> = render(snapshots, Arc::default(), PAGE).collect();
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
        let snapshots = Arc::new(Snapshots::default());
        snapshots.publish(Snapshot {
            name: "a\"} 1\nb\\".into(),
            labels: [("team".into(), "x\"y".into())].into(),
            lag_bytes: 7,
            ..Snapshot::default()
        });
        let text =
            String::from_utf8(render(snapshots, Arc::default(), PAGE).flatten().collect()).unwrap();
        assert!(text.contains(r#"deltamon_lag_bytes{stream="a\"} 1\nb\\",team="x\"y"} 7"#));
    }
}
