"""The daemon under the soak: its config, its lives, and what it says of itself."""

import json
import re
import signal
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from collections import Counter
from collections.abc import Callable
from pathlib import Path

PATIENCE = 120
BYTES = re.compile(r'^deltamon_bytes_total\{.*stream="([^"]*)".*\} (\S+)$', re.MULTILINE)
FAULTS = ("stream_failures_total", "state_errors_total", "read_errors_total", "stalled")


def wait_for(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.2)
    return True


def free_ports() -> tuple[int, int]:
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


class Scrape:
    def __init__(self, text: str) -> None:
        self.text = text

    def value(self, metric: str) -> float:
        """The sum of its series, of which there must be some."""
        values = re.findall(rf"^{metric}(?:\{{.*\}})? (\S+)$", self.text, re.MULTILINE)
        if not values:
            raise LookupError(f"the scrape has no {metric}")
        return sum(map(float, values))

    def bytes(self) -> Counter[str]:
        return Counter({name: int(float(value)) for name, value in BYTES.findall(self.text)})

    def faults(self) -> set[str]:
        return {name for name in FAULTS if self.value(f"deltamon_{name}") > 0}


class Daemon:
    def __init__(self, binary: Path, directory: Path) -> None:
        self.binary, self.directory = binary, directory
        self.http_port, self.syslog_port = free_ports()
        self.socket = directory / "lines.sock"
        self.config = directory / "config.yaml"
        self.log = directory / "daemon.log"
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.process = self.spawn()

    def configure(self, sensitivity: float) -> None:
        settings = {
            "watch": "logs",
            "from": "start",
            "listen": f"127.0.0.1:{self.http_port}",
            "state": {"dir": "state"},
            "detection": {"sensitivity": sensitivity},
            "sockets": [
                {"tcp": f"127.0.0.1:{self.syslog_port}", "split": "app"},
                {"unix": str(self.socket)},
            ],
        }
        draft = self.config.with_suffix(".new")
        draft.write_text(json.dumps(settings))
        draft.replace(self.config)

    def spawn(self) -> subprocess.Popen[bytes]:
        self.configure(sensitivity=1)
        with self.log.open("ab") as log:
            return subprocess.Popen([self.binary, "--config", self.config], stderr=log)

    def wait_until_ready(self) -> None:
        def answers() -> bool:
            self.check_alive()
            try:
                return bool(self.get("/healthz"))
            except OSError:
                return False

        if not wait_for(answers):
            raise TimeoutError("the daemon did not start")

    def check_alive(self) -> None:
        if (status := self.process.poll()) is not None:
            raise ChildProcessError(f"the daemon ended by itself, with status {status}")

    def reload(self, sensitivity: float) -> None:
        self.configure(sensitivity)
        self.process.send_signal(signal.SIGHUP)

    def end(self, how: signal.Signals) -> int:
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def get(self, route: str, stream: str | None = None) -> bytes:
        query = f"?{urllib.parse.urlencode({'stream': stream})}" if stream else ""
        url = f"http://127.0.0.1:{self.http_port}{route}{query}"
        with self.opener.open(url, timeout=PATIENCE) as response:
            return bytes(response.read())

    def scrape(self) -> Scrape:
        return Scrape(self.get("/metrics").decode())
