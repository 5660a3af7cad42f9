//! Rules that name, join and label streams.
//!
//! A rule matches a *default name*: a log's key, a FIFO's path, or the name of any other stream.

mod pattern;

use std::collections::BTreeMap;
use std::path::Path;

use regex_lite::{Captures, Regex};
use serde::Deserialize;

pub use self::pattern::{Pattern, compile_glob};
use crate::decode::Format;
use crate::sorting::CollectSorted;
use crate::{detect, text};

/// Our own labels, those that Prometheus attaches, and those that its tools reserve.
const RESERVED_LABELS: [&str; 8] =
    ["stream", "kind", "severity", "job", "instance", "alertname", "le", "quantile"];

/// Says why `name` cannot label a stream's series, if it cannot.
fn check_label(name: &str) -> Result<(), String> {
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

/// A rule as it is written.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RuleSpec {
    #[serde(rename = "match")]
    pub glob: Option<String>,
    /// Its groups fill `$1` and `${name}` in the name and the labels' values.
    pub regex: Option<String>,
    /// Logs that are given one name are joined.
    pub name: Option<String>,
    #[serde(default)]
    pub labels: BTreeMap<String, String>,
    pub format: Option<Format>,
    pub sensitivity: Option<f64>,
    /// Adds to the fingerprints that are muted in all streams.
    #[serde(default)]
    pub mute: Vec<detect::Fingerprint>,
}

#[derive(Clone, Debug)]
pub struct Rule {
    matcher: Matcher,
    spec: RuleSpec,
}

#[derive(Clone, Debug)]
enum Matcher {
    Glob(Pattern),
    Regex(Regex),
}

impl TryFrom<RuleSpec> for Rule {
    type Error = String;

    fn try_from(spec: RuleSpec) -> Result<Self, String> {
        let matcher = match (&spec.glob, &spec.regex) {
            (Some(glob), None) => Matcher::Glob(glob.parse()?),
            (None, Some(regex)) => {
                Matcher::Regex(Regex::new(regex).map_err(|error| format!("not a regex: {error}"))?)
            }
            _ => return Err("a rule needs either `match` or `regex`".to_owned()),
        };
        spec.labels.keys().try_for_each(|label| check_label(label))?;
        if spec
            .name
            .as_ref()
            .is_some_and(|name| name.is_empty() || text::printable(name.as_bytes()) != *name)
        {
            return Err("a stream's name cannot be empty or hold control characters".to_owned());
        }
        let valid = detect::Settings::SENSITIVITY;
        if spec.sensitivity.is_some_and(|sensitivity| !valid.contains(&sensitivity)) {
            return Err(format!("sensitivity must be from {} to {}", valid.start(), valid.end()));
        }
        spec.name
            .iter()
            .chain(spec.labels.values())
            .try_for_each(|template| matcher.check_groups(template))?;
        Ok(Self { matcher, spec })
    }
}

impl Matcher {
    /// A group that does not exist would expand to nothing, and join streams by accident.
    fn check_groups(&self, template: &str) -> Result<(), String> {
        let unescaped = template.replace("$$", "");
        for after in unescaped.split('$').skip(1) {
            let word = after.strip_prefix('{').unwrap_or(after);
            let group = word
                .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .next()
                .unwrap_or_default();
            let exists = match self {
                Self::Glob(_) => false,
                Self::Regex(regex) => {
                    group.parse().is_ok_and(|index: usize| index < regex.captures_len())
                        || regex.capture_names().any(|name| name == Some(group))
                }
            };
            if !exists && !group.is_empty() {
                return Err(format!(
                    "`${group}` names no group of the rule's `regex`; write `${{1}}x` for group 1 and an x, or `$$` for a dollar"
                ));
            }
        }
        Ok(())
    }
}

/// The first rule that matches a default name applies to it.
#[derive(Clone, Debug, Default)]
pub struct Rules(pub Vec<Rule>);

impl Rules {
    /// The name of the stream that a log or a FIFO belongs to.
    pub fn stream(&self, default_name: &str) -> String {
        self.name(default_name).unwrap_or_else(|| default_name.to_owned())
    }

    /// The name that a rule gives, if one does.
    pub fn name(&self, default_name: &str) -> Option<String> {
        let (spec, groups) = self.find(default_name)?;
        Some(expand(spec.name.as_ref()?, groups.as_ref())).filter(|name| !name.is_empty())
    }

    /// Of several default names of one log, the first that the earliest rule matches.
    pub fn first_matched<'a>(&self, names: &'a [String]) -> Option<&'a str> {
        self.0.iter().find_map(|rule| {
            names.iter().map(String::as_str).find(|name| match &rule.matcher {
                Matcher::Glob(glob) => glob.matches(Path::new(name)),
                Matcher::Regex(regex) => regex.is_match(name),
            })
        })
    }

    pub fn format(&self, default_name: &str) -> Option<Format> {
        self.find(default_name)?.0.format
    }

    pub fn labels(&self, default_name: &str) -> BTreeMap<String, String> {
        let Some((spec, groups)) = self.find(default_name) else { return BTreeMap::new() };
        let labels = spec.labels.iter();
        labels
            .map(|(label, value)| (label.clone(), expand(value, groups.as_ref())))
            .collect_sorted()
    }

    /// `general`, as the rule changes it.
    pub fn detection(&self, default_name: &str, general: &detect::Settings) -> detect::Settings {
        let mut detection = general.clone();
        if let Some((spec, _)) = self.find(default_name) {
            detection.sensitivity = spec.sensitivity.unwrap_or(detection.sensitivity);
            detection.mute.extend(&spec.mute);
        }
        detection
    }

    fn find<'a>(&self, name: &'a str) -> Option<(&RuleSpec, Option<Captures<'a>>)> {
        self.0.iter().find_map(|Rule { matcher, spec }| match matcher {
            Matcher::Glob(glob) => glob.matches(Path::new(name)).then_some((spec, None)),
            Matcher::Regex(regex) => regex.is_match(name).then(|| (spec, regex.captures(name))),
        })
    }
}

fn expand(template: &str, groups: Option<&Captures<'_>>) -> String {
    let Some(groups) = groups else {
        return template.replace("$$", "$");
    };
    let mut text = String::new();
    groups.expand(template, &mut text);
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(regex: &str, name: &str) -> Result<Rule, String> {
        RuleSpec { regex: Some(regex.into()), name: Some(name.into()), ..RuleSpec::default() }
            .try_into()
    }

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
    fn a_name_may_only_use_groups_that_exist() {
        for name in ["$1", "${1}_x", "$app/${app}", "$$2", "cost$"] {
            assert!(named("(?<app>.)", name).is_ok(), "{name}");
        }
        for name in ["$2", "$1_x", "${ap}"] {
            assert!(named("(?<app>.)", name).unwrap_err().contains("names no group"), "{name}");
        }
    }
}
