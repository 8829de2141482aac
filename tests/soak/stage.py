"""The programs of a soak, and the bookkeeping around them."""

import contextlib
import json
import os
import re
import signal
import time
from pathlib import Path

import cabinet
from books import Books
from harness.broker import Broker, Link
from harness.daemon import Daemon
from harness.process import PATIENCE_S, Process, run, wait_for
from harness.sim import Simulator
from harness.storage import rows, seconds, wait_storage

BASE = f"bms/{cabinet.GATEWAY}/"


class PersistentBroker(Broker):
    """Keeps its sessions and their messages across a stop, so that whatever is lost was lost by bmsd."""

    def __init__(self, folder):
        super().__init__(settings=["persistence true", f"persistence_location {folder}/"])

    def stop(self):
        if self._process:
            self._process.stop()


class Way(Link):
    def turn_away(self):
        """Takes no new connections, and leaves the present one to the broker to end."""
        with self._lock:
            self._up = False


def holds_in_time(condition):
    with contextlib.suppress(AssertionError):
        return bool(wait_for(condition))
    return False


class Stage:
    """Starts everything, and has `stack` stop it."""

    def __init__(self, stack, folder, seed):
        self.folder, self.books, self.logs = folder, Books(), []
        self.sim = stack.enter_context(Simulator(cabinet.simulated(seed), paced=True))
        self.broker = stack.enter_context(PersistentBroker(folder))
        self.way = stack.enter_context(Way(self.broker))
        self.witness = stack.enter_context(self._subscribe())
        for pack in cabinet.PACKS:
            self.sim.set(pack.name, **pack.marks)
            self.note_board(pack)
        self.config = self.usual_config()
        self._daemon_stack = stack.enter_context(contextlib.ExitStack())
        self.start_daemon()
        self._wait_well()
        self.books.handles.append(self._count_handles())

    def _subscribe(self):
        command = ["mosquitto_sub", "-h", self.broker.host, "-p", self.broker.port, "-c", "-i", "witness",
                   "-q", 1, "-v"]
        for topic in "+/+/state", "+/+/backlog", "event":
            command += "-t", BASE + topic
        run(*command, "-E")  # the session exists before bmsd does
        return Process(*command)

    def usual_config(self, **changes):
        return cabinet.configuration(self.sim, self.way, **changes)

    def start_daemon(self):
        self.daemon = self._daemon_stack.enter_context(Daemon(self.folder, self.config))
        self.logs.append(self.daemon.log)
        self.memory_kib = []

    def restart_daemon(self, number):
        self.observe()
        status = self.daemon.stop(number)
        assert status == (-number if number == signal.SIGKILL else 0), f"bmsd ended with status {status}"
        if number == signal.SIGKILL:
            self.books.kills.append(time.time())
        self._daemon_stack.close()
        self.start_daemon()

    def reload(self, **changes):
        self.config = self.usual_config(**changes)
        self.daemon.reload(self.config)

    def _sight(self, sample):
        kind = "pack" if "pack" in sample else "bank"
        self.books.sightings.append((f"{kind}/{sample[kind]}", sample["seq"], seconds(sample)))

    def observe(self):
        assert self.daemon.running, f"bmsd ended by itself with status {self.daemon.wait()}"
        status = self.daemon.status()
        for subject in status["packs"] + status["banks"]:
            if subject["sample"]:
                self._sight(subject["sample"])
        # Pages of files come and go with the machine's other work.
        memory = Path(f"/proc/{self.daemon.pid}/status").read_text()
        self.memory_kib.append(sum(map(int, re.findall(r"(?:RssAnon|VmSwap):\s*(\d+)", memory))))
        return status

    def note_board(self, pack, asked=()):
        self.books.boards.append((pack.name, cabinet.settings(self.sim.show(pack.name)), dict(asked)))

    def mend(self, bus):
        self.sim.clear(bus)
        if not self.sim.show(bus)["plugged"]:
            self.sim.plug(bus)

    def see_factory_mode_end(self, pack):
        """At once, since the next command would end it too. bmsd promises it only for a board that answers."""
        if self.sim.show(pack.name).get("factory_mode"):
            self.mend(pack.bus)
            if not holds_in_time(lambda: not self.sim.show(pack.name)["factory_mode"]):
                self.books.stuck.append(pack.name)

    def _wait_well(self):
        def well():
            status = self.observe()
            return status["mqtt"]["connected"] and all(pack["online"] for pack in status["packs"])

        wait_for(well, "bmsd to reach the broker and every pack", 2 * PATIENCE_S)

    def _count_handles(self):
        """The least of a few counts, which leaves out what is only passing."""
        def count(folder):
            time.sleep(0.03)
            return len(os.listdir(f"/proc/{self.daemon.pid}/{folder}"))

        folders = {"descriptors": "fd", "threads": "task"}
        return {kind: min(count(folder) for _ in range(5)) for kind, folder in folders.items()}

    def close_books(self):
        """Call it when every trouble has ended."""
        books = self.books
        self.reload()
        self._wait_well()
        for pack in cabinet.PACKS:
            self.see_factory_mode_end(pack)
        books.handles.append(self._count_handles())
        books.closed = time.time()
        wait_storage(self.daemon, lambda storage: storage["backlog"] == storage["events_waiting"] == 0)
        books.stored_events = rows(self.daemon, "events")
        for sample in rows(self.daemon, resolution="raw") + rows(self.daemon, resolution="raw", bank="*"):
            self._sight(sample)
        self._daemon_stack.close()
        for pack in cabinet.PACKS:
            self.note_board(pack)
        self._hear_the_rest()

    def _hear_the_rest(self):
        last = f"{BASE}pack/nobody/state"
        run("mosquitto_pub", "-h", self.broker.host, "-p", self.broker.port, "-q", 1, "-t", last, "-m", "{}")
        wait_for(lambda: f"{last} {{}}" in self.witness.out, "the subscriber to catch up")
        for line in self.witness.out:
            topic, payload = line.split(" ", 1)
            self.books.messages.append((topic.removeprefix(BASE), json.loads(payload)))
