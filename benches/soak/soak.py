#!/usr/bin/env python3
"""Abuses a daemon with 200 streams, and fails unless counts are exact and resources flat.

The first third of the run is cut into short lives by kill -9. One long life follows, in which a
leak has time to show, and then two more short ones.
"""

import argparse
import random
import shutil
import signal
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from load import Clients, Log, Text

from daemon import Daemon, Scrape, wait_for

FILES = 192
LINES_PER_WRITE = 90
EARLY_LIVES = 12
# Shares of the whole run.
EARLY, LONG, LATE = 0.32, 0.62, 0.06
RESOURCES = ("process_resident_memory_bytes", "process_open_fds")
MAX_GROWTH = 0.05


class Soak:
    def __init__(self, binary: Path, directory: Path, seed: int) -> None:
        self.rng = random.Random(seed)
        self.text = Text(self.rng)
        folders = [directory / "logs" / letter for letter in "abcdefgh"]
        for folder in folders:
            folder.mkdir(parents=True)
        paths = [folders[index % len(folders)] / f"app{index}.log" for index in range(FILES)]
        self.logs = [Log(path, copies=index % 3 == 0) for index, path in enumerate(paths)]
        self.daemon = Daemon(binary, directory)
        self.clients = Clients(self.daemon.syslog_port, self.daemon.socket, self.text)
        self.done: Counter[str] = Counter()
        self.samples: list[list[float]] = []
        self.failures: set[str] = set()

    def write(self) -> None:
        for log in self.rng.sample(self.logs, 20):
            log.write(self.text.lines(LINES_PER_WRITE))

    def incident(self) -> None:
        self.rng.choice(self.logs).write(self.text.incident())

    def rotation(self) -> None:
        self.logs[self.done["rotation"] % FILES].rotate(late=self.text.lines(5))

    def reload(self) -> None:
        # Zero is out of range, so that some reloads are refused.
        self.daemon.reload(sensitivity=self.rng.choice([0, 0.8, 1, 1.25]))

    def scrape(self) -> Scrape:
        scrape = self.daemon.scrape()
        self.failures.update(f"deltamon_{name} rose" for name in scrape.faults())
        self.samples.append([scrape.value(metric) for metric in RESOURCES])
        return scrape

    def browse(self) -> None:
        self.daemon.get("/api/v1/streams")
        self.daemon.get("/api/v1/shifts")
        self.daemon.get("/api/v1/sketch", stream=str(self.rng.choice(self.logs).path))

    def keep_busy(self, seconds: float) -> None:
        periods: dict[Callable[[], object], float] = {
            self.write: 0.1,
            self.clients.act: 0.1,
            self.rotation: 0.7,
            self.scrape: 2,
            self.incident: 3,
            self.browse: 5,
            self.reload: 10,
        }
        start = time.monotonic()
        due = {action: start + period for action, period in periods.items()}
        while time.monotonic() < start + seconds:
            action = min(due, key=due.__getitem__)
            time.sleep(max(0, due[action] - time.monotonic()))
            self.daemon.check_alive()
            action()
            self.done[action.__name__] += 1
            due[action] += periods[action]

    def crash(self) -> None:
        """Writing and rotation go on while the daemon is down."""
        self.daemon.end(signal.SIGKILL)
        self.done["kill"] += 1
        self.clients.close()
        for _ in range(4):
            self.write()
            self.rotation()
            self.done["rotation"] += 1
        self.daemon.process = self.daemon.spawn()
        self.daemon.wait_until_ready()

    def short_lives(self, count: int, seconds: float) -> None:
        for _ in range(count):
            self.keep_busy(seconds / count * self.rng.uniform(0.8, 1.2))
            self.crash()

    def long_life(self, seconds: float) -> None:
        """What a socket received cannot be read again, so it is counted within one life."""
        before, sent_before = self.scrape().bytes(), self.clients.sent.copy()
        self.samples.clear()
        self.keep_busy(seconds)
        for metric, series in zip(RESOURCES, zip(*self.samples, strict=True), strict=True):
            self.check_flat(metric, list(series))
        print(f"CPU in the long life: {self.scrape().value('process_cpu_seconds_total'):.0f} s")
        self.clients.close()
        sent = self.clients.sent - sent_before
        self.check_counts("socket", {name: before[name] + more for name, more in sent.items()})

    def check_flat(self, metric: str, series: list[float]) -> None:
        """The first quarter is left out: buffers and counters are still filling."""
        size = len(series) // 4
        medians = [statistics.median(series[at * size : (at + 1) * size]) for at in range(4)]
        growth = medians[3] / medians[1] - 1
        quarters = ", ".join(f"{median:,.0f}" for median in medians)
        print(f"{metric} by quarter: {quarters} ({growth:+.1%}); peak {max(series):,.0f}")
        if growth > MAX_GROWTH:
            self.failures.add(f"{metric} grew by {growth:.1%}")

    def check_counts(self, kind: str, expected: dict[str, int]) -> None:
        def errors() -> dict[str, int]:
            measured = self.scrape().bytes()
            return {name: measured[name] - n for name, n in expected.items() if measured[name] != n}

        wait_for(lambda: not errors())
        # A count may be right only in passing.
        time.sleep(3)
        wrong = errors()
        exact = len(expected) - len(wrong)
        print(f"{exact} of {len(expected)} {kind} streams exact; {sum(expected.values()):,} bytes")
        self.failures.update(f"{name} is off by {error:+} bytes" for name, error in wrong.items())

    def run(self, seconds: float) -> None:
        self.daemon.wait_until_ready()
        self.short_lives(EARLY_LIVES, seconds * EARLY)
        self.long_life(seconds * LONG)
        self.crash()
        self.short_lives(2, seconds * LATE)
        self.check_counts("file", {str(log.path): log.written for log in self.logs})
        last = self.scrape()
        for metric in ("deltamon_streams", "deltamon_shifts_total"):
            print(f"{metric}: {last.value(metric):.0f}")
        counts = [f"{self.done[what]} {what}s" for what in ("kill", "rotation", "reload", "scrape")]
        print(", ".join([*counts, f"{self.clients.connections} connections"]))
        if status := self.daemon.end(signal.SIGTERM):
            self.failures.add(f"the daemon stopped with status {status}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of deltamon")
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    directory = Path(tempfile.mkdtemp(prefix="deltamon-soak-")).resolve()
    print(f"Working in {directory}, which is kept if the soak fails.", flush=True)
    # A copy, so that a build in the meantime does not change what is restarted.
    soak = Soak(Path(shutil.copy(args.binary, directory)), directory, args.seed)
    try:
        soak.run(args.minutes * 60)
    finally:
        soak.daemon.end(signal.SIGKILL)
    for failure in sorted(soak.failures):
        print(f"FAILED: {failure}")
    if not soak.failures:
        shutil.rmtree(directory)
    return 1 if soak.failures else 0


if __name__ == "__main__":
    sys.exit(main())
