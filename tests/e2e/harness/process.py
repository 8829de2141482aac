"""Starting programs, and waiting for conditions."""

import json
import os
import socket
import subprocess
import threading
import time
from pathlib import Path
from signal import SIGCONT, SIGTERM

ROOT = Path(__file__).resolve().parents[3]
BIN = Path(os.environ.get("BMSD_BIN", ROOT / "build" / "bin"))

# Only ever reached by a failing test, so it can be generous.
PATIENCE_S = float(os.environ.get("BMSD_TEST_PATIENCE", 40))


def wait_for(condition, what="the condition", timeout=PATIENCE_S):
    """Returns the first true result of condition(). `what` may be a function, called only on failure."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out waiting for {what() if callable(what) else what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def command_line(program, arguments):
    ours = BIN / str(program)
    return [str(ours if ours.exists() else program), *map(str, arguments)]


def run(program, *arguments, status=0, input="", env=None, timeout=3 * PATIENCE_S):
    """Runs a program to its end and checks its exit status (None for any). Ours are found by name."""
    done = subprocess.run(
        command_line(program, arguments),
        input=input,
        capture_output=True,
        text=True,
        errors="replace",
        env={**os.environ, **(env or {})},
        timeout=timeout,
    )
    assert status in (None, done.returncode), f"exit status {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


class Process:
    """A program in the background. `out` and `log` are the lines of its standard output and error so far."""

    def __init__(self, program, *arguments, env=None, **options):
        self.name = Path(program).name
        self.out, self.log = [], []
        self.popen = subprocess.Popen(
            command_line(program, arguments),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            env={**os.environ, **(env or {})},
            **options,
        )
        self._readers = [
            threading.Thread(target=self._collect, args=pair, daemon=True)
            for pair in ((self.popen.stdout, self.out), (self.popen.stderr, self.log))
        ]
        for reader in self._readers:
            reader.start()

    @staticmethod
    def _collect(stream, lines):
        with stream:
            for line in stream:
                lines.append(line.rstrip("\n"))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        print(f"--- {self.name}", *self.log[-60:], sep="\n")  # pytest shows it on failure

    @property
    def pid(self):
        return self.popen.pid

    @property
    def running(self):
        return self.popen.poll() is None

    def send_line(self, line):
        self.popen.stdin.write(line + "\n")
        self.popen.stdin.flush()

    def signal(self, number):
        self.popen.send_signal(number)

    def logged(self, part):
        return [line for line in self.log if part in line]

    def wait_log(self, part, times=1):
        """Waits until that many lines of standard error contain `part`, and returns the last."""
        wait_for(lambda: len(self.logged(part)) >= times, lambda: f"{part!r} from {self.name}: {self.log[-20:]}")
        return self.logged(part)[times - 1]

    def wait(self, timeout=PATIENCE_S):
        """Waits for it to end, and returns its exit status."""
        status = self.popen.wait(timeout)
        for reader in self._readers:
            reader.join(timeout)
        try:
            self.popen.stdin.close()
        except BrokenPipeError:
            pass
        return status

    def stop(self, number=SIGTERM):
        self.signal(SIGCONT)
        self.signal(number)
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            self.popen.kill()
            raise
