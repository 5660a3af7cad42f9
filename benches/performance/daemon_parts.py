"""The daemon, with detection and saved state, as a user runs it."""

import os
import re
import shutil
import socket
import statistics
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import texts
from rig import ZSTD, Bench, Command, header, megabytes, row, run, speed

RAW = ("--from", "start", "--format", "raw")
IDLE_SECONDS = 60
LATENCY_WRITES = 50
# The default `state.save_interval`, which is one second in the benchmark of saving.
INTERVALS_A_DAY = 288
PATIENCE_SECONDS = 1_800
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass(frozen=True)
class Daemon:
    process: subprocess.Popen[bytes]
    port: int

    def scrape(self) -> bytes:
        with DIRECT.open(f"http://127.0.0.1:{self.port}/metrics", timeout=60) as response:
            return bytes(response.read())

    def await_bytes(
        self, total: int, suffix: str = "", pause: float = 0.05, patience: float = PATIENCE_SECONDS
    ) -> None:
        """Waits until the streams whose names end in `suffix` have measured `total` bytes."""
        series = re.compile(rf'^deltamon_bytes_total{{stream="[^"]*{suffix}"}} (\S+)', re.MULTILINE)
        deadline = time.monotonic() + patience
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

    def written_bytes(self) -> int:
        """To files and pipes. What is sent to a socket may count too."""
        return int(Path(f"/proc/{self.process.pid}/io").read_text().split("wchar:")[1].split()[0])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def watching(bench: Bench, folder: Path, *flags: str | Path) -> Iterator[Daemon]:
    port, state = free_port(), bench.scratch / "state"
    common: Command = ["--watch", folder, "--state-dir", state, "--listen", f"127.0.0.1:{port}"]
    with subprocess.Popen([bench.binary, *common, *(flags or RAW)], stderr=subprocess.DEVNULL) as process:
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
    header("Beside", "Median seconds from write to metric", f"Slowest of {LATENCY_WRITES}")
    for name, neighbours, lines_before in [
        ("nothing", 0, 0),
        ("many more lines in the same log", 0, 23),
        ("the worst input", 1, 0),
        ("it in four logs a core", 4 * (os.cpu_count() or 1), 0),
    ]:
        folder = new_folder(bench, name)
        for number in range(neighbours):
            texts.save(folder / f"worst-{chr(ord('a') + number % 26) * (1 + number // 26)}.log", texts.worst(), 10**8)
        delays = []
        with (folder / "ordinary.log").open("wb", buffering=0) as log, watching(bench, folder) as daemon:
            daemon.await_bytes(0)
            for number in range(LATENCY_WRITES):
                # So many lines get a directory polled.
                for _ in range(lines_before):
                    log.write(b"request %d has come\n" % number)
                    time.sleep(0.007)
                time.sleep(0 if lines_before else 0.1)
                log.write(b"request %d was served\n" % number)
                written = time.monotonic()
                daemon.await_bytes(log.tell(), "ordinary.log", pause=0.005)
                delays.append(time.monotonic() - written)
        row(name, f"{statistics.median(delays):.2f}", f"{max(delays):.2f}")


def many_logs(bench: Bench, cases: list[tuple[int, int]]) -> None:
    """Each case is a number of logs, and the size of each."""
    text = bench.all_logs.read_bytes()
    titles = ["CPU seconds to read", "Peak MB", "Idle, % of a core", "Scrape, ms", "After a line in each", "Stop, s"]
    header("Logs", "kB each", *titles)
    for count, size in cases:
        folder = new_folder(bench, f"{count}-logs-of-{size}")
        paths = [folder / f"service{number}x.log" for number in range(count)]
        for number, path in enumerate(paths):
            start = number * (len(text) - size) // count
            path.write_bytes(text[start : start + size])
        # No save falls due, so that idle is idle, and every stream is unsaved at the stop.
        with watching(bench, folder, *RAW, "--config", saving_every(bench, "1h")) as daemon:
            daemon.await_bytes(count * size, pause=1 + count / 2_000)
            reading = daemon.cpu()
            idle = idle_share(daemon)
            scrape = statistics.median(seconds(daemon.scrape) for _ in range(bench.rounds))
            for path in paths:
                with path.open("ab") as log:
                    log.write(b"one more line\n")
            time.sleep(2 + count / 2_000)
            scrapes = [f"{1e3 * took:,.0f}" for took in (scrape, seconds(daemon.scrape))]
            figures = [f"{reading:.1f}", megabytes(daemon.peak_bytes()), f"{idle * 100:.2f}", *scrapes]
            daemon.process.terminate()
            row(f"{count:,}", f"{size // 1000:,}", *figures, f"{seconds(daemon.process.wait):.1f}")
        shutil.rmtree(folder)


def idle_share(daemon: Daemon) -> float:
    """Of a core. Each stream measures its last lines 20 seconds after them, and is idle only then."""
    time.sleep(25)
    before = daemon.cpu()
    time.sleep(IDLE_SECONDS)
    return (daemon.cpu() - before) / IDLE_SECONDS


def seconds(work: Callable[[], object]) -> float:
    began = time.monotonic()
    work()
    return time.monotonic() - began


def saving_every(bench: Bench, interval: str) -> Path:
    config = bench.scratch / "config.yaml"
    config.write_text(f"state: {{save_interval: {interval}}}\n")
    return config


def state_written(bench: Bench) -> None:
    """A day passes in 288 seconds, with `save_interval` cut to match. The log has 4 MB of past."""
    folder, past, day = new_folder(bench, "logs"), 4 * 10**6, 10**7
    text = (bench.corpus / "logs/hdfs.log").read_bytes()
    with (folder / "app.log").open("wb", buffering=0) as log:
        log.write(text[:past])
        with watching(bench, folder, *RAW, "--config", saving_every(bench, "1s")) as daemon:
            daemon.await_bytes(past)
            time.sleep(2)
            before, began, steps = daemon.written_bytes(), time.monotonic(), 10 * INTERVALS_A_DAY
            for step in range(1, steps + 1):
                time.sleep(max(0, began + step / 10 - time.monotonic()))
                log.write(text[log.tell() : past + day * step // steps])
            header("MB logged in a day", "MB of state written")
            row(megabytes(day), megabytes(daemon.written_bytes() - before))
