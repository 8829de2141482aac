"""What bmsd tells its service manager, heard on a socket of the test's own."""

import socket
import threading

import pytest
from harness.daemon import Daemon
from harness.process import run, wait_for
from harness.service import hanging_bus, name_server, named_bus, only_in_the_vm
from harness.sim import Simulator
from test_upgrade import Firmware, slow_board

PING = "WATCHDOG=1"
# At four pings a period, these span more than the 3 s after which a silent thread counts as stuck.
PINGS_TO_BE_SURE = 9


class Manager:
    """`heard` holds every assignment so far, such as "READY=1"."""

    def __init__(self, folder):
        self.heard = []
        self.env = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "2000000"}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.env["NOTIFY_SOCKET"])
        self._thread = threading.Thread(target=self._listen)

    def _listen(self):
        while message := self._socket.recv(4096):
            self.heard += message.decode().split("\n")

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._socket.sendto(b"", self.env["NOTIFY_SOCKET"])
        self._thread.join()
        self._socket.close()

    @property
    def statuses(self):
        return [line.removeprefix("STATUS=") for line in self.heard if line.startswith("STATUS=")]

    def wait_status(self, part):
        return wait_for(lambda: next((last for last in self.statuses[-1:] if part in last), None), lambda: self.heard)

    def wait_pings(self, count):
        wanted = self.heard.count(PING) + count
        wait_for(lambda: self.heard.count(PING) >= wanted, lambda: self.heard)


@pytest.fixture
def manager(folder, start):
    return start(Manager(folder))


def test_the_status_line_changes_only_with_the_state(folder, start, manager):
    sim = start(Simulator("--protocol", "jbd"))
    daemon = start(Daemon(folder, {"buses": []}, env=manager.env))
    assert str(daemon.path) in manager.wait_status('no packs are configured: run "bmsctl scan')
    wait_for(lambda: "READY=1" in manager.heard)

    daemon.reload(sim.config(interval="50ms"))
    assert manager.wait_status("1 of 1") == "1 of 1 pack online"
    manager.wait_pings(2)
    daemon.write_config({"busses": []})
    assert "refused" in run("bmsd", "--reload", daemon.pid, status=2).stderr
    assert manager.wait_status("refused") == "the last reload was refused; 1 of 1 pack online"
    daemon.write_config(sim.config(interval="50ms"))
    run("bmsd", "--reload", daemon.pid)
    sim.unplug()
    assert manager.wait_status("alarm").startswith("0 of 1 pack online, ")
    manager.wait_status("bus bus is down")

    assert daemon.stop() == 0
    wait_for(lambda: "STOPPING=1" in manager.heard)
    assert all(one != following for one, following in zip(manager.statuses, manager.statuses[1:]))


@pytest.mark.parametrize("pid", ["", "bmsd", "4294967297"])
def test_a_reload_needs_a_process_id(pid):
    assert "process id" in run("bmsd", "--reload", pid, status=2).stderr


def test_the_reason_for_not_starting_stays_in_the_status_line(folder, manager):
    (folder / "bmsd.yaml").write_text("busses:\n")
    run("bmsd", "--config", folder / "bmsd.yaml", env=manager.env, status=2)
    manager.wait_status('unknown key "busses"')
    assert "READY=1" not in manager.heard


def test_a_long_interval_or_time_out_is_not_a_hang(folder, start, manager):
    names = "resting", "mute", "overhearing"
    cabinet = [{"name": name, "packs": [{"name": f"{name}-pack", "protocol": "pace"}]} for name in names]
    sim = start(Simulator({"buses": cabinet}))
    sim.fault("mute-pack", "silent")
    keys = {"interval": "1h"}, {"timeout": "60s"}, {"listen_only": True, "timeout": "60s"}
    buses = [{**bus, **more} for bus, more in zip(sim.config()["buses"], keys)]
    daemon = start(Daemon(folder, {"buses": buses}, env=manager.env))
    daemon.wait_sample("resting-pack")
    manager.wait_pings(PINGS_TO_BE_SURE)
    assert not daemon.logged("stuck")


@pytest.mark.kernel
@only_in_the_vm
def test_a_slow_look_up_is_not_a_hang(folder, start, manager):
    sim = start(Simulator("--protocol", "jbd", "--tcp", "127.0.0.1:0"))
    start(name_server(answers=lambda: manager.heard.count(PING) > PINGS_TO_BE_SURE))
    daemon = start(Daemon(folder, {"buses": [named_bus(sim)]}, env=manager.env))
    daemon.wait_sample("pack")
    assert not daemon.logged("stuck")


def test_a_stuck_thread_starves_the_watchdog_until_it_recovers(folder, start, manager):
    sim = start(Simulator("--protocol", "jbd"))
    hanging, fifo = hanging_bus(folder / "state")
    daemon = start(Daemon(folder, {"buses": [*sim.config(interval="50ms")["buses"], hanging]}, env=manager.env))
    manager.wait_status("the thread of /dev/no-such-adapter is stuck; 1 of 2")
    stuck_at = len(manager.heard)
    sim.unplug()
    manager.wait_status("0 of 2")
    assert PING not in manager.heard[stuck_at:]

    fifo.write_text("")
    daemon.wait_log("no longer stuck")
    manager.wait_pings(1)


def test_a_stuck_thread_neither_cuts_a_transfer_short_nor_prevents_a_stop(folder, start, manager):
    firmware = Firmware(folder, "seplos", 7400)
    sim = slow_board(start)
    hanging, _ = hanging_bus(folder / "state")
    buses = [*sim.config(interval="50ms", gap="1ms")["buses"], hanging]
    daemon = start(Daemon(folder, {"buses": buses}, env=manager.env))
    daemon.wait_sample("pack")
    manager.wait_status("is stuck")
    stuck_at = len(manager.heard)
    daemon.ctl("upgrade", "pack", firmware.path, "--yes")
    firmware.assert_runs_on(sim)
    assert manager.heard[stuck_at:].count(PING) >= 2

    assert daemon.stop() == 0
    assert daemon.logged("/dev/no-such-adapter is stuck; stopping without it")
