"""The rival on real faults: alert on Drain3 templates that are new or that surge.

A line is *alarming* if its template has many lines in the window of time that ends with it, and either
was first seen lately or is far above its own past rate. An alarming line notifies unless another came
within the hold-off before it, so a surge that goes on is one incident. Only earlier lines are ever used.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from drain_templates import MINERS, Integers, Miner, ParsedLog
from labelled_logs import Labels, Notifications
from numpy.typing import NDArray

MINUTE = 60
HOUR = 3600
LEAST_TIME_NEW = HOUR
NEVER = math.inf

WINDOWS = [MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR]
WARM_UPS = [0, 10 * MINUTE, HOUR, 24 * HOUR]
NEW_LINES = [5, 10, 15, 20, 30, 50, 100, 200, 500, NEVER]
SURGE_FACTORS = [3, 10, 30, 100, 300, 1000, 3000, 10_000]
SURGE_LINES = [10, 20, 50, 100, 200, 500, 1000]
HOLD_OFFS = [5 * MINUTE, 30 * MINUTE, 2 * HOUR, 6 * HOUR, 24 * HOUR]


@dataclass(frozen=True)
class Setting:
    """One point of the grid. Times are in seconds."""

    miner: Miner
    window: int
    warm_up: int
    new_lines: float
    surge_factor: float
    surge_lines: float
    hold_off: int

    def __str__(self) -> str:
        new = "off" if self.new_lines == NEVER else f"{self.new_lines} lines"
        surge = "off" if self.surge_lines == NEVER else f"{self.surge_lines} lines and {self.surge_factor} times"
        return (
            f"similarity {self.miner.similarity}, depth {self.miner.depth}, window {self.window // MINUTE} min, "
            f"warm-up {self.warm_up // MINUTE} min, new: {new}, surge: {surge}, hold-off {self.hold_off // MINUTE} min"
        )


class Burst(NamedTuple):
    """Alarming lines too close for any hold-off to part: the first one's number, and the times they span."""

    line: int
    start: int
    end: int


class WindowCounts:
    """One log's counts for one miner and window, shared by all the settings that have those."""

    def __init__(self, log: ParsedLog, miner: Miner, window: int) -> None:
        # One sorted key of template and time lets a binary search find where each window begins.
        order = np.argsort(log.templates[miner], kind="stable")
        times = log.times[order]
        base = log.templates[miner][order] * (log.times[-1] + window + 1)
        keys = base + times
        template_start = np.searchsorted(keys, base)
        window_start = np.searchsorted(keys, keys - window, side="right")
        count = np.arange(len(keys)) - window_start + 1
        usual_count = (window_start - template_start) * window / np.maximum(times - window, window)

        by_line = np.argsort(order)
        self.times = log.times
        self.count = count[by_line]
        self.usual_count = usual_count[by_line]
        self.first_seen: Integers = times[template_start][by_line]
        self.recent: NDArray[np.bool_] = self.times - self.first_seen <= max(window, LEAST_TIME_NEW)
        self.new_bursts: dict[tuple[int, float], list[Burst]] = {}
        self.surge_bursts: dict[tuple[int, float, float], list[Burst]] = {}

    def bursts(self, alarming: NDArray[np.bool_]) -> list[Burst]:
        """The alarming lines, in bursts."""
        indices = np.flatnonzero(alarming)
        times = self.times[indices]
        firsts = np.diff(times, prepend=-math.inf) > min(HOLD_OFFS)
        lasts = np.roll(firsts, -1)
        return list(map(Burst, (indices[firsts] + 1).tolist(), times[firsts].tolist(), times[lasts].tolist()))

    def is_new(self, warm_up: int) -> NDArray[np.bool_]:
        """For each line, whether its template was first seen lately, and after the warm-up."""
        return self.recent & (self.first_seen >= warm_up)

    def new(self, warm_up: int, lines: float) -> list[Burst]:
        """Where a new template has at least `lines` in the window."""
        key = warm_up, lines
        if key not in self.new_bursts:
            self.new_bursts[key] = self.bursts(self.is_new(warm_up) & (self.count >= lines))
        return self.new_bursts[key]

    def surging(self, warm_up: int, factor: float, lines: float) -> list[Burst]:
        """Where a known template has at least `lines` in the window, and over `factor` times its usual count."""
        key = warm_up, factor, lines
        if key not in self.surge_bursts:
            known = ~self.is_new(warm_up) & (self.times >= warm_up)
            self.surge_bursts[key] = self.bursts(
                known & (self.count >= lines) & (self.count > factor * self.usual_count)
            )
        return self.surge_bursts[key]

    def notify(self, setting: Setting) -> list[int]:
        """The lines at which the rival notifies."""
        new = self.new(setting.warm_up, setting.new_lines)
        surging = self.surging(setting.warm_up, setting.surge_factor, setting.surge_lines)
        lines = []
        held_until = -1
        for line, start, end in sorted(new + surging):
            if start > held_until:
                lines.append(line)
            held_until = max(held_until, end + setting.hold_off)
        return lines


@dataclass(frozen=True)
class Result:
    """How a setting scored."""

    setting: Setting
    caught: int
    repeats: int
    false_rate: float


def run(setting: Setting, logs: Mapping[str, ParsedLog]) -> Notifications:
    """The rival's notifications at one setting."""
    return {name: WindowCounts(log, setting.miner, setting.window).notify(setting) for name, log in logs.items()}


def settings(miner: Miner, window: int) -> Iterator[Setting]:
    """The part of the grid with this miner and window."""
    surges = [*itertools.product(SURGE_FACTORS, SURGE_LINES), (1, NEVER)]
    for warm_up, new_lines, (factor, lines), hold_off in itertools.product(WARM_UPS, NEW_LINES, surges, HOLD_OFFS):
        yield Setting(miner, window, warm_up, new_lines, factor, lines, hold_off)


def too_noisy(setting: Setting, counts: Mapping[str, WindowCounts], labels: Labels, ceiling: float) -> bool:
    """Whether the false rate is over `ceiling`. Most settings show that in the first few quiet logs."""
    totals = itertools.accumulate(len(counts[name].notify(setting)) for name in labels.quiet_days)
    weeks = labels.quiet_weeks()
    return any(total / weeks > ceiling for total in totals)


def search(logs: Mapping[str, ParsedLog], labels: Labels, ceiling: float) -> list[Result]:
    """The score of every setting whose false rate is at most `ceiling`."""
    results = []
    for miner, window in itertools.product(MINERS, WINDOWS):
        counts = {name: WindowCounts(log, miner, window) for name, log in logs.items()}
        for setting in settings(miner, window):
            if not too_noisy(setting, counts, labels, ceiling):
                found = {name: each.notify(setting) for name, each in counts.items()}
                results.append(Result(setting, labels.caught(found), labels.repeats(found), labels.false_rate(found)))
    return results


def best(results: list[Result], false_rate: float) -> Setting:
    """The setting that catches the most within a false rate. Fewer repeats, then a lower rate, break ties."""
    allowed = (result for result in results if result.false_rate <= false_rate)
    return min(allowed, key=lambda result: (-result.caught, result.repeats, result.false_rate)).setting
