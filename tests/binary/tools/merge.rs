use std::fs::File;

use super::{Folder, assert_near, figures, number};
use crate::support::logs::{Kind, Log, sample};

fn three_logs() -> Folder {
    let [web, app, db] =
        [Kind::Web, Kind::App, Kind::Database].map(|kind| Log::new(kind, 1).take(200_000));
    Folder::with(&[
        ("web", &web),
        ("app", &app),
        ("db", &db),
        ("all", &[&web[..], &app, &db].concat()),
    ])
}

#[test]
fn data_and_sketches_merge_alike_in_any_order() {
    let folder = three_logs();
    folder.run("estimate --seed 9 --save app.s app").ok();
    let merged = folder.json("merge --json --seed 9 web app db -o first.s");
    let exact = number(&folder.json("estimate --json --exact all"), "delta");
    assert_near(number(&merged, "delta"), exact, 0.05 * exact);
    for inputs in ["db web app.s", "app.s - web"] {
        let outcome = folder.pipe(&format!("merge --json {inputs} -o again.s"), &folder.read("db"));
        let line = &outcome.ok().json()[0];
        assert_eq!((figures(line), &line["overlap"]), (figures(&merged), &merged["overlap"]));
        assert!(folder.read("again.s") == folder.read("first.s"));
    }
    assert_eq!(merged["partial"], false);
    assert_eq!(merged["parts"][2]["input"], "db");
}

#[test]
fn overlap_runs_from_strangers_to_copies() {
    let folder = three_logs();
    assert_eq!(folder.json("merge --json app app")["overlap"], 1.0);
    assert!(number(&folder.json("merge --json app web"), "overlap") < 0.1);
    assert!(folder.json("merge --json app")["overlap"].is_null());
    assert!(folder.run("merge app app").ok().stdout.contains("overlap  100%"));
}

#[test]
fn a_running_total_can_be_updated_in_place() {
    let folder = three_logs();
    folder.run("merge web -o total").ok();
    folder.run("merge total app -o total").ok();
    assert_eq!(
        figures(&folder.json("estimate --json total")),
        figures(&folder.json("merge --json web app"))
    );
}

#[test]
fn a_sketch_that_does_not_fit_is_refused_by_name() {
    let folder = Folder::with(&[("log", &sample(1, 20_000))]);
    for flags in
        ["--save good", "--seed 5 --save seeded", "--epsilon 0.3 --save coarse", "--save huge"]
    {
        folder.run(&format!("estimate {flags} log")).ok();
    }
    let mut saved = folder.read("good");
    folder.write("cut", &saved[..saved.len() / 2]);
    saved[100] ^= 1;
    folder.write("flipped", &saved);
    let huge = File::options().write(true).open(folder.0.path().join("huge")).unwrap();
    huge.set_len(100 << 30).unwrap();
    for (inputs, reason) in [
        (
            "seeded",
            "seeded: made with standard accuracy and seed 5, so it cannot be combined with good",
        ),
        ("coarse", "coarse: made with epsilon 0.3"),
        ("cut", "cut: corrupt"),
        ("flipped", "flipped: corrupt"),
        ("huge", "huge: too large"),
        ("--seed 5 seeded", "good: made with standard accuracy and seed 0, but the flags"),
    ] {
        let outcome = folder.run(&format!("merge good {inputs} -o out"));
        outcome.fails(1, reason);
        assert!(outcome.stdout.is_empty() && !folder.0.path().join("out").exists());
    }
}
