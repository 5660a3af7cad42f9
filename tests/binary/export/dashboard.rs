//! The dashboard's layout, and its queries over a made-up week in the real Prometheus.

use std::fmt::Write;

use serde_json::Value;
use tempfile::TempDir;

use super::rig::grafana::{DASHBOARD, Query, View, dashboard, items};
use super::rig::peers::Prometheus;
use super::rig::scene::Scene;

const MINUTE: u64 = 60;
const HOUR: u64 = 3600;
const WEEK: u64 = 168 * HOUR;
/// The week's other times count from here.
const START: u64 = 472_000 * HOUR;
const CRASH: u64 = 100 * HOUR + 30;
/// A loop of two lines a second begins, and goes on to the end.
const LOOP: u64 = WEEK - 12 * MINUTE;
const BYTES_PER_SECOND: f64 = 1000.0;

const STREAM: &str = r#"/log/it's "a\x2db" (1)+[$2]|.log"#;
/// It writes far more, and would be charted too if the other's name were taken for a pattern.
const DECOY: &str = "xlog";
/// Each with its scrape interval.
const INSTANCES: [(&str, u64); 2] = [("minute", MINUTE), ("slowest", 2 * MINUTE)];
/// Ranges with Grafana's intervals: the week's are those of a wide window and of a narrow panel.
const RANGES: [(u64, u64); 4] =
    [(15 * MINUTE, 15), (6 * HOUR, 15), (WEEK, 5 * MINUTE), (WEEK, 30 * MINUTE)];

/// When each shift began and how long it lasted. Some are over between two scrapes.
fn shifts() -> impl Iterator<Item = (u64, u64)> {
    let brief = (1..33).map(|number| (number * (5 * HOUR + 7 * MINUTE) + 20, 5 + number % 2 * 150));
    brief.chain([(LOOP, WEEK)])
}

/// The crash takes the saved counters a little way back, and the process's own to 0.
fn value(series: &str, time: u64) -> f64 {
    let uptime = time.checked_sub(CRASH).unwrap_or(time) as f64;
    let unsaved = f64::from(time >= CRASH);
    let pace = BYTES_PER_SECOND * if series.contains(DECOY) { 50.0 } else { 1.0 };
    let begun = || shifts().take_while(|&(began, _)| began <= time);
    let is_shifting = || begun().any(|(began, length)| time < began + length);
    match series.split('{').next().unwrap() {
        _ if series.contains("kind=") && !series.contains("more_repetitive") => 0.0,
        "deltamon_bytes_total" => pace * (time as f64 - 300.0 * unsaved),
        "deltamon_process_bytes_total" => pace * uptime,
        "deltamon_shifts_total" => 500.0 + begun().count() as f64 - unsaved,
        "deltamon_shift_active" => is_shifting().into(),
        "deltamon_shift_score" => 4.0 * f64::from(is_shifting()),
        "deltamon_loop_repeats" => 2.0 * time.saturating_sub(LOOP) as f64,
        "deltamon_notified_shift_age_seconds" => 0.0,
        name if name.ends_with("_total") => uptime / 500.0,
        _ => 1.0,
    }
}

/// A week of those series of a real daemon that the dashboard names, as OpenMetrics.
fn week() -> String {
    let mut scene = Scene::start().settled();
    scene.flood();
    let (scrape, mut text) = (scene.daemon.scrape().text, String::new());
    for line in scrape.lines().filter(|line| !line.starts_with('#')) {
        let series = line.rsplit_once(' ').unwrap().0.trim_end_matches('}');
        let (name, labels) = series.split_once('{').unwrap_or((series, "plain=\"\""));
        let streams = if labels.contains("stream=") { &[STREAM, DECOY][..] } else { &[STREAM] };
        for stream in streams.iter().filter(|_| DASHBOARD.contains(name)) {
            let labels =
                labels.replace(&scene.stream, &stream.replace('\\', r"\\").replace('"', "\\\""));
            for (instance, interval) in INSTANCES {
                let series = format!("{name}{{instance=\"{instance}\",job=\"deltamon\",{labels}}}");
                for time in (7..WEEK).step_by(interval as usize) {
                    writeln!(text, "{series} {} {}", value(&series, time), START + time).unwrap();
                }
            }
        }
    }
    text + "# EOF\n"
}

fn run(prometheus: &Prometheus, view: View, query: &Query) -> Vec<Vec<(u64, f64)>> {
    let start = if query.step.is_some() { WEEK - view.range } else { WEEK };
    prometheus.chart(&query.expression, [START + start, START + WEEK], query.step.unwrap_or(1))
}

#[test]
#[ignore = "needs prometheus and promtool"]
fn the_dashboard_is_whole_and_true_from_a_quarter_of_an_hour_to_a_week() {
    let directory = TempDir::new().unwrap();
    let prometheus = Prometheus::with_past(&week(), directory.path());
    for (instance, scrape) in INSTANCES {
        for (range, interval) in RANGES {
            let view = View { instance, stream: STREAM, range, interval };
            assert_every_query_has_data(&prometheus, view);
            assert_every_shift_is_annotated(&prometheus, view, scrape);
            assert_figures_are_true(&prometheus, view);
        }
    }
}

fn assert_every_query_has_data(prometheus: &Prometheus, view: View) {
    for query in view.queries().iter().filter(|query| query.name != "Shifts") {
        // The week's first step has no samples before it.
        let steps = query.step.map_or(1, |step| view.range / step);
        let series = run(prometheus, view, query);
        let is_whole = |points: &Vec<_>| points.len() as u64 >= steps;
        assert!(!series.is_empty() && series.iter().all(is_whole), "{query:?} in {view:?}");
    }
}

fn assert_every_shift_is_annotated(prometheus: &Prometheus, view: View, scrape: u64) {
    let query = view.query("Shifts");
    let (step, points) = (query.step.unwrap(), run(prometheus, view, &query).concat());
    // Grafana makes one annotation of points that follow one another.
    let annotations = points.chunk_by(|a, b| b.0 - a.0 <= step).map(|it| it[0].0 - START);
    let annotations: Vec<_> = annotations.collect();
    let began: Vec<_> = shifts().map(|it| it.0).filter(|&it| it > WEEK - view.range).collect();
    assert_eq!(annotations.len(), began.len(), "{view:?}");
    for (shown, began) in annotations.into_iter().zip(began) {
        assert!((began..=began + step + scrape).contains(&shown), "{began} in {view:?}");
    }
}

fn assert_figures_are_true(prometheus: &Prometheus, view: View) {
    let highest = |name| {
        let points = run(prometheus, view, &view.query(name)).concat();
        points.into_iter().map(|(_, value)| value).fold(0.0, f64::max)
    };
    let throughput = highest("Throughput A") / BYTES_PER_SECOND;
    assert!((0.99..1.01).contains(&throughput), "{throughput} in {view:?}");
    let in_range = shifts().filter(|it| it.0 > WEEK - view.range).count() as f64;
    let counted = highest("Streams by score B");
    assert!((in_range - 1.0..=in_range).contains(&counted), "{counted} in {view:?}");
    assert_eq!(highest("Shift score A"), 4.0);
    // A longer step than the loop has lasted gives its mean pace over the step.
    if view.interval < 10 * MINUTE {
        assert_eq!(highest("Loop pace A").round(), 120.0, "{view:?}");
    }
}

#[test]
fn no_rate_is_taken_of_a_counter_that_a_crash_can_take_back() {
    for Query { name, expression, .. } in
        (View { instance: "", stream: "", range: 1, interval: 1 }).queries()
    {
        for counter in ["bytes", "shifts", "notifications"] {
            for function in ["rate", "increase"] {
                assert!(
                    !expression.contains(&format!("{function}(deltamon_{counter}_total")),
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn the_tables_columns_fit_a_window_of_1600_pixels_with_grafanas_menu_open() {
    const ROOM: u64 = 1600 - 300 - 64;
    let dashboard = dashboard();
    let table = items(&dashboard["panels"]).iter().find(|it| it["type"] == "table").unwrap();
    let is_width = |it: &&Value| it["id"] == "custom.width" || it["id"] == "custom.minWidth";
    let width =
        |column: &Value| items(&column["properties"]).iter().find(is_width)?["value"].as_u64();
    let widths: Vec<u64> =
        items(&table["fieldConfig"]["overrides"]).iter().filter_map(width).collect();
    // One for each query, the stream and the instance.
    assert_eq!(widths.len(), items(&table["targets"]).len() + 2);
    assert!(widths.iter().sum::<u64>() <= ROOM * table["gridPos"]["w"].as_u64().unwrap() / 24);
}

#[test]
fn every_panel_has_a_description_and_a_unit() {
    for panel in items(&dashboard()["panels"]).iter().filter(|it| it["type"] != "row") {
        assert!(panel["description"].is_string(), "{}", panel["title"]);
        assert!(panel["fieldConfig"]["defaults"]["unit"].is_string(), "{}", panel["title"]);
        assert_eq!(panel["datasource"]["uid"], "${datasource}");
    }
}
