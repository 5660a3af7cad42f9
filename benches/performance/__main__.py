"""Measure deltamon's speed and memory beside its peers, and print Markdown tables.

    python3 benches/performance CORPUS [--binary FILE] [--only PART]...

It needs Linux, GNU time, zstd, lz4, gzip and mtail, and 5 GB free in the temporary directory.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import daemon_parts
import filter_parts
import trickle
from rig import Bench

# How many logs, and the size of each. The second is a full Kubernetes node.
CROWDS = [(10, 10**6), (200, 10**6), (1_000, 10**4), (1_000, 10**6)]
PARTS: dict[str, Callable[[Bench], None]] = {
    "peers": filter_parts.peers,
    "logs": filter_parts.single_logs,
    "extremes": filter_parts.extremes,
    "memory": filter_parts.memory,
    "daemon": daemon_parts.throughput,
    "trickle": trickle.trickle,
    "state": daemon_parts.state_written,
    "latency": daemon_parts.latency,
    "streams": lambda bench: daemon_parts.many_logs(bench, CROWDS),
    "crowd": lambda bench: daemon_parts.many_logs(bench, [(10_000, 10**5)]),
}


def release_binary() -> Path:
    root = Path(__file__).resolve().parents[2]
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=root, check=True)
    return root / "target/release/deltamon"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path, help="the folder with all-logs.log, logs/ and hard/")
    parser.add_argument("--binary", type=Path, help="default: build a release binary")
    parser.add_argument("--only", action="append", choices=PARTS, help="default: every part")
    parser.add_argument("--rounds", type=int, default=7, help="runs behind each median")
    args = parser.parse_args()
    binary = args.binary or release_binary()
    for name in args.only or PARTS:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory(prefix="deltamon-bench-") as scratch:
            PARTS[name](Bench(binary.resolve(), args.corpus.resolve(), Path(scratch), args.rounds))


if __name__ == "__main__":
    main()
