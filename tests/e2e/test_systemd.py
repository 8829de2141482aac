"""The shipped units under a real systemd, after `cmake --install`."""

import ctypes
import os
import re
import shutil
import struct
from pathlib import Path

import pytest
from harness.broker import Broker, Subscriber
from harness.process import BIN, run, wait_for
from harness.service import (
    CONFIG, CREDENTIALS, STATE, TIMEOUT, assert_watchdog_restarts_a_stuck_thread, configure, hand_over, journal,
    name_server, named_bus, only_in_the_vm, serial_bus, show, systemctl, wait_show,
)
from harness.sim import Simulator

pytestmark = [pytest.mark.kernel, only_in_the_vm]

DROP_IN = Path("/run/systemd/system/bmsd.service.d/test.conf")


@pytest.fixture(scope="module", autouse=True)
def installed():
    run("cmake", "--install", BIN.parent, "--prefix", "/usr/local")
    run("systemd-sysusers", "bmsd.conf")
    yield
    shutil.rmtree(STATE)


@pytest.fixture(autouse=True)
def stopped_afterwards():
    yield
    systemctl("stop", "bmsd")
    print(journal())


def level(line):
    """True if the GPIO line is driven high, False if low, and None if nobody holds it."""
    chip = Path("/sys/kernel/debug/gpio").read_text()
    first = int(re.search(r"GPIOs (\d+)-", chip)[1])
    found = re.search(rf"gpio-{first + line} .* out (hi|lo)", chip)
    return found and found[1] == "hi"


def set_clock_error(us):
    """As an NTP client does, in the VM's kernel: ADJ_MAXERROR in a 64-bit struct timex."""
    assert ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(struct.pack("Iqqq", 4, 0, 0, us), 208)) >= 0


def test_a_fresh_install_says_what_to_do_and_a_bad_file_is_not_retried():
    systemctl("start", "bmsd")
    assert show("StatusText").startswith('no packs are configured: run "bmsctl scan')
    socket = Path("/run/bmsd/bmsd.sock")
    assert (socket.owner(), socket.group(), socket.stat().st_mode & 0o777) == ("bmsd", "bmsd", 0o660)

    assert show("StatusText", "bmsd-clock") == "the clock is not synchronised yet"
    set_clock_error(1000)
    wait_for(Path("/run/bmsd-clock/synchronised").exists, journal)
    set_clock_error(16_000_000)

    CONFIG.write_text("busses:\n")
    systemctl("reload", "bmsd", status=1)
    assert show("ActiveState") == "active"
    systemctl("restart", "bmsd", status=1)
    assert (show("ActiveState"), show("ExecMainStatus")) == ("failed", "2")
    assert 'unknown key "busses"' in show("StatusText")


def test_serial_can_dns_a_contact_and_a_credential_work_in_the_sandbox(start, request):
    for interface in "can0", "can1":
        run("ip", "link", "set", interface, "down")
        request.addfinalizer(lambda interface=interface: run("ip", "link", "set", interface, "down"))
    run("ip", "link", "set", "can0", "type", "can", "bitrate", 125000)
    run("ip", "link", "set", "can1", "up", "type", "can", "bitrate", 500000)
    hand_over("/dev/gpiochip0", "gpio")
    serial = start(Simulator("--protocol", "jbd"))
    # Not jbd-can: after a remote frame, QEMU's CAN card garbles all that it receives.
    start(Simulator("--protocol", "daly-can", "--can", "can1"))
    server = start(Simulator("--protocol", "jbd", "--tcp", "127.0.0.1:0"))
    start(name_server())
    broker = start(Broker(passwords={"gateway": "secret"}))
    subscriber = start(Subscriber(broker, login=("gateway", "secret")))

    secret = CREDENTIALS / "broker"
    secret.touch(0o600)
    secret.write_text("secret\n")
    cart = {"name": "cart", "protocol": "daly-can"}
    config = {
        "mqtt": broker.config(username="gateway", password_file="credential:broker"),
        "buses": [
            serial_bus(serial),
            {"name": "can", "port": "can:can0", "bitrate": 500000, "timeout": TIMEOUT, "packs": [cart]},
            {**named_bus(server), "name": "server", "packs": [{"name": "far", "protocol": "jbd"}]},
        ],
        "contacts": [{"name": "relay", "line": 15, "alarms": ["short_circuit"]}],
    }
    configure(**config)
    run("bmsd", "--check")
    systemctl("start", "bmsd")
    for pack in "pack", "cart", "far":
        subscriber.wait(f"bms/test/pack/{pack}/state", lambda sample: sample["seq"] >= 3 and "cells_v" in sample)
    assert re.search("restart-ms 100.*bitrate 500000", run("ip", "-details", "link", "show", "can0").stdout, re.S)
    wait_show("StatusText", "of 3 packs online")

    wait_for(lambda: level(15) is False, "the contact to open")
    serial.set("pack", protections=["short_circuit"])
    wait_for(lambda: level(15), "the contact to close")

    process = show("MainPID")
    configure(**{**config, "gateway": "renamed"})
    systemctl("reload", "bmsd")
    subscriber.wait("bms/renamed/pack/pack/state")
    assert show("MainPID") == process

    systemctl("stop", "bmsd")
    subscriber.wait("bms/renamed/status", "offline")
    # From the log, as systemd forgets a stopped unit. A failure to release the contacts would be a "bmsd: " line.
    end = wait_for(lambda: re.search("Stopping bmsd.service.*Stopped bmsd.service", journal().split(" reloaded")[-1], re.S))
    assert "bmsd.service: Deactivated successfully" in end[0] and "\nbmsd: " not in end[0]


def test_the_watchdog_restarts_a_stuck_bus_thread(start, request):
    """With shorter times than the shipped ones, which `scripts/package --check` tries."""
    DROP_IN.parent.mkdir(parents=True)
    DROP_IN.write_text("[Service]\nWatchdogSec=5s\nRestartSec=100ms\n")
    request.addfinalizer(lambda: os.unlink(DROP_IN))
    shutil.rmtree(CREDENTIALS)  # it must start without
    systemctl("daemon-reload")
    bus = serial_bus(start(Simulator("--protocol", "jbd")))
    configure(buses=[bus])
    systemctl("start", "bmsd")
    assert_watchdog_restarts_a_stuck_thread(bus)
