//! What a config file may look like, and what is said when it is wrong.

use std::process::Command;

use super::Setup;
use crate::support::command::{BINARY, Outcome, deltamon, run, run_with, utf8};
use crate::support::logs;

const SECRET: &str = "T0PS3CR3T1234";

fn check(setup: &Setup) -> Outcome {
    run(&["check", "--no-state", "--config", utf8(&setup.path("config.yaml"))])
}

fn assert_refused(config: impl AsRef<[u8]>, message: &str) {
    check(&Setup::new(config)).fails(1, &format!("config.yaml: {message}"));
}

#[test]
fn an_unknown_key_gets_its_line_and_the_nearest_right_one() {
    for (config, message) in [
        ("wach: [a]", "line 1: unknown key `wach`; did you mean `watch`?"),
        (
            "from: end\nstate:\n  enabled: true\n  save-interval: 5m",
            "line 4: state: unknown key `save-interval`; did you mean `save_interval`?",
        ),
        (
            "\nsensitivity: 2",
            "line 2: unknown key `sensitivity`; did you mean `detection.sensitivity`?",
        ),
        ("state_dir: /a", "line 1: unknown key `state_dir`; did you mean `state.dir`?"),
        (
            "sockets:\n- tcp: :1\n- udp: :1\n  splt: app",
            "line 4: sockets[1]: unknown key `splt`; did you mean `split`?",
        ),
        (
            "rules:\n- match: a\n  lables: {}",
            "line 3: rules[0]: unknown key `lables`; did you mean `labels`?",
        ),
        (
            "webhook:\n  zzz: 1",
            "line 2: webhook: unknown key `zzz`; expected one of: url, url_file",
        ),
        ("from: end\nwatch: a\nfrom: start", "line 3: key `from` is given twice"),
    ] {
        assert_refused(config, message);
    }
}

#[test]
fn a_bad_value_gets_its_line_its_key_and_what_is_expected() {
    for (config, message) in [
        ("watch: a\nfrom: recnt", "line 2: from: unknown value `recnt`; did you mean `recent`?"),
        ("format: dokcer", "line 1: format: unknown value `dokcer`; did you mean `docker`?"),
        ("rescan: 10", "line 1: rescan: expected a duration with its unit"),
        ("rescan: 0s", "line 1: rescan: expected a duration"),
        ("rescan: 99999999999y", "line 1: rescan: expected a duration"),
        (
            "limits:\n  streams: 9\n  line_length: lots",
            "line 3: limits.line_length: expected a size such as",
        ),
        ("limits:\n  line_length: 1TiB", "line 2: limits.line_length: expected a size"),
        ("workers: 0", "line 1: workers: expected a whole number from 1 to 256"),
        (
            "detection:\n  sensitivity: .nan",
            "line 2: detection.sensitivity: expected a number from 0.1 to 10",
        ),
        ("sketch:\n  epsilon: 3", "line 2: sketch.epsilon: "),
        ("journal: maybe", "line 1: journal: expected true or false"),
        ("state: /var/lib", "line 1: state: expected `key: value` lines"),
        ("listen: 10457", "line 1: listen: expected an IP address and a port"),
        ("exclude:\n- a\n- 'b[c'", "line 3: exclude[1]: "),
        (
            "exclude:\n- *.gz",
            "line 2: did not find expected alphabetic or numeric character, while scanning an alias",
        ),
        ("watch: ~/logs", "line 1: watch: only a shell expands ~"),
        ("sockets:\n- tcp: :1\n- split: app", "line 3: sockets[1]: a socket needs exactly one of"),
        ("rules:\n- match: a\n- regex: '('", "line 3: rules[1]: "),
        ("state:\n  dir: @a", "line 2: found character that cannot start any token"),
    ] {
        assert_refused(config, message);
    }
}

#[test]
fn a_tab_or_an_odd_space_is_named_where_it_does_harm() {
    let (tab, no_break) = ("a tab is not allowed", "a no-break space (U+00A0)");
    for (config, line, cause) in [
        ("watch:\n\t- /var/log\n", 2, tab),
        ("# a\tb\nstate:\n  enabled: false\n\tdir: x\n", 4, tab),
        ("detection:\n  settle: 1h\n  \texamples: raw\n", 3, tab),
        ("watch:\n\u{a0}\u{a0}- /var/log\n", 2, no_break),
        ("watch:\u{a0}/var/log\n", 1, no_break),
        ("watch: a\nexclude:\n  -\u{a0}b\n", 3, no_break),
        ("watch: /var/log\u{a0}# all\n", 1, no_break),
        ("detection: {settle: 1h,\u{a0}examples: raw}\n", 1, no_break),
        ("\u{3000}watch: a\n", 1, "a special space (U+3000)"),
        ("watch: a\n\u{200b}from: end\n", 2, "there is an invisible character (U+200B)"),
        ("watch:\ta # b\u{a0}c\nform: end\n", 2, "unknown key `form`"),
    ] {
        assert_refused(config, &format!("line {line}: {cause}"));
    }
    check(&Setup::new("# note\u{a0}:\u{a0}\nwatch:\t['\u{a0}a', b\u{a0}c]\n")).ok();
}

#[test]
fn a_config_saved_on_windows_gives_the_same_result() {
    let config = "# Gr\u{f6}\u{df}e\nwatch:\n  - caf\u{e9}.log\nlisten: 127.0.0.1:9\n";
    let setup = Setup::new(config);
    setup.write("caf\u{e9}.log", "a line\n");
    let clean = check(&setup).ok().stdout;
    assert!(clean.contains("caf\u{e9}.log\n") && clean.contains("127.0.0.1:9\n"), "{clean}");

    let crlf = logs::crlf(config.as_bytes());
    let big_endian: Vec<u8> =
        format!("\u{feff}{config}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let legacy_comment = [b"# Gr\xf6\xdfe\r\n", config.as_bytes(), b"\x1a"].concat();
    for saved in [
        [b"\xef\xbb\xbf", &crlf[..]].concat(),
        logs::utf16(&crlf),
        big_endian,
        legacy_comment,
        crlf,
    ] {
        setup.write("config.yaml", saved);
        assert_eq!(check(&setup).ok().stdout, clean);
    }
    assert_refused(
        b"from: end\nwatch: caf\xe9.log\n",
        "line 2: watch: this is neither UTF-8 nor UTF-16",
    );
    assert_refused(logs::utf16(b"from: end\r\nwach: a\r\n"), "line 2: unknown key `wach`");
}

#[test]
fn empty_files_and_sections_mean_the_defaults() {
    for config in ["", "# nothing yet\n", "---\n", "state:\nsockets:\nwatch:\nwebhook:\n  url:\n"] {
        assert!(check(&Setup::new(config)).ok().stdout.contains("nothing to watch"), "{config}");
    }
    run(&["--no-state"]).fails(2, "nothing to watch");
}

#[test]
fn hostile_documents_are_refused_within_a_cap_on_memory_and_time() {
    let doubling: String =
        (1..30).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}]\n", level - 1)).collect();
    let wide = format!("watch: [&a {},{}]", "x".repeat(400_000), "*a,".repeat(100_000));
    for (config, message) in [
        ("#".repeat((1 << 20) + 1), "larger than the limit of 1"),
        ("[".repeat(1 << 20), "line 1: nested deeper than the limit of 32"),
        ("[\"]\",".repeat(200_000), "line 1: nested deeper than the limit of 32"),
        ("{a:\n".repeat(200_000), "line 33: nested deeper than the limit of 32"),
        ("- ".repeat(100_000), "nested deeper than the limit of 32"),
        ("a: &a [*a]".into(), "nested deeper than the limit of 32"),
        (format!("a0: &a0 x\n{doubling}"), "aliases that expand past the limit"),
        (wide, "aliases that expand past the limit"),
        ("\0\u{1}\u{2}".into(), "line 1: this is not text"),
    ] {
        let setup = Setup::new(config);
        let mut capped = Command::new("sh");
        capped.args([
            "-c",
            "ulimit -v 400000; ulimit -t 10; exec \"$0\" check --config \"$1\"",
            BINARY,
        ]);
        run_with(capped.arg(setup.path("config.yaml")), b"").fails(1, message);
    }
    run(&["check", "--config", "/dev/zero"]).fails(1, "larger than the limit");
}

#[test]
fn a_large_config_with_aliases_loads() {
    let rules: String =
        (0..2000).map(|n| format!("- {{match: '/a/[{n}]*', labels: *common}}\n")).collect();
    check(&Setup::new(format!("rules:\n- {{match: a, labels: &common {{team: x}}}}\n{rules}")))
        .ok();
}

#[test]
fn a_secret_is_never_repeated_wherever_it_is_put() {
    let url = format!("https://127.0.0.1/hooks/{SECRET}");
    for (config, valid) in [
        (format!("webhook:\n  url: {url}"), true),
        ("webhook:\n  url_file: url".into(), true),
        (format!("webhook: {url}"), false),
        (format!("webhook:\n  {url}: 1"), false),
        (format!("webhook:\n  ? {url}\n  : !tag 1"), false),
        (format!("webhook:\n  url: [{url}]"), false),
        (format!("webhook:\n  url: ftp://{SECRET}"), false),
        (format!("webhook:\n  url_file: {url}"), false),
        (format!("format: {url}"), false),
        (format!("journal: {SECRET}"), false),
        (format!("sketch:\n  restart: {SECRET}"), false),
        ("webhook:\n  url_file: web.yaml".into(), false),
        ("web_config_file: web.yaml".into(), false),
        ("web_config_file: url".into(), false),
        ("web_config_file: users.yaml".into(), false),
    ] {
        let setup = Setup::new(&config);
        setup.write("url", logs::utf16(format!("{url}\r\n").as_bytes()));
        setup.write("web.yaml", format!("basic_auth_users: {SECRET}"));
        setup.write("users.yaml", format!("basic_auth_users:\n  admin: {SECRET}"));
        let Outcome { code, stdout, stderr } = check(&setup);
        assert_eq!(code, Some(i32::from(!valid)), "{config}: {stderr}");
        assert_eq!(stdout.contains("a webhook"), valid);
        assert!(!format!("{stdout}{stderr}").contains(SECRET), "{config}: {stdout}{stderr}");
    }
}

#[test]
fn flags_override_the_file() {
    let setup = Setup::new(
        "watch: old.log\nlisten: :1\nstate: {dir: old}\nsockets: [{tcp: ':2'}, {udp: ':3'}]",
    );
    let new = setup.write("new.log", "a line\n");
    let config = setup.path("config.yaml");
    let flags = [
        "--watch",
        utf8(&new),
        "--listen",
        "localhost:4",
        "--tcp",
        "[::1]:5",
        "--state-dir",
        "/new",
    ];
    let report = run(&[&["check", "--config", utf8(&config)], &flags[..]].concat()).ok().stdout;
    let expected = format!(
        "watch  {}\nwatch  udp://0.0.0.0:3\nwatch  tcp://[::1]:5\nserve  127.0.0.1:4\nstate  /new\n",
        new.display()
    );
    assert!(report.starts_with(&expected), "{report}");
}

#[test]
fn state_goes_where_systemd_or_xdg_says() {
    let state = |variables: &[(&str, &str)], flags: &[&str]| {
        let mut command = deltamon();
        command.arg("check").args(flags).env_remove("XDG_STATE_HOME").env("HOME", "/home/a");
        let report = run_with(command.envs(variables.iter().copied()), b"").ok().stdout;
        report.lines().find_map(|line| line.strip_prefix("state  ")).unwrap().to_owned()
    };
    assert_eq!(state(&[], &[]), "/home/a/.local/state/deltamon");
    assert_eq!(state(&[("XDG_STATE_HOME", "/x")], &[]), "/x/deltamon");
    assert_eq!(state(&[("XDG_STATE_HOME", "/x"), ("STATE_DIRECTORY", "/s:/t")], &[]), "/s");
    assert_eq!(state(&[("STATE_DIRECTORY", "/s")], &["--tee"]), "none");
    assert_eq!(state(&[], &["--stdin", "--state-dir", "/d"]), "/d");
}
