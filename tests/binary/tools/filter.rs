//! `deltamon` without a command.

use super::Folder;
use crate::support::command::{deltamon, run_with};
use crate::support::logs::sample;

#[test]
fn files_and_pipes_are_estimated() {
    let log = sample(1, 20_000);
    let folder = Folder::with(&[("a.log", &log), ("scna", &log)]);
    for arguments in ["a.log", "a.log scna", "scna", "-", "--json", "--seed 3", "a.log --every 9kB"]
    {
        let expected = folder.pipe(&format!("estimate {arguments}"), &log).ok().stdout;
        assert_eq!(folder.pipe(arguments, &log).ok().stdout, expected, "{arguments}");
    }
    assert_eq!(run_with(&mut deltamon(), &log).ok().stdout, folder.pipe("estimate", &log).stdout);
}

#[test]
fn a_mistake_is_named_for_what_was_meant() {
    let folder = Folder::with(&[("a.log", b"a line\n")]);
    for (arguments, code, message) in [
        ("scna a.log", 2, "'scan'"),
        ("scan.log", 1, "scan.log: No such file"),
        (".", 1, "try `deltamon scan`"),
        ("--wacth a.log", 2, "'--watch'"),
        ("a.log --every soon", 2, "expected a size"),
        ("--no-state", 2, "nothing to watch"),
        ("merge --jsno", 2, "--jsno"),
    ] {
        folder.run(arguments).fails(code, message);
    }
}
