//! The dashboard's queries, filled in as Grafana's Prometheus data source would.

use serde_json::Value;

pub const DASHBOARD: &str = include_str!("../../../../monitoring/grafana-dashboard.json");
/// What a data source takes the scrape interval to be, unless it is told.
const ASSUMED_SCRAPE: u64 = 15;

/// What the reader has chosen. Times are in seconds.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    /// As a regular expression.
    pub instance: &'a str,
    pub stream: &'a str,
    pub range: u64,
    /// The range over the pixels, rounded.
    pub interval: u64,
}

#[derive(Debug)]
pub struct Query {
    /// The title of its panel and its letter, or the name of its annotation or variable.
    pub name: String,
    pub expression: String,
    /// `None` for an instant query.
    pub step: Option<u64>,
}

pub fn dashboard() -> Value {
    serde_json::from_str(DASHBOARD).unwrap()
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

impl View<'_> {
    pub fn queries(&self) -> Vec<Query> {
        let (dashboard, mut queries) = (dashboard(), Vec::new());
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        for panel in items(&dashboard["panels"]) {
            for target in items(&panel["targets"]) {
                let name = format!("{} {}", text(&panel["title"]), text(&target["refId"]));
                let query = self.fill(name, &text(&target["expr"]), &target["interval"]);
                queries.push(Query {
                    step: query.step.filter(|_| target["instant"] != true),
                    ..query
                });
            }
        }
        for it in items(&dashboard["annotations"]["list"]) {
            queries.push(self.fill(text(&it["name"]), &text(&it["expr"]), &it["step"]));
        }
        for variable in items(&dashboard["templating"]["list"]) {
            if let Some(arguments) = text(&variable["query"]).strip_prefix("label_values(") {
                let (series, label) = arguments.trim_end_matches(')').rsplit_once(", ").unwrap();
                let values = format!("count by ({label}) ({series}) unless on ({label}) vector(1)");
                queries
                    .push(Query { step: None, ..self.fill(label.into(), &values, &Value::Null) });
            }
        }
        assert!(queries.len() > 30);
        queries
    }

    pub fn query(&self, name: &str) -> Query {
        self.queries().into_iter().find(|query| query.name == name).expect(name)
    }

    fn fill(&self, name: String, template: &str, min_step: &Value) -> Query {
        let seconds = |text| humantime::parse_duration(text).unwrap().as_secs();
        let min_step = min_step.as_str().map_or(ASSUMED_SCRAPE, seconds);
        let step = self.interval.max(min_step);
        let rate_interval = (self.interval + min_step).max(4 * min_step);
        let escape = |it| if r"\^$*+?.()|[]{}/".contains(it) { vec!['\\', it] } else { vec![it] };
        let expression = template
            // A fall-back would hide a query that finds nothing.
            .replace(" or vector(0)", "")
            .replace("$__rate_interval", &format!("{rate_interval}s"))
            .replace("$__interval", &format!("{step}s"))
            .replace("$__range", &format!("{}s", self.range))
            .replace("$instance", self.instance)
            .replace("${stream:regex}", &self.stream.chars().flat_map(escape).collect::<String>());
        Query { name, expression, step: Some(step) }
    }
}
