//! `deltamon check`.

use super::Setup;
use crate::support::command::{run, utf8};

#[test]
fn lists_what_would_be_watched_and_skipped_and_why() {
    let setup = Setup::new(
        "watch: [logs, gone.log]\nexclude: '*.debug'\nstate: {dir: state}\nsockets: [{unix: a.sock}]\n\
         rules: [{match: '**/pod-*.log', name: pods}]",
    );
    for name in ["app.log", "app.log.1", "app.debug", "pod-a.log", "red\x1b[31m.log"] {
        setup.write(&format!("logs/{name}"), "a line of text\n");
    }
    setup.write("logs/wtmp", [7, 0, 0, 0, 1, 2].repeat(100));

    let report = run(&["check", "--config", utf8(&setup.path("config.yaml"))]).ok().stdout;
    let report = report.replace(utf8(setup.directory.path()), "");
    for line in
        ["/logs/app.log", "/logs/pod-a.log, as pods", "/logs/red\\x1b[31m.log", "unix:///a.sock"]
    {
        assert!(report.contains(&format!("watch  {line}\n")), "{line}: {report}");
    }
    for (name, why) in [
        ("/logs/app.log.1", "rotated"),
        ("/logs/app.debug", "exclude"),
        ("/logs/wtmp", "not text"),
        ("/gone.log", ""),
    ] {
        let line = report.lines().find(|line| line.starts_with(&format!("skip   {name}: ")));
        assert!(line.is_some_and(|line| line.contains(why)), "{name}: {report}");
    }
    assert!(report.contains("4 to watch, 3 skipped, 1 unreadable"), "{report}");
    assert!(!setup.path("state").exists() && !setup.path("a.sock").exists());
}

#[test]
fn accepts_the_example_and_names_a_missing_config() {
    run(&[
        "check",
        "--no-state",
        "--config",
        concat!(env!("CARGO_MANIFEST_DIR"), "/config.example.yaml"),
    ])
    .ok();
    run(&["check", "--config", "/none/config.yaml"])
        .fails(1, "cannot read /none/config.yaml: No such file");
}
