"""Measure `deltamon scan` on real logs, with made-up incidents put into them.

    python3 benches/detection/score.py target/release/deltamon LOG LOG...

It needs the package `zstandard`, and prints the tables of docs/detection.md.
"""

import argparse
import json
import random
import re
import subprocess
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import baseline
import faults

SAMPLE_BYTES = 6_000_000
UNTOUCHED_BYTES = 1_000_000
EARLY_BYTES = 64 * 1024
ALLOWED_PER_BYTE = 2 / 10_000_000


@dataclass(frozen=True)
class Shift:
    """One shift that `scan` reported."""

    offset: int
    kind: str
    severity: str | None
    example: str


@dataclass
class Log:
    """A sample of a real log, and the alarms that it raises as it is."""

    name: str
    lines: list[bytes]
    shifts: list[int]
    zstd_alarms: list[int]


@dataclass
class Trial:
    """A log with an incident in it, from byte `start` to byte `end`."""

    text: bytes
    start: int
    end: int

    def catches(self, offset: int, background: list[int]) -> bool:
        """Whether an alarm at `offset` is due to the incident."""
        return self.start - EARLY_BYTES <= offset < self.end and offset not in background


def scan(deltamon: str, *arguments: str, text: bytes = b"") -> str:
    """The output of `deltamon scan`."""
    command = [deltamon, "scan", *arguments]
    return subprocess.run(command, input=text, capture_output=True, check=True).stdout.decode()


def shifts_in(output: str) -> list[Shift]:
    """The shifts in the output of `scan --json`."""
    events = [json.loads(line) for line in output.split("\n") if line]
    return [
        Shift(event["offset"], event["kind"], event["severity"], "".join(event["examples"][:1]))
        for event in events
        if event["event"] == "shift"
    ]


def sample(path: Path, skip: int) -> list[bytes]:
    """Whole lines from byte `skip` on, out of their Docker wrappers if they have any."""
    with path.open("rb") as file:
        file.seek(skip)
        lines = [line + b"\n" for line in file.read(SAMPLE_BYTES).split(b"\n")[bool(skip) : -1]]
    if lines and lines[0].startswith(b'{"log":'):
        return [json.loads(line)["log"].encode() for line in lines]
    return lines


def make_trial(log: Log, other: Log, fault: faults.Fault, size: int, seed: int) -> Trial:
    """Put one incident between two lines, past the first megabyte and before the last tenth."""
    rng = random.Random(f"{log.name} {fault.__name__} {seed}")
    text = b"".join(log.lines)
    start = text.index(b"\n", rng.randrange(UNTOUCHED_BYTES, len(text) * 9 // 10)) + 1
    scene = faults.Scene(log.lines[text.count(b"\n", 0, start) :], other.lines, rng)
    incident = faults.render(fault, scene, size)
    after = text[start : start + 2 * EARLY_BYTES]
    return Trial(text[:start] + incident + after, start, start + len(incident))


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print()


def measure_incidents(deltamon: str, paths: list[Path], options: argparse.Namespace) -> None:
    """Print how many incidents are caught, and how many alarms the untouched samples raise."""
    samples = {path.stem: sample(path, options.skip) for path in paths}
    texts = {name: b"".join(lines) for name, lines in samples.items()}
    texts = {name: text for name, text in texts.items() if len(text) > 1.5 * UNTOUCHED_BYTES}
    total = sum(map(len, texts.values()))
    threshold = baseline.best_threshold(list(texts.values()), total * ALLOWED_PER_BYTE)
    logs = [
        Log(
            name,
            samples[name],
            [shift.offset for shift in shifts_in(scan(deltamon, "--json", text=text))],
            baseline.alarms(baseline.scores(text), threshold),
        )
        for name, text in texts.items()
    ]
    if len(logs) < 2:
        raise SystemExit("needs two or more logs of over 1.5 MB")

    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for group, members in [("**main**", faults.MAIN), ("**further**", faults.FURTHER)]:
        for fault in members:
            for seed in options.seeds:
                for index, log in enumerate(logs):
                    other = logs[index - 1 - seed % (len(logs) - 1)]
                    trial = make_trial(log, other, fault, options.kib * 1024, seed)
                    found = shifts_in(scan(deltamon, "--json", text=trial.text))
                    hits = [shift for shift in found if trial.catches(shift.offset, log.shifts)]
                    rival = baseline.alarms(baseline.scores(trial.text), threshold)
                    for row in (fault.__name__, group):
                        counts[row]["trials"] += 1
                        counts[row]["caught"] += bool(hits)
                        counts[row]["notify"] += any(shift.severity for shift in hits)
                        counts[row]["zstd"] += any(trial.catches(at, log.zstd_alarms) for at in rival)
        counts[group] = counts.pop(group)
    rows = [
        [name, str(count["trials"])] + [f"{count[key] / count['trials']:.0%}" for key in ("caught", "notify", "zstd")]
        for name, count in counts.items()
    ]
    print_table(["Incident", "Trials", "Caught", "Notify", "zstd ratio catches"], rows)
    ours = sum(len(log.shifts) for log in logs) / total * 1e7
    theirs = sum(len(log.zstd_alarms) for log in logs) / total * 1e7
    print(f"Background alarms per 10 MB, in {total / 1e6:.0f} MB: {ours:.1f}; zstd {theirs:.1f}\n")


def measure_background(deltamon: str, paths: list[Path]) -> None:
    """Print what whole logs raise when they are replayed by their own times."""
    rows = []
    for path in paths:
        summary = scan(deltamon, "--replay", str(path)).splitlines()[-1]
        first, last = map(datetime.fromisoformat, re.findall(r"\d{4}-\d\d-\d\d [\d:]{8}", summary))
        days = (last - first).total_seconds() / 86_400
        shifts = shifts_in(scan(deltamon, "--replay", "--json", "--examples=masked", str(path)))
        notifications = sum(shift.severity is not None for shift in shifts)
        rows.append([path.stem, f"{days:.3f}", str(len(shifts)), str(notifications)])
        for shift in shifts:
            print(path.stem, shift.offset, shift.kind, shift.severity or "-", shift.example)
    print()
    print_table(["Log", "Days", "Shifts", "Notifications"], rows)


def main() -> None:
    """Run both measurements."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("deltamon", help="the binary")
    parser.add_argument("logs", nargs="+", type=Path, help="uncompressed logs")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--kib", type=int, default=128, help="the size of an incident")
    parser.add_argument("--skip", type=int, default=0, help="take samples from this byte on")
    options = parser.parse_args()
    measure_incidents(options.deltamon, options.logs, options)
    measure_background(options.deltamon, options.logs)


if __name__ == "__main__":
    main()
