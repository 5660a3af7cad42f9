//! Rules that name, join and label streams.

use std::collections::BTreeMap;
use std::path::Path;

use regex_lite::{Captures, Regex};
use serde::Deserialize;

use super::settings::Treatment;
use crate::decode::Format;
use crate::source::file::Pattern;
use crate::{detect, export, text};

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
        spec.labels.keys().try_for_each(|label| export::check_label(label))?;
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

impl Rule {
    /// Returns whether the rule matches `origin`.
    pub(super) fn apply(&self, origin: &str, treatment: &mut Treatment) -> bool {
        let groups = match &self.matcher {
            Matcher::Glob(glob) if glob.matches(Path::new(origin)) => None,
            Matcher::Regex(regex) if regex.is_match(origin) => regex.captures(origin),
            _ => return false,
        };
        let fill = |template: &String| expand(template, groups.as_ref());
        if let Some(name) = self.spec.name.as_ref().map(fill).filter(|name| !name.is_empty()) {
            treatment.stream = name;
        }
        treatment.labels =
            self.spec.labels.iter().map(|(label, value)| (label.clone(), fill(value))).collect();
        treatment.format = self.spec.format.unwrap_or(treatment.format);
        treatment.detection.sensitivity =
            self.spec.sensitivity.unwrap_or(treatment.detection.sensitivity);
        treatment.detection.mute.extend(&self.spec.mute);
        true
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
    fn a_name_may_only_use_groups_that_exist() {
        for name in ["$1", "${1}_x", "$app/${app}", "$$2", "cost$"] {
            assert!(named("(?<app>.)", name).is_ok(), "{name}");
        }
        for name in ["$2", "$1_x", "${ap}"] {
            assert!(named("(?<app>.)", name).unwrap_err().contains("names no group"), "{name}");
        }
    }
}
