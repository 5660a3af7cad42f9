"""What the soak does to the daemon's sources: files that rotate, and clients that come and go."""

import gzip
import random
import shutil
import socket
import time
from collections import Counter
from pathlib import Path

GENERATIONS = 4
APPS = ("api", "auth", "billing", "cron", "mail", "proxy")
MAX_CLIENTS = 24


class Text:
    """Log lines with steady statistics, made quickly enough to leave the CPU to the daemon."""

    def __init__(self, rng: random.Random) -> None:
        words = ["".join(rng.choices("etaoinshrdlucmfw", k=rng.randint(3, 9))) for _ in range(300)]
        self.messages = [" ".join(rng.choices(words, k=rng.randint(5, 12))) for _ in range(80)]
        self.rng = rng

    def lines(self, count: int, prefix: str = "") -> bytes:
        start = prefix + time.strftime("%Y-%m-%dT%H:%M:%S")
        messages, bits = self.rng.choices(self.messages, k=count), self.rng.getrandbits
        return "".join(f"{start} {text} id={bits(24):06x}\n" for text in messages).encode()

    def incident(self) -> bytes:
        """Enough of a loop, or of noise, to be a shift."""
        return self.lines(4) * 400 if self.rng.random() < 0.5 else self.noise()

    def noise(self) -> bytes:
        return "".join(self.rng.randbytes(60).hex() + "\n" for _ in range(1200)).encode()


class Log:
    """A file, rotated as logrotate does with `compress` and `delaycompress`."""

    def __init__(self, path: Path, copies: bool) -> None:
        self.path, self.copies = path, copies
        self.file = path.open("ab", buffering=0)
        self.written = 0

    def write(self, text: bytes) -> None:
        if self.file.write(text) != len(text):
            raise OSError(f"a write to {self.path} was cut short")
        self.written += len(text)

    def rotate(self, late: bytes) -> None:
        """After a rename, `late` is written to the old file before the writer reopens."""
        for age in range(GENERATIONS - 1, 1, -1):
            if (older := self.sibling(f"{age}.gz")).exists():
                older.replace(self.sibling(f"{age + 1}.gz"))
        if (last := self.sibling("1")).exists():
            self.sibling("2.gz").write_bytes(gzip.compress(last.read_bytes(), compresslevel=1))
            last.unlink()
        if self.copies:
            shutil.copyfile(self.path, last)
            self.file.truncate(0)
            return
        self.path.rename(last)
        fresh = self.path.open("ab", buffering=0)
        self.write(late)
        self.file.close()
        self.file = fresh

    def sibling(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{suffix}")


class Clients:
    """Syslog senders on TCP, a stream for each application, and plain ones on a Unix socket."""

    def __init__(self, port: int, path: Path, text: Text) -> None:
        self.port, self.path, self.text = port, path, text
        self.open: list[socket.socket] = []
        self.sent: Counter[str] = Counter()
        self.connections = 0

    def act(self) -> None:
        """One client comes, and perhaps another goes; then one sends."""
        rng = self.text.rng
        if len(self.open) >= rng.randint(1, MAX_CLIENTS):
            self.open.pop(rng.randrange(len(self.open))).close()
        self.open.append(self.connect(is_tcp=rng.random() < 0.7))
        client = rng.choice(self.open)
        if client.family == socket.AF_UNIX:
            stream, lines = f"unix://{self.path}", self.text.lines(40)
        else:
            app = rng.choice(APPS)
            stream = f"tcp://127.0.0.1:{self.port}/{app}"
            lines = self.text.lines(40, prefix=f"<14>1 - host {app} - - - ")
        client.sendall(lines)
        self.sent[stream] += len(lines)

    def connect(self, is_tcp: bool) -> socket.socket:
        client = socket.socket(socket.AF_INET if is_tcp else socket.AF_UNIX)
        client.settimeout(60)
        client.connect(("127.0.0.1", self.port) if is_tcp else str(self.path))
        self.connections += 1
        return client

    def close(self) -> None:
        while self.open:
            self.open.pop().close()
