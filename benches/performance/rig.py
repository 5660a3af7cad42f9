"""Runs commands turn about, and measures what each costs."""

import os
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

Command = list[str | Path]
ZSTD: Command = ["zstd", "-3", "--single-thread", "-c"]


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    peak_bytes: float


@dataclass(frozen=True)
class Bench:
    binary: Path
    corpus: Path
    scratch: Path
    rounds: int

    @property
    def all_logs(self) -> Path:
        return self.corpus / "all-logs.log"

    def estimate(self, *flags: str, kernel: str = "", form: str = "raw") -> Command:
        command: Command = [self.binary, "estimate", "--format", form, *(flags or ["--threads", "1"])]
        return ["env", f"DELTAMON_KERNEL={kernel}", *command] if kernel else command

    def race(self, commands: dict[str, Command], path: Path, rounds: int = 0) -> dict[str, Cost]:
        """The median cost of each command on the file. Taking turns spreads noise over them all."""
        runs = [
            {name: run([*command, path]) for name, command in commands.items()} for _ in range(rounds or self.rounds)
        ]
        return {name: median([turn[name] for turn in runs]) for name in commands}


def run(command: Command) -> Cost:
    # A child starts with its parent's peak memory, so a small parent reports it, not Python.
    start = time.monotonic()
    with subprocess.Popen(["time", "-f", "%M", *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        report = child.stderr.read().decode() if child.stderr else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != 0:
        raise SystemExit(f"{command} failed: {report}")
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - start, int(report.split()[-1]) * 1024)


def median(costs: list[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.cpu for cost in costs),
        statistics.median(cost.wall for cost in costs),
        statistics.median(cost.peak_bytes for cost in costs),
    )


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def speed(size: int, seconds: float) -> str:
    rate = size / seconds / 1e6
    return f"{rate:,.0f}" if rate >= 10 else f"{rate:.1f}"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f}"
