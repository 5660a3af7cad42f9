//! The commands against real data whose exact figures are known.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use super::{Folder, assert_near, number};
use crate::support::command::{Outcome, corpus, deltamon, run_with};

/// Reads both outputs with DendroPy, and prints the number of leaves and the Robinson-Foulds
/// distance between our tree and the one that DendroPy joins from our matrix.
const READ_WITH_DENDROPY: &str = r#"
import dendropy, io
from dendropy.calculate.treecompare import symmetric_difference
tree = dendropy.Tree.get(path="tree", schema="newick")
rows = io.StringIO(open("matrix").read().split("\n", 1)[1])
matrix = dendropy.PhylogeneticDistanceMatrix.from_csv(
    rows, taxon_namespace=tree.taxon_namespace, is_allow_new_taxa=False,
    is_first_row_column_names=False, delimiter=" ", skipinitialspace=True)
print(len(tree.leaf_nodes()), symmetric_difference(tree, matrix.nj_tree()))
"#;

fn table(name: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(corpus().join(name)).unwrap();
    text.lines().skip(1).map(|row| row.split('\t').map(str::to_owned).collect()).collect()
}

fn ncd_of_fish(flags: &[&str]) -> Outcome {
    let folder = corpus().join("fish");
    let names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut genomes: Vec<_> =
        names.filter(|name| Path::new(name).extension() == Some("fasta".as_ref())).collect();
    genomes.sort();
    run_with(deltamon().arg("ncd").args(flags).args(genomes).current_dir(folder), b"").ok()
}

fn check_fish(flags: &[&str], tolerance: f64) {
    let pair = |row: Vec<String>| {
        (format!("\"{}.fasta\" \"{}.fasta\"", row[0], row[1]), row[2].parse().unwrap())
    };
    let expected: HashMap<String, f64> = table("fish-ncd.tsv").into_iter().map(pair).collect();
    let lines = ncd_of_fish(flags).json();
    assert_eq!(lines.len(), 300);
    for line in lines {
        assert_near(
            number(&line, "ncd"),
            expected[&format!("{} {}", line["a"], line["b"])],
            tolerance,
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn exact_gives_the_known_delta_of_every_file_up_to_50_megabytes() {
    // The two larger ones take minutes in a debug build.
    let mut rows = table("exact.tsv");
    rows.retain(|row| row[1].parse::<u64>().unwrap() <= 50_000_000);
    let mut command = deltamon();
    command.args(["estimate", "--json", "--exact", "--format", "raw"]).current_dir(corpus());
    let lines = run_with(command.args(rows.iter().map(|row| &row[0])), b"").ok().json();
    assert_eq!(lines.len(), rows.len());
    for (line, row) in lines.iter().zip(&rows) {
        let measured = format!("{} {:.4} {}", line["bytes"], number(line, "delta"), line["best_k"]);
        assert_eq!(measured, row[1..4].join(" "), "{}", row[0]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn exact_gives_the_known_distances_between_fish() {
    check_fish(&["--json", "--exact"], 0.000_005_1);
}

#[test]
#[ignore = "needs the corpus"]
fn sketched_distances_between_fish_are_near_the_known_ones() {
    check_fish(&["--json"], 0.03);
}

#[test]
#[ignore = "needs the corpus, and DendroPy for python3"]
fn a_phylogeny_library_reads_the_tree_and_the_matrix() {
    let [tree, matrix] = ["newick", "phylip"].map(|form| ncd_of_fish(&["--output", form]).stdout);
    let folder = Folder::with(&[("tree", tree.as_bytes()), ("matrix", matrix.as_bytes())]);
    let outcome = run_with(
        Command::new("python3").args(["-c", READ_WITH_DENDROPY]).current_dir(&folder.0),
        b"",
    );
    assert_eq!(outcome.ok().stdout, "25 0\n");
}
