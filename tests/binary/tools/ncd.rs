use serde_json::json;

use super::{Folder, assert_near, number};
use crate::support::logs::{Kind, Log, crlf, sample, utf16};

const FASTA: &[u8] = b">x|1 first\nABCD\n>it's\nab\ncd\n\n>x|1 again\nCDEF\n";

#[test]
fn distances_follow_the_exact_ones() {
    let web = Log::new(Kind::Web, 1).take(80_000);
    let folder = Folder::with(&[
        ("a", &sample(1, 80_000)),
        ("b", &sample(2, 50_000)),
        ("web", &web),
        ("empty", b""),
    ]);
    let [sketched, exact] = ["", " --exact"].map(|flag| {
        folder.run(&format!("ncd --output json a b web a empty empty{flag}")).ok().json()
    });
    assert_eq!(sketched.len(), 15);
    for (line, truth) in sketched.iter().zip(&exact) {
        assert_eq!((&line["a"], &line["b"]), (&truth["a"], &truth["b"]));
        assert_near(number(line, "ncd"), number(truth, "ncd"), 0.04);
        assert!((0.0..=1.0).contains(&number(line, "ncd")));
        assert_eq!(line["ncd"] == 0.0, line["a"] == line["b"], "{line}");
    }
    assert!(number(&sketched[0], "ncd") < number(&sketched[1], "ncd"));
}

#[test]
fn data_is_measured_to_match_a_sketch() {
    let folder = Folder::with(&[("a", &sample(1, 30_000))]);
    folder.run("estimate --seed 3 --save s a").ok();
    assert_eq!(folder.json("ncd --json a s"), json!({"a": "a", "b": "s", "ncd": 0.0}));
}

#[test]
fn each_output_of_a_file_of_records() {
    let mac = str::from_utf8(FASTA).unwrap().replace('\n', "\r");
    let folder =
        Folder::with(&[("fa", FASTA), ("mac", mac.as_bytes()), ("windows", &utf16(&crlf(FASTA)))]);
    for input in ["fa", "mac", "--records windows", "--exact fa"] {
        let output = |form: &str| folder.run(&format!("ncd --output {form} {input}")).ok();
        assert_eq!(output("json").json()[2], json!({"a": "it's", "b": "x|1", "ncd": 0.5}));
        assert_eq!(
            output("newick").stdout,
            "('x|1':0.000000,'it''s':0.000000,'x|1.2':0.500000);\n"
        );
        let phylip = output("phylip").stdout;
        assert!(phylip.starts_with("3\nx|1        0.000000 0.000000 0.500000\nit's  "), "{phylip}");
        assert_eq!(output("table").stdout.lines().last(), Some("3  x|1   0.500  0.500  0.000"));
    }
}

#[test]
fn a_bad_input_is_named_and_the_others_are_compared() {
    let folder = Folder::with(&[("a", b"abcd"), ("b", b"cdef"), ("fa", FASTA)]);
    for flags in ["--json", "--json --exact"] {
        let outcome = folder.run(&format!("ncd {flags} a gone b"));
        outcome.fails(1, "gone: No such file");
        assert_eq!(outcome.json(), [json!({"a": "a", "b": "b", "ncd": 0.5})]);
    }
    folder.run("ncd --records a fa").fails(1, "a: not FASTA");
    folder.run("ncd a").fails(2, "two inputs or more");
    folder.pipe("ncd", &b">r\nACGT\n".repeat(5001)).fails(1, "at most 5000");
}
