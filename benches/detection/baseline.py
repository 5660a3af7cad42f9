"""The obvious rival: watch the zstd ratio of 16 KiB windows."""

import functools
import math
import statistics
from collections import deque

import zstandard

WINDOW = 16 * 1024
LEARNING_WINDOWS = 16
MEMORY_WINDOWS = 128
RUN = 5
LEAST_SPREAD = 0.05


@functools.lru_cache(maxsize=4096)
def log_ratio(window: bytes) -> float:
    """The logarithm of a window's size after `zstd -3`, over its size before."""
    return math.log(len(zstandard.compress(window, 3)) / len(window))


def scores(log: bytes) -> list[float]:
    """For each window, its signed distance from the median of those before, in decile spreads."""
    past: deque[float] = deque(maxlen=MEMORY_WINDOWS)
    found = []
    for start in range(0, len(log) - WINDOW + 1, WINDOW):
        value = log_ratio(log[start : start + WINDOW])
        if len(past) < LEARNING_WINDOWS:
            found.append(0.0)
        else:
            low, _, _, _, median, _, _, _, high = statistics.quantiles(past, n=10)
            spread = high - median if value > median else median - low
            found.append((value - median) / (spread + LEAST_SPREAD))
        past.append(value)
    return found


def alarms(window_scores: list[float], threshold: float) -> list[int]:
    """The offsets at which `RUN` windows in a row begin to lie beyond `threshold` on one side."""
    offsets = []
    side = run = 0
    for index, score in enumerate(window_scores):
        now = (score >= threshold) - (score <= -threshold)
        side, run = now, run + 1 if now == side else 1
        if side and run == RUN:
            offsets.append((index + 1 - RUN) * WINDOW)
    return offsets


def best_threshold(logs: list[bytes], allowed: float) -> float:
    """The lowest threshold at which these logs raise no more than `allowed` alarms."""
    all_scores = [scores(log) for log in logs]
    threshold = 0.5
    while sum(len(alarms(each, threshold)) for each in all_scores) > allowed:
        threshold *= 1.02
    return threshold
