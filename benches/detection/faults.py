"""Made-up incidents. Each turns the lines that a log would have had into the lines of a bad day."""

import base64
import itertools
import random
import re
import uuid
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

TIME_OF_DAY = re.compile(rb"\d{6} \d{6}|\d\d([:.])\d\d\1\d\d(?:[.,]\d+)?")
NOUNS = ["account", "basket", "invoice", "ledger", "mailer", "quota", "report", "search", "ticket"]


@dataclass
class Scene:
    """What an incident is made from: the log from that place on, and another program's log."""

    lines: list[bytes]
    stranger: list[bytes]
    rng: random.Random

    def usual(self) -> Iterator[bytes]:
        """The log's own lines, without end."""
        return itertools.cycle(self.lines)

    def foreign(self) -> Iterator[bytes]:
        """The other program's lines, from a random place, without end."""
        start = self.rng.randrange(len(self.stranger))
        return itertools.cycle(self.stranger[start:] + self.stranger[:start])

    def stamped(self, message: Callable[[], bytes]) -> Iterator[bytes]:
        """Messages under the log's own running clock."""
        return (line[: clock_end(line)] + message() for line in self.usual())

    def mixed(self, extra: Iterator[bytes], share: float) -> Iterator[bytes]:
        """The log's own lines, with `share` of all lines taken from `extra`."""
        usual = self.usual()
        while True:
            yield next(extra if self.rng.random() < share else usual)

    def with_suffix(self, suffix: Callable[[], bytes], share: float) -> Iterator[bytes]:
        """The log's own lines, of which `share` gain a suffix."""
        for line in self.usual():
            yield line.rstrip() + suffix() + b"\n" if self.rng.random() < share else line


Fault = Callable[[Scene], Iterator[bytes]]


def clock_end(line: bytes) -> int:
    """Where the line's leading timestamp ends, or 0."""
    found = TIME_OF_DAY.search(line, 0, 80)
    return found.end() if found else 0


def stuck_line(scene: Scene) -> Iterator[bytes]:
    """One ordinary message is all that the log says."""
    line = scene.rng.choice(scene.lines[:100])
    return scene.stamped(lambda: line[clock_end(line) :])


def retry_storm(scene: Scene) -> Iterator[bytes]:
    """One new error, with a counter and a fresh id each time."""
    tries = itertools.count(1)
    service = scene.rng.choice(NOUNS)

    def message() -> bytes:
        call = uuid.UUID(int=scene.rng.getrandbits(128))
        return f" WARN call {call} to {service} timed out, try {next(tries)}\n".encode()

    return scene.stamped(message)


def crash_loop(scene: Scene) -> Iterator[bytes]:
    """The same traceback, again and again."""
    text = " worker died\nTraceback (most recent call last):\n"
    for _ in range(12):
        module, function, callee = scene.rng.choices(NOUNS, k=3)
        text += f'  File "/srv/{module}.py", line {scene.rng.randrange(999)}, in load_{function}\n'
        text += f"    return self.{callee}.resolve(options)\n"
    return scene.stamped((text + "KeyError: 'region'\n").encode)


def base64_leak(scene: Scene) -> Iterator[bytes]:
    """A tenth of the lines gain 320 characters of Base64."""
    return scene.with_suffix(lambda: b" data=" + base64.b64encode(scene.rng.randbytes(240)), 0.1)


def binary(scene: Scene) -> Iterator[bytes]:
    """Random bytes."""
    while True:
        yield scene.rng.randbytes(1024) + b"\n"


def takeover(scene: Scene) -> Iterator[bytes]:
    """Another program writes all the lines."""
    return scene.foreign()


def intruder(scene: Scene) -> Iterator[bytes]:
    """Another program writes three lines in ten."""
    return scene.mixed(scene.foreign(), 0.3)


def half_stuck(scene: Scene) -> Iterator[bytes]:
    """Every other line is the same ordinary message."""
    return scene.mixed(stuck_line(scene), 0.5)


def half_storm(scene: Scene) -> Iterator[bytes]:
    """Every other line is the same new error."""
    return scene.mixed(retry_storm(scene), 0.5)


def block_loop(scene: Scene) -> Iterator[bytes]:
    """A run of eight ordinary messages goes round."""
    block = itertools.cycle(line[clock_end(line) :] for line in scene.lines[:8])
    return scene.stamped(lambda: next(block))


def hex_dump(scene: Scene) -> Iterator[bytes]:
    """Packets dumped as rows of hexadecimal."""
    for row in itertools.count():
        yield f"{row * 16:08x}  {scene.rng.randbytes(16).hex(' ')}\n".encode()


def hex_leak(scene: Scene) -> Iterator[bytes]:
    """A fifth of the lines gain 256 hexadecimal digits."""
    return scene.with_suffix(lambda: b" raw=" + scene.rng.randbytes(128).hex().encode(), 0.2)


def compressed(scene: Scene) -> Iterator[bytes]:
    """The log's own lines, deflated."""
    usual = scene.usual()
    while True:
        yield zlib.compress(b"".join(itertools.islice(usual, 100))) + b"\n"


def zeros(_: Scene) -> Iterator[bytes]:
    """NUL bytes, as a crash can leave."""
    return itertools.repeat(bytes(4095) + b"\n")


def debug_on(scene: Scene) -> Iterator[bytes]:
    """Half the lines are debug output in a dozen new forms."""
    verbs = ["entering", "cache miss for", "locking", "flushed", "validated", "looking up"]
    forms = [f" DEBUG {scene.rng.choice(verbs)} {scene.rng.choice(NOUNS)}" for _ in range(12)]

    def message() -> bytes:
        return f"{scene.rng.choice(forms)} slot={scene.rng.randrange(5000)}\n".encode()

    return scene.mixed(scene.stamped(message), 0.5)


MAIN: list[Fault] = [stuck_line, retry_storm, crash_loop, base64_leak, binary, takeover, intruder]
FURTHER: list[Fault] = [
    half_stuck,
    half_storm,
    block_loop,
    hex_dump,
    hex_leak,
    compressed,
    zeros,
    debug_on,
]


def render(fault: Fault, scene: Scene, size: int) -> bytes:
    """Whole lines of the incident, `size` bytes or a little more."""
    text = bytearray()
    lines = fault(scene)
    while len(text) < size:
        text += next(lines)
    return bytes(text)
