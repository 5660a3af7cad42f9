//! Rewrites serde's errors for people. Any value may be a secret on the wrong line, so none is shown.

use super::fault::{Fault, is_plain, shown};
use crate::text;

const MAX_MESSAGE_CHARS: usize = 400;
/// The Jaro-Winkler similarity below which a suggestion is more puzzling than the full list.
const CLOSE: f64 = 0.75;

pub fn explain(error: &serde_yaml::Error, keys: &[String]) -> Fault {
    let mut full = error.to_string();
    let location = error.location();
    if let Some(at) = &location {
        full = full.replacen(&format!(" at line {} column {}", at.line(), at.column()), "", 1);
    }
    // The path of keys comes first. Its first key, at least, has no spaces.
    let is_path = |path: &str| !path.split(['.', '[']).next().unwrap_or(path).contains(' ');
    let (path, problem) =
        full.split_once(": ").filter(|(path, _)| is_path(path)).unwrap_or(("", &full));
    let problem = reword(problem, path, keys);
    let message = match shown_path(path) {
        "" => problem,
        path => format!("{}: {problem}", text::truncate(path, 80)),
    };
    Fault {
        line: location.map(|at| at.line()),
        message: text::printable(text::truncate(&message, MAX_MESSAGE_CHARS).as_bytes()).into(),
    }
}

/// The keys before the first that could be a secret. A missing space makes a value part of its key.
fn shown_path(path: &str) -> &str {
    let is_safe = |key: &&str| is_plain(key.split('[').next().unwrap_or(key));
    let length: usize = path.split_inclusive('.').take_while(is_safe).map(str::len).sum();
    path[..length].trim_end_matches('.')
}

fn reword(problem: &str, path: &str, keys: &[String]) -> String {
    if let Some(rest) = problem.strip_prefix("unknown field `") {
        unknown("key", rest, path, keys)
    } else if let Some(rest) = problem.strip_prefix("unknown variant `") {
        unknown("value", rest, path, &[])
    } else if problem.contains("invalid type: ") || problem.contains("invalid value: ") {
        let expected = problem.rsplit_once(", expected ").map_or("another value", |(_, end)| end);
        format!("expected {}", in_plain_words(expected))
    } else if let Some(key) = problem.strip_prefix("duplicate entry with key ") {
        format!("the key{} is given twice", shown(key.trim_matches('"')))
    } else if problem == "repetition limit exceeded" {
        super::limits::too_large()
    } else if problem.contains("more than one document") {
        "the file holds more than one YAML document: remove the `---` between them".into()
    } else if problem.contains("cannot start any token") {
        format!("{problem} (quote a value that starts with a symbol)")
    } else if problem.contains("while scanning an alias") || problem == "unknown anchor" {
        format!("{problem} (a glob that starts with * needs quotes)")
    } else if problem.contains("while parsing a quoted scalar") {
        format!("{problem} (a backslash is an escape in double quotes: use single ones)")
    } else {
        problem.into()
    }
}

fn in_plain_words(expected: &str) -> &str {
    match expected {
        "a boolean" => "true or false",
        "a sequence" => "a list",
        "f64" => "a number",
        "u64" | "usize" => "a whole number",
        "a YAML tag starting with '!'" => "a single value",
        _ if expected == "a map" || expected.starts_with("struct ") => "`key: value` lines",
        _ => expected,
    }
}

/// `rest` is the end of serde's "unknown field `x`, expected one of `a`, `b`".
fn unknown(what: &str, rest: &str, path: &str, keys: &[String]) -> String {
    let (found, expected) = rest.rsplit_once("`, expected ").unwrap_or((rest, ""));
    let choices: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    let advice = match nearest(found, &choices, path, keys) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("expected one of: {}", choices.join(", ")),
    };
    format!("unknown {what}{}; {advice}", shown(found))
}

fn nearest<'a>(
    found: &str,
    choices: &[&'a str],
    path: &str,
    keys: &'a [String],
) -> Option<&'a str> {
    let spelling = |name: &str| text::truncate(name, 64).to_lowercase().replace(['-', '.'], "_");
    let found = spelling(found);
    // The right name in the wrong section, or `state_dir` for `state.dir`, beats any near miss.
    let elsewhere = keys.iter().find(|key| {
        let (section, name) = key.rsplit_once('.').unwrap_or(("", key));
        section != path && (name == found || spelling(key) == found)
    });
    elsewhere.map(String::as_str).or_else(|| {
        let scored = choices.iter().map(|choice| (strsim::jaro_winkler(&found, choice), *choice));
        let (score, choice) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
        (score >= CLOSE).then_some(choice)
    })
}
