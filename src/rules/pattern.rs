//! The globs of `include`, `exclude` and a rule's `match`.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use globset::{Glob, GlobMatcher};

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

pub fn compile_glob(text: &str) -> Result<GlobMatcher, String> {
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
