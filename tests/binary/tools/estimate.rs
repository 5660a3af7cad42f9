use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::{Folder, assert_near, figures, number};
use crate::support::command::{BINARY, deltamon, estimate, run, run_with};
use crate::support::logs::sample;

#[test]
fn json_has_the_promised_fields() {
    let line = Folder::with(&[("a", b"abracadabra")]).json("estimate --json --exact a");
    let expected = json!({
        "input": "a", "bytes": 11, "delta": 5.0, "delta_upper_bound": 5.0, "best_k": 1,
        "plateau": [1, 1], "format": "text",
    });
    assert_eq!(line, expected);
    assert_eq!(figures(&estimate(b"abracadabra")), [11.0, 5.0, 1.0]);
}

#[test]
fn empty_input_is_zero() {
    let folder = Folder::with(&[]);
    for arguments in ["estimate --json", "estimate --json --exact -", "estimate --json --every 1KB"]
    {
        assert_eq!(figures(&folder.json(arguments)), [0.0; 3]);
    }
    assert!(folder.run("estimate --profile").ok().stdout.contains("standard input"));
}

#[test]
fn the_estimate_is_near_the_exact_value_on_any_number_of_threads() {
    let folder = Folder::with(&[("log", &sample(1, 5 << 20))]);
    let exact = number(&folder.json("estimate --json --exact log"), "delta");
    let line = folder.json("estimate --json log");
    assert_near(number(&line, "delta"), exact, 0.05 * exact);
    assert!(number(&line, "delta_upper_bound") >= exact);
    assert_eq!(folder.json("estimate --json --threads 2 log"), line);
    assert_ne!(folder.json("estimate --json --seed 1 log")["delta"], line["delta"]);
}

#[test]
fn a_bad_input_is_named_and_the_others_are_measured() {
    let folder = Folder::with(&[("a", b"abc")]);
    for (input, cause) in [("gone", "gone: No such file"), (".", ".: is a directory")] {
        let outcome = folder.run(&format!("estimate --json {input} a"));
        outcome.fails(1, cause);
        assert_eq!(outcome.json()[0]["input"], "a");
    }
}

#[test]
fn a_usage_error_is_one_line_and_exits_2() {
    let folder = Folder::with(&[]);
    for (arguments, cause) in [
        ("estimate --jsno", "--json"),
        ("estimate --epsilon 2", "between 0.01 and 0.5"),
        ("estimate --format yaml", "possible values: auto"),
        ("estimate --every 0", "above 0"),
        ("estimate --exact --save s", "cannot be used with"),
        ("estimate --save s a b", "merge -o"),
        ("estimate - -", "only once"),
    ] {
        folder.run(arguments).fails(2, cause);
    }
    run_with(deltamon().arg("estimate").env("DELTAMON_KERNEL", "mmx"), b"").fails(1, "mmx");
}

#[test]
fn a_name_cannot_steer_the_terminal() {
    let folder = Folder::with(&[("\x1b[2J\n", b"abc")]);
    assert!(folder.run("estimate \x1b[2J\n").ok().stdout.starts_with("\\x1b[2J\\n\n"));
    run(&["estimate", "gone\x1b\n"]).fails(1, r"gone\x1b\n");
}

#[test]
fn every_reports_each_prefix_and_the_end_once() {
    let log = sample(2, 30_000);
    let folder = Folder::with(&[]);
    for (length, ends) in [(25_000, &[10_000, 20_000, 25_000][..]), (20_000, &[10_000, 20_000])] {
        let lines =
            folder.pipe("estimate --json --threads 2 --every 10KB", &log[..length]).ok().json();
        let expected: Vec<_> = ends.iter().map(|&end| figures(&estimate(&log[..end]))).collect();
        assert_eq!(lines.iter().map(figures).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn every_works_in_a_pipe_and_a_closed_pipe_ends_it_quietly() {
    let mut command = deltamon();
    command.args(["estimate", "--json", "--every", "100"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&[b'a'; 100]).unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert_eq!(serde_json::from_str::<Value>(&first).unwrap()["bytes"], 100);
    while stdin.write_all(&[b'a'; 100]).is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn the_profile_peaks_at_the_best_k() {
    let folder = Folder::with(&[("log", &sample(3, 100_000))]);
    let line = folder.json("estimate --json --profile log");
    let points = line["profile"].as_array().unwrap();
    let best = points.iter().find(|point| point["k"] == line["best_k"]).unwrap();
    assert_near(number(best, "distinct") / number(best, "k"), number(&line, "delta"), 1e-6);

    let plot = folder.run("estimate --profile log").ok().stdout;
    let row = |mark: &str| -> Vec<char> {
        plot.lines().find(|row| row.contains(mark)).unwrap().chars().collect()
    };
    let pointer = row(&format!("▲ best k = {}", line["best_k"])).iter().position(|&c| c == '▲');
    assert_eq!(row("│")[pointer.unwrap()], '█', "{plot}");
}

#[test]
fn a_saved_sketch_reads_back_and_holds_no_input() {
    let log = [sample(4, 50_000).as_slice(), b"password=hunter2\n"].concat();
    let folder = Folder::with(&[("log", &log)]);
    let saved = folder.json("estimate --json --save s log");
    assert_eq!(figures(&folder.json("estimate --json s")), figures(&saved));
    assert!(memchr::memmem::find(&folder.read("s"), b"hunter2").is_none());
    folder.run("estimate --exact s").fails(1, "s: this needs the data itself");
}

#[test]
fn saving_never_replaces_data() {
    let folder = Folder::with(&[("a", b"precious"), ("b", b"abc")]);
    folder.run("estimate --save a b").fails(1, "a: it exists and is not a sketch");
    folder.run("estimate --save no/s b").fails(1, "no/s: No such file");
    assert_eq!(folder.read("a"), b"precious");
}

#[test]
fn exact_says_how_much_memory_it_lacks() {
    let folder = Folder::with(&[]);
    File::create(folder.0.path().join("big")).unwrap().set_len(1 << 30).unwrap();
    for command in
        ["estimate --exact big", "estimate --exact < /dev/zero", "ncd --exact big /dev/null"]
    {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit -v 400000; exec \"$0\" {command}"), BINARY]);
        let outcome = run_with(shell.current_dir(&folder.0), b"");
        outcome.fails(1, if command.contains("big") { "need 13.0 GiB" } else { "would need" });
    }
}
