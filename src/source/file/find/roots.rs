//! The paths to watch, sorted into literal ones and globs.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use globset::GlobMatcher;

use crate::rules::compile_glob;
use crate::sorting::Sort;

/// One component of a glob.
pub enum Segment {
    /// `**`
    AnyDepth,
    Name(GlobMatcher),
}

pub struct Glob {
    /// The directory before the first wildcard.
    pub base: PathBuf,
    pub segments: Vec<Segment>,
}

#[derive(Default)]
pub struct Roots {
    pub literal: BTreeSet<PathBuf>,
    pub globs: Vec<Glob>,
}

impl Roots {
    /// The paths are absolute.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let mut roots = Self::default();
        for path in paths {
            match Glob::parse(path.as_ref()) {
                Some(glob) => roots.globs.push(glob),
                None => drop(roots.literal.insert(path.as_ref().to_owned())),
            }
        }
        roots
    }

    /// Whether a file at `path` would be found.
    pub fn cover(&self, path: &Path) -> bool {
        path.ancestors().any(|ancestor| self.literal.contains(ancestor))
            || self.globs.iter().any(|glob| glob.covers(path))
    }
}

impl Glob {
    /// Whatever exists under the very name, brackets and all, is no pattern.
    fn parse(path: &Path) -> Option<Self> {
        let has_wildcard =
            |name: &OsStr| name.as_encoded_bytes().iter().any(|byte| b"*?[{".contains(byte));
        let patterns = path.ancestors().filter(|path| path.file_name().is_some_and(has_wildcard));
        let base = patterns.filter(|path| path.symlink_metadata().is_err()).last()?.parent()?;
        let segment = |name: &OsStr| match name.to_str()? {
            "**" => Some(Segment::AnyDepth),
            text => compile_glob(text).ok().map(Segment::Name),
        };
        let segments = path.strip_prefix(base).ok()?.iter().map(segment).collect::<Option<_>>()?;
        Some(Self { base: base.to_owned(), segments })
    }

    fn covers(&self, path: &Path) -> bool {
        let Ok(below) = path.strip_prefix(&self.base) else {
            return false;
        };
        let mut remainders = vec![self.segments.as_slice()];
        below.iter().any(|name| {
            remainders = advance(&remainders, name);
            remainders.iter().any(|rest| rest.is_empty())
        })
    }
}

/// What is left of each glob once it has matched `name`. An empty remainder is a whole match.
pub fn advance<'a>(globs: &[&'a [Segment]], name: &OsStr) -> Vec<&'a [Segment]> {
    let mut remainders = Vec::new();
    for &glob in globs {
        let mut rest = glob;
        while let [Segment::AnyDepth, tail @ ..] = rest {
            remainders.push(rest);
            rest = tail;
        }
        match rest {
            [Segment::Name(matcher), tail @ ..] if matcher.is_match(name) => remainders.push(tail),
            [] => remainders.push(rest),
            _ => {}
        }
    }
    // Several `**` reach one remainder in many ways, and their number would grow with the depth.
    remainders.order_by_key(|rest| (rest.as_ptr(), rest.len()));
    remainders.dedup_by_key(|rest| (rest.as_ptr(), rest.len()));
    remainders
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_cover_what_a_walk_would_find() {
        for (root, path, expected) in [
            ("/no/logs", "/no/logs/a/b.log", true),
            ("/no/logs", "/no/logs2/b.log", false),
            ("/no/*.log", "/no/a.log", true),
            ("/no/*.log", "/no/sub/a.log", false),
            ("/no/**/*.log", "/no/a.log", true),
            ("/no/**/*.log", "/no/x/y/a.log", true),
            ("/no/**/*.log", "/no/x/y/a.txt", false),
            ("/no/app*", "/no/app1/deep/a.txt", true),
            ("/no/{a,b}/x", "/no/b/x", true),
        ] {
            assert_eq!(Roots::new([root]).cover(Path::new(path)), expected, "{root} on {path}");
        }
    }
}
