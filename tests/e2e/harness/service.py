"""bmsd as an installed systemd service. This changes /etc, so it is for the test VM alone."""

import contextlib
import os
import shutil
import socket
import threading
from pathlib import Path

import pytest
import yaml

from .process import run, wait_for

CONFIG = Path("/etc/bmsd/bmsd.yaml")
CREDENTIALS = Path("/etc/bmsd/credentials")
STATE = Path("/var/lib/bmsd")
TIMEOUT = "10s"  # in a busy VM, the simulator is slower than any board

only_in_the_vm = pytest.mark.skipif(os.environ.get("BMSD_TEST_KERNEL") != "vm", reason="needs the test VM")


def systemctl(*arguments, **options):
    return run("systemctl", *arguments, **options).stdout


def show(name, unit="bmsd"):
    return systemctl("show", "--value", "--property", name, unit).strip()


def journal():
    return run("journalctl", "--unit", "bmsd", "--unit", "bmsd-clock", "--output", "cat").stdout


def wait_show(name, part, unit="bmsd", **options):
    wait_for(lambda: part in show(name, unit), lambda: f"{part!r} in {show(name, unit)!r}\n{journal()}", **options)


def configure(**config):
    CONFIG.write_text(yaml.safe_dump({"gateway": "test", "mqtt": {"enabled": False}, **config}))


def hand_over(device, group):
    """What udev does, which the VM lacks. Returns the real path, as the service has a /tmp of its own."""
    device = os.path.realpath(device)
    shutil.chown(device, group=group)
    os.chmod(device, 0o660)
    return device


def serial_bus(sim):
    return {**sim.config(timeout=TIMEOUT)["buses"][0], "port": hand_over(sim.port, "dialout")}


def hanging_bus(state_dir):
    """A bus, and a FIFO in place of a file that its thread reads: it hangs in the kernel, as on a dead disk."""
    fifo = state_dir / "marks" / "hanging.write-mode"
    fifo.parent.mkdir(parents=True, exist_ok=True)
    os.mkfifo(fifo)
    for path in fifo.parent, fifo:
        os.chown(path, state_dir.stat().st_uid, -1)
    return {"name": "hanging", "port": "/dev/no-such-adapter", "packs": [{"name": "hanging", "protocol": "jbd"}]}, fifo


def assert_watchdog_restarts_a_stuck_thread(bus):
    hanging, fifo = hanging_bus(STATE)
    configure(buses=[bus, hanging])
    before = show("MainPID")
    systemctl("reload", "bmsd")
    wait_show("StatusText", "the thread of /dev/no-such-adapter is stuck")
    fifo.unlink()  # the thread stays in open(), and the next bmsd finds nothing
    wait_for(lambda: show("MainPID") not in (before, "0"), journal)
    wait_show("StatusText", "1 of 2 packs online")
    assert "Failed with result 'watchdog'" in journal()


@contextlib.contextmanager
def name_server(answers=lambda: True):
    """Becomes the VM's resolver, and gives every name the address 127.0.0.1 while answers() holds."""
    settings = Path("/etc/resolv.conf")
    before = settings.read_text() if settings.exists() else ""
    server = socket.socket(type=socket.SOCK_DGRAM)
    server.bind(("127.0.0.1", 53))
    address = bytes.fromhex("c00c 0001 0001 00000000 0004 7f000001")

    def serve():
        while (received := server.recvfrom(512))[0]:
            query, client = received
            wants_ipv4 = query[-4:-2] == b"\0\1"
            header = query[:2] + bytes([0x81, 0x80, 0, 1, 0, wants_ipv4, 0, 0, 0, 0])
            if answers():
                server.sendto(header + query[12:] + address * wants_ipv4, client)

    thread = threading.Thread(target=serve)
    thread.start()
    settings.write_text("nameserver 127.0.0.1\noptions attempts:5\n")
    try:
        yield
    finally:
        settings.write_text(before)
        server.sendto(b"", server.getsockname())
        thread.join()
        server.close()


def named_bus(sim):
    """The simulator's serial server, under a name that only DNS knows."""
    bus = sim.config(timeout=TIMEOUT)["buses"][0]
    return {**bus, "port": bus["port"].replace("127.0.0.1", "server.test")}
