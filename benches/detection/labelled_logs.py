"""A folder of logs with labels, and how notifications score against those labels."""

import csv
import lzma
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# For each log by name, the lines at which a detector notified: counted from 1, in order.
Notifications = Mapping[str, Sequence[int]]


@dataclass(frozen=True)
class Fault:
    """Lines `first` to `last` of a log. A notification is in time up to line `due`."""

    log: str
    first: int
    due: int
    last: int

    def notified_at(self, notifications: Notifications) -> Sequence[int]:
        """The lines of this fault at which a notification came."""
        lines = notifications[self.log]
        return lines[bisect_left(lines, self.first) : bisect_right(lines, self.last)]

    def caught_at(self, notifications: Notifications) -> int | None:
        """The line of the first notification, if it came in time."""
        lines = self.notified_at(notifications)
        return lines[0] if lines and lines[0] <= self.due else None


@dataclass(frozen=True)
class Labels:
    """The faults, and for each log in which nothing is wrong, the days that it covers."""

    faults: list[Fault]
    quiet_days: dict[str, int]

    def logs(self) -> list[str]:
        """The names of all the logs."""
        return sorted({fault.log for fault in self.faults} | set(self.quiet_days))

    def only(self, logs: Collection[str]) -> "Labels":
        """The labels of some of the logs."""
        return Labels(
            [fault for fault in self.faults if fault.log in logs],
            {log: days for log, days in self.quiet_days.items() if log in logs},
        )

    def quiet_weeks(self) -> float:
        """The stream-weeks that the quiet logs cover together."""
        return sum(self.quiet_days.values()) / 7

    def caught(self, notifications: Notifications) -> int:
        """How many faults were notified in time."""
        return sum(fault.caught_at(notifications) is not None for fault in self.faults)

    def repeats(self, notifications: Notifications) -> int:
        """How many notifications came during a fault that had already had one."""
        return sum(len(fault.notified_at(notifications)[1:]) for fault in self.faults)

    def false_rate(self, notifications: Notifications) -> float:
        """Notifications a quiet stream-week, or 0 without quiet logs."""
        count = sum(len(notifications[log]) for log in self.quiet_days)
        return count / self.quiet_weeks() if count else 0.0


def read_rows(path: Path) -> list[dict[str, str]]:
    """The rows of a tab-separated table with a header, or none if there is no such file."""
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def read_labels(folder: Path) -> Labels:
    """The labels in `incidents.tsv` and `quiet.tsv`. Only incidents of the class `fault` count."""
    faults = [
        Fault(row["name"], int(row["first"]), int(row["due"]), int(row["last"]))
        for row in read_rows(folder / "incidents.tsv")
        if row["class"] == "fault"
    ]
    if not faults:
        raise SystemExit(f"{folder / 'incidents.tsv'} is missing, or lists no fault")
    return Labels(faults, {row["name"]: int(row["days"]) for row in read_rows(folder / "quiet.tsv")})


def read_log(folder: Path, name: str) -> bytes:
    """The text of `NAME.log`, or else of `NAME.log.xz`."""
    plain = folder / f"{name}.log"
    return plain.read_bytes() if plain.exists() else lzma.decompress((folder / f"{name}.log.xz").read_bytes())
