"""Check that the program for 64-bit ARM makes the same bytes as the one for this machine.

packaging/with-arm64.sh python3 tests/arm NATIVE_BINARY ARM_BINARY CORPUS
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path

GET = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
# These hold the time at which the daemon ran, so no two runs agree on them.
OF_THE_PRESENT = {"stream"}


def output(program, *arguments):
    return subprocess.run([*program, *arguments], check=True, stdout=subprocess.PIPE).stdout


def sections(path):
    """By tag, as docs/state.md describes them."""
    data = path.read_bytes()
    at, content = 20, 20 + int.from_bytes(data[16:20], "little")

    def number():
        nonlocal at
        value = shift = 0
        while True:
            value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
            if data[at - 1] < 128:
                return value

    def text():
        nonlocal at
        length = number()
        at += length
        return data[at - length : at].decode()

    name, found = text(), {}
    for _ in range(number()):
        tag, _version, length, _checksum = text(), number(), number(), number()
        found[name, tag], content = data[content : content + length], content + length
    return found


class SameBytes(unittest.TestCase):
    def setUp(self):
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.logs = self.directory / "logs"
        self.logs.mkdir()

    def write_logs(self, size):
        for source in (CORPUS / "logs").iterdir():
            with (self.logs / source.name).open("ab") as log, source.open("rb") as text:
                text.seek(log.tell())
                log.write(text.read(size) + text.readline())
            os.utime(self.logs / source.name, (1e9 * 1.7, 1e9 * 1.7))

    def watch(self, program, state):
        """Runs the daemon until it has read the logs, and returns its metrics and its state."""
        command = [*program, "--watch", self.logs, "--state-dir", state, "--listen", "127.0.0.1:0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as daemon:
            try:
                url = next(found[0] for line in daemon.stderr if (found := re.search(r"http://\S+/metrics", line)))
                deadline, logs = time.monotonic() + 120, len(list(self.logs.iterdir()))
                while len(re.findall(r"(?m)^deltamon_lag_bytes\S+ 0$", metrics := GET(url).read().decode())) < logs:
                    self.assertLess(time.monotonic(), deadline, metrics)
                    time.sleep(0.2)
            finally:
                daemon.terminate()
                log = daemon.stderr.read()
        self.assertEqual(daemon.returncode, 0, log)
        self.assertIn("deltamon_state_errors_total 0", metrics)
        saved = {key: value for file in state.glob("stream-*.state") for key, value in sections(file).items()}
        return metrics, saved

    def assert_same_state(self, native, arm):
        self.assertLessEqual({"sketch", "windows", "loops", "history", "shifts"}, {tag for _, tag in native})
        self.assertEqual(native.keys(), arm.keys())
        self.assertEqual([key for key in native if native[key] != arm[key] and key[1] not in OF_THE_PRESENT], [])

    def test_sketches_and_scans(self):
        self.write_logs(3_000_000)
        shutil.copy(CORPUS / "canterbury/E.coli", self.logs)
        for source in (CORPUS / "hard").iterdir():
            (self.logs / source.name).write_bytes(source.read_bytes()[:300_000])
        for log in self.logs.iterdir():
            sketches = [self.directory / name for name in ["native", "arm"]]
            for program, sketch in zip([NATIVE, ARM], sketches, strict=True):
                output(program, "estimate", "--save", sketch, log)
            self.assertTrue(sketches[0].read_bytes() == sketches[1].read_bytes(), log)
        for log in self.logs.glob("*.log"):
            self.assertEqual(output(NATIVE, "scan", "--json", log), output(ARM, "scan", "--json", log), log)

    def test_state_and_going_on_from_the_other_one(self):
        self.write_logs(2_000_000)
        states = [self.directory / name for name in ["first", "second"]]
        (_, native), (metrics, arm) = self.watch(NATIVE, states[0]), self.watch(ARM, states[1])
        self.assertIn('kernel="neon"', metrics)
        self.assert_same_state(native, arm)
        self.write_logs(500_000)
        self.assert_same_state(self.watch(NATIVE, states[1])[1], self.watch(ARM, states[0])[1])


if __name__ == "__main__":
    NATIVE, ARM, CORPUS = [sys.argv[1]], [*os.environ["RUNNER"].split(), sys.argv[2]], Path(sys.argv[3])
    unittest.main(argv=sys.argv[:1], verbosity=2)
