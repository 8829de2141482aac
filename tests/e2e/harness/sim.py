"""A real bmssim. Its keys, faults and commands are those of bmssim(1)."""

import json
import signal
import tempfile
from pathlib import Path

import yaml

from .process import Process, wait_for


def quoted(value):
    """One word of a command. Bytes stand for themselves, whatever they are."""
    if isinstance(value, (list, tuple)):
        value = ",".join(value) or "none"
    data = value if isinstance(value, bytes) else str("auto" if value is None else value).encode()
    return "".join(chr(byte) if byte < 128 and chr(byte).isalnum() else f"\\x{byte:02X}" for byte in data)


def pairs(values):
    """A trailing underscore is dropped from a key, for `for_`."""
    return [f"{key.rstrip('_')}={quoted(value)}" for key, value in values.items()]


class Simulator(Process):
    """
    Simulator("--protocol", "pace", "--addresses", "2-4") has the bus "bus" and the packs "pack-2" to "pack-4";
    a lone pack is "pack". Simulator({"buses": [...]}) takes a cabinet as a dict.

    Replies come at once unless `paced`. Each pseudo-terminal has a link that outlasts unplug() and plug().
    """

    def __init__(self, *arguments, paced=False, **options):
        self._folder = tempfile.TemporaryDirectory(prefix="bmssim-")
        if arguments and isinstance(arguments[0], dict):
            path = Path(self._folder.name) / "cabinet.yaml"
            path.write_text(yaml.safe_dump(arguments[0]))
            arguments = (path, *arguments[1:])
        pace = [] if paced else ["--instant"]
        super().__init__("bmssim", "--json", "--link-dir", self._folder.name, *pace, *arguments, **options)
        self.buses = self._line(0)["buses"]

    def __exit__(self, *failure):
        super().__exit__(*failure)
        self._folder.cleanup()
        assert self.popen.returncode in (0, -signal.SIGKILL), self.log[-40:]

    def _line(self, index):
        wait_for(lambda: len(self.out) > index or not self.running, "bmssim to answer")
        assert len(self.out) > index, (self.wait(), self.log)
        return json.loads(self.out[index])

    @property
    def port(self):
        """That of the first bus."""
        return self.buses[0]["port"]

    @property
    def ports(self):
        return {bus["name"]: bus["port"] for bus in self.buses}

    def config(self, **bus_keys):
        """A configuration for bmsd that reads every pack, with keys such as interval="50ms" added to each bus."""
        return {"buses": [{**bus, **bus_keys} for bus in json.loads(self.out[0])["buses"]]}

    def attempt(self, line):
        """The answer to a command, be it a refusal."""
        index = len(self.out)
        self.send_line(line)
        return self._line(index)

    def command(self, *words):
        answer = self.attempt(" ".join(words))
        assert answer.pop("ok"), answer["error"]
        return answer

    def set(self, pack, **values):
        """set("pack", current_a=-40, cell_7_v=3.8, protections=["short_circuit"]). None frees a fixed value."""
        self.command("set", pack, *pairs(values))

    def fault(self, name, kind, **options):
        """fault("bus", "late", delay="2s", times=1)"""
        self.command("fault", name, kind, *pairs(options))

    def clear(self, name, *kind):
        self.command("clear", name, *kind)

    def show(self, name):
        """A pack's state under the pack model's names, or a bus's counters."""
        return self.command("show", name)

    def requests(self, bus="bus"):
        """All that a client has sent, understood or not, as "DD A5 03 ..." or "100#R8"."""
        return self.command("requests", bus)["requests"]

    def reset(self, bus="bus"):
        self.command("reset", bus)

    def unplug(self, bus="bus"):
        self.command("unplug", bus)

    def plug(self, bus="bus"):
        self.command("plug", bus)

    def mute(self, bus="bus"):
        self.command("mute", bus)

    def skip(self, duration):
        """Lets simulated time pass at once, such as "90s"."""
        self.command("skip", duration)
