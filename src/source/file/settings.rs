//! Which files to watch, and where to begin in them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;
use globset::{Glob, GlobMatcher};

#[derive(Clone, Debug)]
pub struct Settings {
    /// Files, directories and globs.
    pub watch: Vec<PathBuf>,
    /// Unless empty, a file found in a directory or by a glob must match one of these.
    pub include: Vec<Pattern>,
    pub exclude: Vec<Pattern>,
    pub from: Start,
    /// How often to look for what inotify did not report.
    pub rescan: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            watch: Vec::new(),
            include: Vec::new(),
            exclude: Vec::new(),
            from: Start::default(),
            rescan: Duration::from_secs(10),
        }
    }
}

impl Settings {
    pub(super) fn includes(&self, file: &Path) -> bool {
        self.include.is_empty() || self.include.iter().any(|pattern| pattern.matches(file))
    }

    pub(super) fn excludes(&self, path: &Path) -> bool {
        self.exclude.iter().any(|pattern| pattern.matches(path))
    }

    /// With a slash at its end, `logs/debug` also matches `logs/debug/*`, and need not be listed.
    pub(super) fn excludes_directory(&self, path: &Path) -> bool {
        self.excludes(path) || self.excludes(&path.join(""))
    }
}

/// Where to begin in the files that are there when a path is first watched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Start {
    /// Learn from the last 4 MiB and from rotated files, and raise no alert for them
    #[default]
    Recent,
    /// Measure everything, alerts included
    #[value(name = "start")]
    Beginning,
    /// Measure only what is written from now on
    End,
}

impl FromStr for Start {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        ValueEnum::from_str(text, false).map_err(|_| "expected recent, start or end".to_owned())
    }
}

impl fmt::Display for Start {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// A glob. Without a slash it matches a path's last component; with one, the path's end, or all
/// of it if the glob is absolute. `*` matches slashes too.
#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    matcher: GlobMatcher,
}

impl Pattern {
    pub fn matches(&self, path: &Path) -> bool {
        if self.text.contains('/') {
            self.matcher.is_match(path)
        } else {
            path.file_name().is_some_and(|name| self.matcher.is_match(name))
        }
    }
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_relative = text.contains('/') && !text.starts_with('/');
        let anchor = if is_relative { "**/" } else { "" };
        let matcher = compile_glob(&format!("{anchor}{}", text.trim_start_matches("./")))?;
        Ok(Self { text: text.to_owned(), matcher })
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub(super) fn compile_glob(text: &str) -> Result<GlobMatcher, String> {
    let glob = Glob::new(text).map_err(|error| format!("not a glob: {}", error.kind()))?;
    // A lone matcher panics on a pattern too deep or too large to compile; a set reports it.
    globset::GlobSet::new([&glob]).map_err(|_| "the glob is too complex".to_owned())?;
    Ok(glob.compile_matcher())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_names_ends_or_whole_paths() {
        for (pattern, path, expected) in [
            ("*.log", "/var/log/app/a.log", true),
            ("app", "/var/log/app/a.log", false),
            ("app/*.log", "/var/log/app/a.log", true),
            ("app/*.log", "/var/log/webapp/a.log", false),
            ("/var/*.log", "/var/log/app/a.log", true),
            ("/log/*", "/var/log/a.log", false),
            ("tcp://*", "tcp://127.0.0.1:514", true),
        ] {
            let matched = pattern.parse::<Pattern>().unwrap().matches(Path::new(path));
            assert_eq!(matched, expected, "{pattern} on {path}");
        }
    }

    #[test]
    fn a_glob_nested_too_deeply_is_refused() {
        let nested = format!("{}b{}", "{a,".repeat(300), "}".repeat(300));
        assert!(nested.parse::<Pattern>().is_err());
    }
}
