"""The daemon, with detection and saved state, as a user runs it."""

import os
import re
import shutil
import socket
import statistics
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import texts
from rig import ZSTD, Bench, header, megabytes, row, run, speed

IDLE_SECONDS = 60
PATIENCE_SECONDS = 1_800
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass(frozen=True)
class Daemon:
    process: subprocess.Popen[bytes]
    port: int

    def scrape(self) -> bytes:
        with DIRECT.open(f"http://127.0.0.1:{self.port}/metrics", timeout=60) as response:
            return bytes(response.read())

    def await_bytes(self, total: int, suffix: str = "", pause: float = 0.05) -> None:
        """Waits until the streams whose names end in `suffix` have measured `total` bytes."""
        series = re.compile(rf'^deltamon_bytes_total{{stream="[^"]*{suffix}"}} (\S+)', re.MULTILINE)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline and self.process.poll() is None:
            try:
                if sum(map(float, series.findall(self.scrape().decode()))) >= total:
                    return
            except OSError:
                pass  # It is not listening yet.
            time.sleep(pause)
        raise SystemExit(f"the daemon did not reach {total} bytes")

    def cpu(self) -> float:
        # The id that clock_getcpuclockid gives: precise, unlike the ticks in /proc.
        return time.clock_gettime(~self.process.pid << 3 | 2)

    def peak_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024


@contextmanager
def watching(bench: Bench, folder: Path) -> Iterator[Daemon]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    state = bench.scratch / "state"
    flags = ["--from", "start", "--format", "raw", "--listen", f"127.0.0.1:{port}"]
    with subprocess.Popen(
        [bench.binary, "--watch", folder, "--state-dir", state, *flags], stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield Daemon(process, port)
        finally:
            process.terminate()
    shutil.rmtree(state)


def new_folder(bench: Bench, name: str) -> Path:
    (bench.scratch / name).mkdir()
    return bench.scratch / name


def throughput(bench: Bench) -> None:
    folder, size = new_folder(bench, "logs"), bench.all_logs.stat().st_size
    shutil.copy(bench.all_logs, folder)
    ours, theirs = [], []
    for _ in range(bench.rounds):
        with watching(bench, folder) as daemon:
            daemon.await_bytes(size)
            ours.append(daemon.cpu())
        theirs.append(run([*ZSTD, bench.all_logs]).cpu)
    cpu = statistics.median(ours)
    header("Case", "MB per CPU second", "Times zstd")
    row("the daemon on all-logs.log", speed(size, cpu), f"{statistics.median(theirs) / cpu:.2f}")


def latency(bench: Bench) -> None:
    header("Beside", "Median seconds from write to metric", "Slowest of 100")
    for name, neighbours in [
        ("nothing", 0),
        ("the worst input", 1),
        ("it in four logs a core", 4 * (os.cpu_count() or 1)),
    ]:
        folder = new_folder(bench, name)
        for number in range(neighbours):
            texts.save(folder / f"worst-{chr(ord('a') + number % 26) * (1 + number // 26)}.log", texts.worst(), 10**8)
        delays = []
        with (folder / "ordinary.log").open("wb", buffering=0) as log, watching(bench, folder) as daemon:
            daemon.await_bytes(0)
            for number in range(100):
                time.sleep(0.1)
                log.write(b"request %d was served\n" % number)
                written = time.monotonic()
                daemon.await_bytes(log.tell(), "ordinary.log", pause=0.005)
                delays.append(time.monotonic() - written)
        row(name, f"{statistics.median(delays):.2f}", f"{max(delays):.2f}")


def many_logs(bench: Bench, counts: list[int]) -> None:
    text, size = bench.all_logs.read_bytes(), 10**6
    header("Logs of 1 MB", "CPU seconds to read", "Peak MB", "Scrape, ms", "Idle, % of a core")
    for count in counts:
        folder = new_folder(bench, f"{count}-logs")
        for number in range(count):
            start = number * (len(text) - size) // count
            (folder / f"service{number}x.log").write_bytes(text[start : start + size])
        with watching(bench, folder) as daemon:
            daemon.await_bytes(count * size, pause=1 + count / 2_000)
            reading, scrapes = daemon.cpu(), []
            for _ in range(bench.rounds):
                time.sleep(1)
                began = time.monotonic()
                daemon.scrape()
                scrapes.append(time.monotonic() - began)
            before = daemon.cpu()
            time.sleep(IDLE_SECONDS)
            idle = (daemon.cpu() - before) / IDLE_SECONDS
            scrape = statistics.median(scrapes)
            row(
                f"{count:,}",
                f"{reading:.1f}",
                megabytes(daemon.peak_bytes()),
                f"{scrape * 1e3:.0f}",
                f"{idle * 100:.3f}",
            )
