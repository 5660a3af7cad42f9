//! Finds a journal that journald keeps only in memory.
//!
//! Watching `/var/log` finds this machine's journal if it is on disk. Where it is not, whoever
//! watches `/var/log` wants its entries no less, and they may be all the logs that there are.

use std::fs;
use std::path::{self, Path};

use super::location::local_directories;
use crate::rules::Pattern;
use crate::source;
use crate::source::file::Settings;

/// Whether this machine's journal should be followed, even if no scan has found its files.
pub fn wants_local(settings: &source::Settings) -> bool {
    let [_, in_memory] = local_directories();
    settings.journal || is_wanted(&settings.files) && in_memory.is_dir()
}

/// Whether the journal would be found if it were on disk, so that it is wanted in memory too.
pub fn is_wanted(files: &Settings) -> bool {
    let [on_disk, in_memory] = local_directories().map(|it| it.join("system.journal"));
    would_find(files, &on_disk) && !in_memory.ancestors().take(3).any(|it| is_excluded(files, it))
}

fn would_find(files: &Settings, file: &Path) -> bool {
    let is_included = files.include.is_empty() || files.include.iter().any(|it| it.matches(file));
    let leads_there = |watched: &Path| {
        let glob = path::absolute(watched).ok().and_then(|it| it.to_str()?.parse::<Pattern>().ok());
        let real = fs::canonicalize(watched).ok();
        let is_watched = |path: &Path| {
            path == watched
                || real.is_some() && fs::canonicalize(path).ok() == real
                || glob.as_ref().is_some_and(|glob| glob.matches(path))
        };
        file.ancestors().take_while(|path| !is_excluded(files, path)).any(is_watched)
    };
    is_included && files.watch.iter().any(|watched| leads_there(watched))
}

fn is_excluded(files: &Settings, path: &Path) -> bool {
    files.exclude.iter().any(|pattern| pattern.matches(path) || pattern.matches(&path.join("")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_wanted_wherever_one_on_disk_would_be_found() {
        let patterns =
            |text: &str| text.split_terminator(' ').map(|it| it.parse().unwrap()).collect();
        for (watch, include, exclude, wanted) in [
            ("/var/log", "", "", true),
            ("/var/log/", "", "*.gz /var/log/private", true),
            ("/var", "*.log *.journal", "", true),
            ("/var/log/*", "", "", true),
            ("/var/log/journal", "", "", true),
            ("/var/log/nginx", "", "", false),
            ("/var/log/*.log", "", "", false),
            ("/var/log", "*.log", "", false),
            ("/var/log", "", "journal", false),
            ("/var/log", "", "*.journal", false),
            ("/var/log", "", "/var/log/journal/*", false),
            ("/var/log", "", "/run/log/journal", false),
        ] {
            let files = Settings {
                watch: vec![watch.into()],
                include: patterns(include),
                exclude: patterns(exclude),
                ..Settings::default()
            };
            assert_eq!(is_wanted(&files), wanted, "{files:?}");
        }
    }
}
