"""`deltamon estimate` beside the compressors."""

import math
from pathlib import Path

import texts
from rig import ZSTD, Bench, Command, header, megabytes, row, speed

KERNEL_FLAGS = {"avx512": "avx512bw", "avx2": "avx2", "portable": ""}


def peers(bench: Bench) -> None:
    cpu_info = Path("/proc/cpuinfo").read_text()
    kernels = [kernel for kernel, flag in KERNEL_FLAGS.items() if flag in cpu_info]
    commands: dict[str, Command] = {
        **{f"deltamon, {kernel}": bench.estimate(kernel=kernel) for kernel in kernels},
        "deltamon, `--format auto`": bench.estimate(form="auto"),
        "deltamon, `--threads 2`": bench.estimate("--threads", "2"),
        "`zstd -3`": ZSTD,
        "`lz4`": ["lz4", "-c"],
        "`gzip -6`": ["gzip", "-6", "-c"],
        "`cat`": ["cat"],
    }
    size, costs = bench.all_logs.stat().st_size, bench.race(commands, bench.all_logs)
    header("Command", "MB per CPU second", "Times zstd", "MB/s by the clock", "Peak MB")
    for name, cost in costs.items():
        ratio = costs["`zstd -3`"].cpu / cost.cpu
        row(name, speed(size, cost.cpu), f"{ratio:.2f}", speed(size, cost.wall), megabytes(cost.peak_bytes))


def single_logs(bench: Bench) -> None:
    logs = [log for log in sorted((bench.corpus / "logs").iterdir()) if log.stat().st_size > 10**7]
    beside_zstd(bench, {log.name: log for log in logs}, 3 * bench.rounds)


def extremes(bench: Bench) -> None:
    inputs = {
        "one line, repeated": (texts.one_line(), 10**9),
        "one line under a clock": (texts.line_under_a_clock(), 10**9),
        "random bytes": (texts.noise(), 10**9),
        "the worst input": (texts.worst(), 10**7),
    }
    beside_zstd(bench, {name: texts.save(bench.scratch / name, *text) for name, text in inputs.items()}, 3)


def beside_zstd(bench: Bench, inputs: dict[str, Path], rounds: int) -> None:
    header("Input", "MB", "MB per CPU second", "Times zstd", "Peak MB")
    for name, path in inputs.items():
        ours, zstd = bench.race({"deltamon": bench.estimate(), "zstd": ZSTD}, path, rounds).values()
        size = path.stat().st_size
        row(name, f"{size / 1e6:,.0f}", speed(size, ours.cpu), f"{zstd.cpu / ours.cpu:.2f}", megabytes(ours.peak_bytes))


def memory(bench: Bench) -> None:
    inputs = [
        ("one byte", texts.noise(), 1),
        ("logs", texts.ever_new(bench.all_logs), 2 * 10**8),
        ("logs", texts.ever_new(bench.all_logs), 2 * 10**9),
        ("rare marks", texts.rare_marks(), 4 << 20),
        ("rare marks", texts.rare_marks(), 40 << 20),
    ]
    header("Input", "MB", "CPU seconds", "Peak MB", "Above one byte's, in √n·log₂n bytes")
    base = 0.0
    for name, pieces, size in inputs:
        [cost] = bench.race({name: bench.estimate()}, texts.save(bench.scratch / "input", pieces, size), 3).values()
        base = base or cost.peak_bytes
        multiple = f"{(cost.peak_bytes - base) / (math.sqrt(size) * math.log2(size)):.1f}" if size > 1 else ""
        row(name, f"{size / 1e6:,.0f}", f"{cost.cpu:.2f}", megabytes(cost.peak_bytes), multiple)
