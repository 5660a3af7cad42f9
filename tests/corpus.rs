//! The sketch against exact δ on real files and hard strings. Run it optimised:
//! `cargo test --release --no-default-features --test corpus -- --ignored --nocapture`.

use std::path::PathBuf;
use std::{env, fs};

use deltamon::{Estimate, Params, Sketch};

const SEEDS: u64 = 10;

struct Case {
    name: String,
    text: Vec<u8>,
    delta: f64,
}

impl Case {
    /// The relative error, and the estimate, whose bound must hold.
    fn measure(&self, params: Params) -> (f64, Estimate) {
        let mut sketch = Sketch::new(params);
        sketch.extend(&self.text);
        let estimate = sketch.estimate();
        assert!(estimate.upper_bound >= self.delta, "{} with {params}", self.name);
        ((estimate.delta / self.delta - 1.0).abs(), estimate)
    }
}

fn cases(hard: bool) -> impl Iterator<Item = Case> {
    let corpus = PathBuf::from(env::var_os("DELTAMON_CORPUS").expect("DELTAMON_CORPUS is not set"));
    let table = fs::read_to_string(corpus.join("exact.tsv")).unwrap();
    let rows: Vec<Vec<String>> = table
        .lines()
        .skip(1)
        .map(|row| row.split('\t').map(String::from).collect())
        .filter(|row: &Vec<String>| row[0].starts_with("hard/") == hard)
        .collect();
    assert!(!rows.is_empty());
    rows.into_iter().map(move |row| Case {
        text: fs::read(corpus.join(&row[0])).unwrap(),
        delta: row[2].parse().unwrap(),
        name: row[0].clone(),
    })
}

#[test]
#[ignore = "needs the corpus"]
fn real_files_are_about_one_percent_off() {
    let (mut errors, mut widest) = (Vec::new(), 0.0f64);
    for case in cases(false) {
        for seed in 0..SEEDS {
            let (error, estimate) = case.measure(Params::default().with_seed(seed));
            errors.push(error);
            widest = widest.max(estimate.upper_bound / case.delta);
        }
    }
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let close = errors.iter().filter(|&&error| error <= 0.03).count();
    let worst = errors.iter().copied().fold(0.0, f64::max);
    println!(
        "real: mean {mean:.4}, worst {worst:.4}, {close} of {} within 3%, bound up to {widest:.3}",
        errors.len()
    );
    assert!(mean <= 0.012 && close * 100 >= errors.len() * 95 && widest <= 1.35);
}

#[test]
#[ignore = "needs the corpus"]
fn hard_strings_are_within_ten_percent() {
    for case in cases(true) {
        let errors = (0..SEEDS).map(|seed| case.measure(Params::default().with_seed(seed)).0);
        let worst = errors.fold(0.0, f64::max);
        println!("{}: worst {worst:.4}", case.name);
        assert!(worst <= 0.1, "{}", case.name);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn hard_strings_are_within_epsilon() {
    for case in cases(true) {
        let (error, _) = case.measure(Params::with_epsilon(0.05).unwrap());
        println!("{} at epsilon 0.05: {error:.4}", case.name);
        assert!(error <= 0.05, "{}", case.name);
    }
}
