"""The daemon beside other tailers, on logs that are written a line at a time."""

import itertools
import random
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from daemon_parts import Daemon, free_port, new_folder, watching
from rig import Bench, header, row

CASES = [(10, 100), (100, 2_000), (4, 20_000)]
PAST_LINES = 3_000
SECONDS = 30
# Estimates are made when they are asked for, so without scrapes some of the work would go uncounted.
SCRAPE_SECONDS = 15
COUNT_LINES = "counter lines by file\n/$/ {\n  lines[getfilename()]++\n}\n"


def trickle(bench: Bench) -> None:
    lines = (bench.corpus / "logs/hdfs.log").read_bytes().splitlines(keepends=True)
    header("Files", "Lines a second", "% of a core", "mtail's", "`tail -F`'s", "Over mtail's")
    for files, rate in CASES:
        shares = race(bench, lines, files, rate)
        row(f"{files}", f"{rate:,}", *(f"{100 * share:.2f}" for share in shares), f"{shares[0] / shares[1]:.2f}")


def race(bench: Bench, lines: list[bytes], files: int, rate: int) -> list[float]:
    """The share of a core that deltamon, mtail and tail take, for the same writes."""
    folder, programs = new_folder(bench, f"{files}-logs"), new_folder(bench, f"{files}-programs")
    (programs / "count.mtail").write_text(COUNT_LINES)
    paths = [folder / f"service{number}x.log" for number in range(files)]
    with ExitStack() as stack:
        logs = [stack.enter_context(path.open("ab", buffering=0)) for path in paths]
        for number, log in enumerate(logs):
            log.write(b"".join(lines[number * 100 :][:PAST_LINES]))
        ours, port = stack.enter_context(watching(bench, folder, "--from", "start")), free_port()
        flags = ["--logtostderr", "--address", "127.0.0.1", "--port", str(port)]
        mtail = Daemon(start(stack, ["mtail", "--progs", programs, "--logs", folder / "*.log", *flags]), port)
        tailers = [ours, mtail, Daemon(start(stack, ["tail", "-n0", "-qF", *paths]), 0)]
        ours.await_bytes(sum(log.tell() for log in logs))
        time.sleep(3)

        before = [tailer.cpu() for tailer in tailers]
        feed, rng, began, written = itertools.cycle(lines), random.Random(1), time.monotonic(), 0
        for until in range(SCRAPE_SECONDS, SECONDS + 1, SCRAPE_SECONDS):
            while (elapsed := time.monotonic() - began) < until:
                while written < elapsed * rate:
                    rng.choice(logs).write(next(feed))
                    written += 1
                time.sleep(0.001)
            ours.scrape()
            mtail.scrape()
        shares = [(tailer.cpu() - start) / SECONDS for tailer, start in zip(tailers, before, strict=True)]
        # It would be cheap, too, if it fell behind.
        ours.await_bytes(sum(log.tell() for log in logs), patience=3)
        return shares


def start(stack: ExitStack, command: list[str | Path]) -> subprocess.Popen[bytes]:
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process
