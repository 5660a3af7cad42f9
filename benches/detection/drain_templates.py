"""Turn a log into a time and a Drain3 template for each line. This is slow, so it can be cached."""

import hashlib
import importlib.metadata
import re
from dataclasses import dataclass
from pathlib import Path

import line_times
import numpy as np
from drain3.drain import Drain
from numpy.typing import NDArray

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Miner:
    """How finely Drain3 tells templates apart."""

    similarity: float
    depth: int


# Drain3's default, and one that keeps more messages apart.
MINERS = [Miner(0.4, 4), Miner(0.7, 6)]

# Times, addresses, hexadecimal ids and numbers.
VARIABLE = re.compile(r"\b(?:0x)?[a-fA-F]*\d[\da-fA-F]*(?:[-.:,][\da-fA-F]+)*\b|\d+")
HTTP_STATUS = re.compile(r' HTTP/[\d.]+" ([1-5])\d\d ')
STATUS_CLASSES = {"1": "informational", "2": "successful", "3": "redirected", "4": "rejected", "5": "failed"}


@dataclass(frozen=True)
class ParsedLog:
    """For each line, its time in seconds and the number of its template by each miner."""

    times: Integers
    templates: dict[Miner, Integers]


def masked(message: str) -> str:
    """A message without its variable parts.

    The class of an HTTP status becomes the first word, on which Drain3 branches. Otherwise a request that
    failed would have the template of one that succeeded.
    """
    text = VARIABLE.sub("<*>", message)
    status = HTTP_STATUS.search(message)
    return f"{STATUS_CLASSES[status[1]]} {text}" if status else text


def mine(text: bytes) -> Integers:
    """A row of times, then a row of templates for each miner. No line's template depends on a later line."""
    lines = text.decode(errors="replace").removesuffix("\n").split("\n")
    # A parameter unlike the mask, as Drain3 does not count its own parameters towards similarity.
    drains = [Drain(sim_th=miner.similarity, depth=miner.depth, param_str="<?>") for miner in MINERS]
    table = np.empty((1 + len(drains), len(lines)), np.int64)
    for index, (time, message) in enumerate(line_times.timed_messages(lines)):
        content = masked(message)
        table[:, index] = [time, *(drain.add_log_message(content)[0].cluster_id for drain in drains)]
    return table


def mine_cached(text: bytes, cache: Path) -> Integers:
    """As `mine`, but done again only if the log, the code that parses it or Drain3 has changed."""
    key = hashlib.sha256(text)
    key.update(Path(__file__).read_bytes() + Path(line_times.__file__).read_bytes())
    key.update(importlib.metadata.version("drain3").encode())
    path = cache / f"{key.hexdigest()}.npy"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part.npy")
        np.save(unfinished, mine(text))
        unfinished.replace(path)
    table: Integers = np.load(path)
    return table


def parse(text: bytes, cache: Path | None) -> ParsedLog:
    """The times and templates of a log's lines."""
    times, *templates = mine_cached(text, cache) if cache else mine(text)
    return ParsedLog(times, dict(zip(MINERS, templates, strict=True)))
