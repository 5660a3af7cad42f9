"""Compare `deltamon scan` with alerts on Drain3 templates, on logs with real faults and on quiet ones.

    python3 benches/detection/real_faults.py target/release/deltamon FOLDER

FOLDER holds each log as NAME.log or NAME.log.xz, and tab-separated tables with a header:

    incidents.tsv   name, first, due, last (line numbers) and class; rows of the class `fault` count
    quiet.tsv       name and days, for logs in which nothing is wrong; optional

The rival gets the setting that catches the most faults with no more false notifications than deltamon.
It is tuned on the logs that it is scored on, which favours it. It needs the packages `drain3` and `numpy`.
"""

import argparse
import json
import math
import statistics
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import drain_rival
from drain_templates import ParsedLog, parse
from labelled_logs import Fault, Labels, Notifications, read_labels, read_log

FALSE_RATES = [0, 0.05, 0.1, 0.15, 0.2]
PROMPT_MINUTES = [5, 15]


@dataclass(frozen=True)
class Corpus:
    """A folder's labels, its parsed logs, and what deltamon made of them."""

    labels: Labels
    logs: Mapping[str, ParsedLog]
    deltamon: Notifications


def scan(deltamon: str, text: bytes) -> list[int]:
    """The lines at which deltamon notifies."""
    command = [deltamon, "scan", "--replay", "--json"]
    output = subprocess.run(command, input=text, stdout=subprocess.PIPE, check=True).stdout
    events = [json.loads(line) for line in output.splitlines()]
    notified = [event for event in events if event["event"] == "shift" and event["severity"] is not None]
    if any(event.get("notified_line") is None for event in notified):
        raise SystemExit(f"{deltamon} gives no `notified_line` with a notification: use a newer build")
    return sorted(event["notified_line"] for event in notified)


def load(deltamon: str, folder: Path, cache: Path | None) -> Corpus:
    """Scan and parse every log that has a label."""
    labels = read_labels(folder)
    logs, notifications = {}, {}
    for name in labels.logs():
        text = read_log(folder, name)
        notifications[name] = scan(deltamon, text)
        logs[name] = parse(text, cache)
    return Corpus(labels, logs, notifications)


def delay(fault: Fault, notifications: Notifications, logs: Mapping[str, ParsedLog]) -> int | None:
    """The seconds of log time from a fault's first line to its notification, if that came in time."""
    line = fault.caught_at(notifications)
    times = logs[fault.log].times
    return None if line is None else int(times[line - 1] - times[fault.first - 1])


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def totals(labels: Labels, notifications: Notifications) -> dict[str, str]:
    """A detector's counts, by their headings."""
    return {
        "Faults notified in time": f"{labels.caught(notifications)} of {len(labels.faults)}",
        "Repeats during a fault": str(labels.repeats(notifications)),
        "False notifications a quiet stream-week": (
            f"{labels.false_rate(notifications):.2f}" if labels.quiet_days else "-"
        ),
    }


def timings(labels: Labels, notifications: Notifications, logs: Mapping[str, ParsedLog]) -> dict[str, str]:
    """How soon a detector notified of the faults that it caught, by their headings."""
    delays = sorted(each for fault in labels.faults if (each := delay(fault, notifications, logs)) is not None)
    cells = {
        "Time to notify, median": duration(statistics.median(delays)) if delays else "-",
        "Time to notify, 90th percentile": duration(delays[math.ceil(len(delays) * 9 / 10) - 1]) if delays else "-",
    }
    for minutes in PROMPT_MINUTES:
        prompt = sum(each <= 60 * minutes for each in delays)
        share = f"{prompt} of {len(delays)} ({prompt / len(delays):.0%})" if delays else "-"
        cells[f"Caught within {minutes} minutes"] = share
    return cells


def outcome(fault: Fault, notifications: Notifications, logs: Mapping[str, ParsedLog]) -> str:
    """The time to notify of one fault, or why it has none."""
    seconds = delay(fault, notifications, logs)
    if seconds is not None:
        return duration(seconds)
    return "late" if fault.notified_at(notifications) else "missed"


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    print(*(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), sep="\n", end="\n\n")


def print_comparison(corpus: Corpus, labels: Labels, setting: drain_rival.Setting) -> None:
    """Print both detectors' scores, in sum and for each fault."""
    both = [corpus.deltamon, drain_rival.run(setting, corpus.logs)]
    ours, theirs = (totals(labels, found) | timings(labels, found, corpus.logs) for found in both)
    print_table(["", "deltamon", "Drain3"], [[heading, ours[heading], theirs[heading]] for heading in ours])
    print(f"Quiet stream-weeks: {labels.quiet_weeks():.0f}. Drain3's setting: {setting}.\n")
    rows = [
        [fault.log, str(fault.first), *(outcome(fault, found, corpus.logs) for found in both)]
        for fault in labels.faults
    ]
    print_table(["Log", "Line", "deltamon", "Drain3"], rows)


def print_trade_off(corpus: Corpus, labels: Labels, results: list[drain_rival.Result]) -> None:
    """Print the rival's best at each of some fixed false rates."""
    rows = []
    for rate in FALSE_RATES:
        setting = drain_rival.best(results, rate)
        cells = totals(labels, drain_rival.run(setting, corpus.logs))
        rows.append([str(rate), *cells.values(), str(setting)])
    print_table(["Drain3 tuned for a false rate of at most", *cells, "Setting"], rows)


def main() -> None:
    """Tune the rival, and print the tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("deltamon", help="the binary")
    parser.add_argument("folder", type=Path, help="the logs and their labels")
    parser.add_argument("--only", metavar="NAME,...", help="report on these logs alone; tuning still uses all")
    parser.add_argument("--tune-on", metavar="FOLDER", type=Path, help="tune the rival on other logs")
    parser.add_argument("--cache", metavar="DIRECTORY", type=Path, help="keep parsed logs here, for the next run")
    options = parser.parse_args()

    labels = read_labels(options.folder)
    if options.only:
        names = set(options.only.split(","))
        if unknown := names.difference(labels.logs()):
            parser.error(f"--only: no fault or quiet log is named {', '.join(map(repr, sorted(unknown)))}")
        labels = labels.only(names)
    if not read_labels(options.tune_on or options.folder).quiet_days:
        parser.error("the rival cannot be tuned without quiet logs: give --tune-on a folder that has a quiet.tsv")

    corpus = load(options.deltamon, options.folder, options.cache)
    tuning = load(options.deltamon, options.tune_on, options.cache) if options.tune_on else corpus
    our_rate = tuning.labels.false_rate(tuning.deltamon)
    results = drain_rival.search(tuning.logs, tuning.labels, max(our_rate, *FALSE_RATES))
    print_comparison(corpus, labels, drain_rival.best(results, our_rate))
    print_trade_off(corpus, labels, results)


if __name__ == "__main__":
    main()
