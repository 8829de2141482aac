"""A figure, and the means to read one off a running program."""

import os
import termios
import time
import tty
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Figure:
    """`most` is the goal, if there is one. The value is judged as it is printed: to four digits."""

    what: str
    value: float
    unit: str
    most: float = None
    note: str = ""

    def __post_init__(self):
        self.value = float(f"{self.value:.4g}")

    @property
    def met(self):
        return None if self.most is None else self.value <= self.most


def proc_number(path, key):
    lines = Path(path).read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))


def processor_s(process):
    """User and system time of all its threads, to the nanosecond. The clock is clock_getcpuclockid()'s."""
    return time.clock_gettime(~process.pid << 3 | 2)


def resident_mib(process):
    """The most so far, with the shared libraries."""
    return proc_number(f"/proc/{process.pid}/status", "VmHWM") / 1024


def private_mib(process):
    return proc_number(f"/proc/{process.pid}/status", "RssAnon") / 1024


def wake_ups(process):
    """How often its threads have gone to sleep."""
    return sum(proc_number(task / "status", "voluntary_ctxt_switches")
               for task in Path(f"/proc/{process.pid}/task").iterdir())


def percentile(values, percent):
    return sorted(values)[-(-len(values) * percent // 100) - 1]


class Tap:
    """Stands in a simulated line, at `port`, and notes the wall-clock time at which it hands on each piece of a reply.

    Its owner calls relay() whenever one of `ends` can be read.
    """

    def __init__(self, simulated_port, baud):
        self._board = os.open(simulated_port, os.O_RDWR | os.O_NOCTTY)
        self._client, self._held = os.openpty()
        for end in self._board, self._held:
            tty.setraw(end)
            settings = termios.tcgetattr(end)
            settings[tty.ISPEED] = settings[tty.OSPEED] = getattr(termios, f"B{baud}")
            termios.tcsetattr(end, termios.TCSANOW, settings)
        self.port, self.ends = os.ttyname(self._held), (self._board, self._client)
        self.requests, self.replies = [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in *self.ends, self._held:
            os.close(end)

    def relay(self, end):
        data = os.read(end, 4096)
        times, other = (self.replies, self._client) if end == self._board else (self.requests, self._board)
        times.append(time.time())
        os.write(other, data)
