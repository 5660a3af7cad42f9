#!/usr/bin/env python3
"""Repeats the experiments of the δ sketch's paper, and prints the results as Markdown.

Needs DendroPy, Matplotlib and a release build. Exits 1 if a target is missed.
"""

import argparse
import itertools
import json
import lzma
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dendropy  # type: ignore[import-untyped]
import matplotlib.pyplot as plt
from dendropy.calculate.treecompare import symmetric_difference  # type: ignore[import-untyped]
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent

PRECISIONS = {
    "default": [],
    "ε = 0.2": ["--epsilon", "0.2"],
    "ε = 0.1": ["--epsilon", "0.1"],
    "ε = 0.05": ["--epsilon", "0.05"],
}
TREE_PRECISIONS = ["default", "ε = 0.2"]
SEEDS = range(1, 4)
# The finest precision is slow, so only this many bytes of each file are measured.
ERROR_BYTES = 1_000_000
PREFIX_FILES = ["logs/linux.log", "logs/kafka.log", "canterbury/bible.txt"]
PREFIX_STEPS = 12
SEQUENCES, SEQUENCE_BYTES = 29, 81_588

PAPER_WORST_ERROR = 5.0
PAPER_TREE_DISTANCE = (0.115, 0.25)
PAPER_SECONDS = {"xz": 42 * 60.0, "exact δ": 24 * 60.0, "sketch": 3 * 60.0}
TARGET_TREE_DISTANCE = 0.10
TARGET_SPEED_UP = 100


@dataclass
class Lab:
    binary: Path
    corpus: Path
    plots: Path

    def run(self, *arguments: str | Path, data: bytes = b"") -> str:
        command = [self.binary, *arguments]
        return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True).stdout.decode()

    def deltas(self, data: bytes, *flags: str) -> list[float]:
        lines = self.run("estimate", "--json", "--format", "raw", *flags, data=data).splitlines()
        return [json.loads(line)["delta"] for line in lines]

    def save(self, figure: Figure, name: str) -> None:
        self.plots.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.plots / f"{name}.svg", metadata={"Date": None})


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [heading, ["---"] * len(heading), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def error_against_precision(lab: Lab) -> bool:
    files = sorted([*lab.corpus.glob("logs/*"), *lab.corpus.glob("canterbury/*")])
    errors: dict[str, list[float]] = {name: [] for name in PRECISIONS}
    for path in files:
        data = path.read_bytes()[:ERROR_BYTES]
        [exact] = lab.deltas(data, "--exact")
        for (name, flags), seed in itertools.product(PRECISIONS.items(), SEEDS):
            [delta] = lab.deltas(data, "--seed", str(seed), *flags)
            errors[name].append(100 * (delta / exact - 1))
    sizes = {name: [abs(error) for error in signed] for name, signed in errors.items()}
    table(
        ["Precision", "Mean error", "Worst error"],
        ([name, f"{statistics.mean(size):.2f}%", f"{max(size):.2f}%"] for name, size in sizes.items()),
    )
    figure, axes = plt.subplots(figsize=(7, 3))
    axes.axhspan(-PAPER_WORST_ERROR, PAPER_WORST_ERROR, color="0.92", label="the paper's range")
    axes.boxplot(list(errors.values()), tick_labels=list(errors), whis=(0, 100))
    axes.set(ylabel="error of the estimate (%)", ylim=(-6, 6))
    axes.legend(loc="lower right")
    lab.save(figure, "error")
    return max(map(max, sizes.values())) <= PAPER_WORST_ERROR


def growing_prefixes(lab: Lab) -> bool:
    figure, panels = plt.subplots(1, len(PREFIX_FILES), figsize=(9, 3), sharey=True)
    rows = []
    worst = []
    for name, axes in zip(PREFIX_FILES, panels, strict=True):
        data = (lab.corpus / name).read_bytes()
        step = len(data) // PREFIX_STEPS
        ends = [step * (index + 1) for index in range(PREFIX_STEPS)]
        sketched = lab.deltas(data[: ends[-1]], "--every", str(step))
        exact = [lab.deltas(data[:end], "--exact")[0] for end in ends]
        xz = [float(len(lzma.compress(data[:end]))) for end in ends]
        worst.append(100 * max(abs(a / b - 1) for a, b in zip(sketched, exact, strict=True)))
        rows.append([f"`{name}`", f"{worst[-1]:.1f}%", f"{statistics.correlation(sketched, xz):.4f}"])
        megabytes = [end / 1e6 for end in ends]
        axes.plot(megabytes, [value / exact[-1] for value in exact], label="exact δ")
        axes.plot(megabytes, [value / exact[-1] for value in sketched], ".", label="sketch")
        axes.plot(megabytes, [value / xz[-1] for value in xz], "--", label="xz")
        axes.set(title=Path(name).name, xlabel="prefix (MB)")
    panels[0].set(ylabel="share of the whole file's value")
    panels[0].legend()
    table(["File", "Worst error of δ̃", "Correlation of δ̃ with xz"], rows)
    lab.save(figure, "prefixes")
    return max(worst) <= PAPER_WORST_ERROR


def tree_distance(first: str, second: str) -> float:
    """Robinson-Foulds, over the most that two unrooted binary trees can differ by."""
    taxa = dendropy.TaxonNamespace()
    trees = [dendropy.Tree.get(data=tree, schema="newick", taxon_namespace=taxa) for tree in (first, second)]
    return float(symmetric_difference(*trees)) / (2 * (len(taxa) - 3))


def phylogenies(lab: Lab) -> bool:
    def tree(family: Path, *flags: str) -> str:
        return lab.run("ncd", "--output", "newick", *flags, family / "sequences.fa")

    families = sorted((lab.corpus / "swisstree").iterdir())
    distances: dict[str, list[float]] = {name: [] for name in TREE_PRECISIONS}
    for family in families:
        exact = tree(family, "--exact")
        for name, by_family in distances.items():
            trees = (tree(family, "--seed", str(seed), *PRECISIONS[name]) for seed in SEEDS)
            by_family.append(statistics.mean(tree_distance(exact, other) for other in trees))
    means = {name: statistics.mean(by_family) for name, by_family in distances.items()}
    table(
        ["Precision", "Mean distance", "Worst family"],
        ([name, f"{means[name]:.3f}", f"{max(distances[name]):.3f}"] for name in distances),
    )
    figure, axes = plt.subplots(figsize=(9, 3))
    axes.axhspan(*PAPER_TREE_DISTANCE, color="0.92", label="the paper's means")
    for (name, by_family), marker in zip(distances.items(), "ox", strict=True):
        axes.plot([family.name for family in families], by_family, marker, label=name)
    axes.set(ylabel="normalised Robinson-Foulds")
    axes.legend()
    lab.save(figure, "trees")
    return means["default"] <= TARGET_TREE_DISTANCE


def cpu_seconds(work: Callable[[], object]) -> float:
    def used() -> float:
        usages = map(resource.getrusage, [resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN])
        return sum(usage.ru_utime + usage.ru_stime for usage in usages)

    before = used()
    work()
    return used() - before


def all_pairs(lab: Lab) -> bool:
    genome = (lab.corpus / "canterbury/E.coli").read_bytes()
    sequences = [genome[index * SEQUENCE_BYTES :][:SEQUENCE_BYTES] for index in range(SEQUENCES)]
    joined = [a + b for a, b in itertools.combinations(sequences, 2)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(index)) for index in range(SEQUENCES)]
        for path, sequence in zip(paths, sequences, strict=True):
            path.write_bytes(sequence)
        seconds = {
            "xz": cpu_seconds(lambda: [lzma.compress(data) for data in sequences + joined]),
            "exact δ": cpu_seconds(lambda: lab.run("ncd", "--exact", *paths)),
            "sketch": statistics.median(cpu_seconds(lambda: lab.run("ncd", *paths)) for _ in range(5)),
        }
    ours = [seconds["xz"] / seconds[name] for name in seconds]
    papers = [PAPER_SECONDS["xz"] / PAPER_SECONDS[name] for name in seconds]
    table(
        ["Method", "CPU seconds", "Times as fast as xz", "In the paper"],
        (
            [name, f"{seconds[name]:.3g}", f"{here:.3g}", f"{paper:.3g}"]
            for name, here, paper in zip(seconds, ours, papers, strict=True)
        ),
    )
    figure, axes = plt.subplots(figsize=(7, 3))
    for shift, ratios, label, colour in [
        (-0.2, papers, "the paper", "0.7"),
        (0.2, ours, "deltamon", "C0"),
    ]:
        bars = axes.bar([index + shift for index in range(len(ratios))], ratios, 0.4, label=label, color=colour)
        axes.bar_label(bars, fmt="%.3g")
    axes.set_xticks(range(len(seconds)), list(seconds))
    axes.set(ylabel="times as fast as xz", yscale="log", ylim=(0.5, 3 * max(ours)))
    axes.legend(loc="upper left")
    lab.save(figure, "all-pairs")
    return ours[-1] >= TARGET_SPEED_UP


EXPERIMENTS = {
    "error": error_against_precision,
    "prefixes": growing_prefixes,
    "trees": phylogenies,
    "all-pairs": all_pairs,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the corpus folder")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/deltamon")
    parser.add_argument("--plots", type=Path, default=ROOT / "docs/images", help="where plots go")
    parser.add_argument("--only", choices=EXPERIMENTS, action="append", help="run just this one")
    arguments = parser.parse_args()
    if not arguments.binary.is_file():
        parser.error(f"{arguments.binary} is missing: run `cargo build --release`")
    if not (arguments.corpus / "swisstree").is_dir():
        parser.error(f"{arguments.corpus} is not the corpus folder")
    # Plots that differ only when the results do.
    style: dict[Any, Any] = {
        "svg.fonttype": "none",
        "svg.hashsalt": "deltamon",
        "figure.autolayout": True,
    }
    plt.rcParams.update(style)
    lab = Lab(arguments.binary, arguments.corpus, arguments.plots)
    missed = []
    for name in arguments.only or EXPERIMENTS:
        print(f"## {name}\n")
        if not EXPERIMENTS[name](lab):
            missed.append(name)
    if missed:
        sys.exit(f"missed the target of: {', '.join(missed)}")


if __name__ == "__main__":
    main()
