"""When each line of a log was written, going by the log's own stamps."""

import functools
import re
from collections.abc import Iterator, Sequence
from datetime import date

DAY = 86_400
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
LEAP_YEAR = 2000
SAMPLE_LINES = 2000

MONTH = f"(?P<month>{'|'.join(MONTHS)})"
CLOCK = r"(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)(?:[.,]\d+)?"
ZONE = r"(?:Z| ?[+-]\d\d:?\d\d)?"

# Each is matched at the start of a line, so a date that a message quotes cannot move the clock.
FORMATS = [
    re.compile(rf"\[?(?P<year>\d{{4}})[-/](?P<month>\d\d)[-/](?P<day>\d\d)[T ]{CLOCK}{ZONE}\]?"),  # ISO 8601, nginx
    re.compile(rf"\S+ \S+ \S+ \[(?P<day>\d\d)/{MONTH}/(?P<year>\d{{4}}):{CLOCK}{ZONE}\]"),  # access logs
    re.compile(rf"\[\w{{3}} {MONTH} +(?P<day>\d\d?) {CLOCK} (?P<year>\d{{4}})\]"),  # Apache's error log
    re.compile(rf"{MONTH} +(?P<day>\d\d?) {CLOCK}"),  # syslog: no year
    re.compile(rf"\[?{CLOCK}\]?"),  # no date
]


def stamp_format(lines: Sequence[str]) -> re.Pattern[str]:
    """The format that begins the most lines."""
    sample = lines[:: len(lines) // SAMPLE_LINES + 1]
    return max(FORMATS, key=lambda pattern: sum(pattern.match(line) is not None for line in sample))


@functools.cache
def midnight(year: str | None, month: str | None, day: str | None) -> int:
    """The second at which a day begins."""
    if month is None or day is None:
        return 0
    month_number = int(month) if month.isdigit() else MONTHS.index(month) + 1
    return date(int(year or LEAP_YEAR), month_number, int(day)).toordinal() * DAY


def seconds(stamp: re.Match[str] | None) -> int | None:
    """A stamp's time, if it is a valid one. The zone is ignored, as only differences matter."""
    if stamp is None:
        return None
    field = stamp.groupdict()
    try:
        start = midnight(field.get("year"), field.get("month"), field.get("day"))
    except ValueError:
        return None
    return start + 3600 * int(field["hour"]) + 60 * int(field["minute"]) + int(field["second"])


def timed_messages(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """For each line, the seconds since the log's first stamp, and the text after its own.

    A line with no stamp, or with one in the past, has the time of the line before. Where stamps lack
    the year or the date, a long step back is the turn of the year or of the day.
    """
    pattern = stamp_format(lines)
    period = 0 if "year" in pattern.groupindex else 366 * DAY if "day" in pattern.groupindex else DAY
    now = 0
    origin = None
    for line in lines:
        stamp = pattern.match(line)
        if (written := seconds(stamp)) is not None:
            if origin is None:
                origin = written
            if written - origin < now - period // 24:
                origin -= period
            now = max(now, written - origin)
        yield now, line[stamp.end() :] if stamp else line
