"""Made-up inputs, each an endless series of pieces."""

import itertools
import random
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path

MESSAGE = " ERROR worker 3 could not reach the database, trying again\n"


def save(path: Path, pieces: Iterable[bytes], size: int) -> Path:
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece[: size - file.tell()])
            if file.tell() == size:
                break
    return path


def one_line() -> Iterator[bytes]:
    return itertools.repeat(MESSAGE.encode() * 10_000)


def line_under_a_clock() -> Iterator[bytes]:
    for second in itertools.count(1_700_000_000):
        yield f"{datetime.fromtimestamp(second, UTC):%F %T}{MESSAGE}".encode() * 1_000


def noise() -> Iterator[bytes]:
    rng = random.Random(1)
    while True:
        yield rng.randbytes(1 << 20)


def rare_marks() -> Iterator[bytes]:
    """The best k is over 200,000, so only the RLBWT can find it."""
    rng = random.Random(1)
    while True:
        yield b"-" * rng.randint(75_000, 150_000) + b"+"


def worst() -> Iterator[bytes]:
    """Two aperiodic blocks of tiny δ in random order: nothing to skip, and every length is awake."""
    thue_morse = bytes(b"ab"[index.bit_count() % 2] for index in range(20_000))
    golden = (5**0.5 - 1) / 2
    sturmian = bytes(b"ab"[int((index + 1) * golden) - int(index * golden)] for index in range(20_000))
    rng = random.Random(1)
    while True:
        yield rng.choice([thue_morse, sturmian])


def ever_new(log: Path) -> Iterator[bytes]:
    """The log again and again, with its digits permuted each time so that δ goes on growing."""
    text, digits, rng = log.read_bytes(), b"0123456789", random.Random(1)
    while True:
        yield text
        text = text.translate(bytes.maketrans(digits, bytes(rng.sample(digits, len(digits)))))
