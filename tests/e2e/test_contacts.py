"""Dry contacts. Those marked "kernel" drive the VM's gpiochip, whose lines keep their level when released."""

import fcntl
import os
import signal
import struct
from pathlib import Path

import pytest
import yaml

from harness.daemon import Daemon
from harness.process import run, wait_for
from harness.sim import Simulator

GPIO_V2_GET_LINE = 0xC250B407
GPIO_V2_GET_VALUES = 0xC010B40E
PROTECTION = {"name": "protection", "line": 1, "severity": "critical"}

needs_vm = pytest.mark.skipif(os.environ.get("BMSD_TEST_KERNEL") == "vcan", reason="needs the VM's gpiochip")


def take_line(line):
    """Takes a line without changing its direction or level, and returns its descriptor."""
    request = bytearray(592)
    struct.pack_into("I", request, 0, line)
    struct.pack_into("32s", request, 256, b"test")
    struct.pack_into("I", request, 560, 1)
    with open("/dev/gpiochip0", "rb") as chip:
        fcntl.ioctl(chip, GPIO_V2_GET_LINE, request)
    return struct.unpack_from("i", request, 588)[0]


def released_level(line):
    descriptor = take_line(line)
    values = fcntl.ioctl(descriptor, GPIO_V2_GET_VALUES, struct.pack("QQ", 0, 1))
    os.close(descriptor)
    return "hi" if values[0] else "lo"


def levels():
    """Of the lines that bmsd holds, in their order, as the kernel reads them from the chip."""
    rows = Path("/sys/kernel/debug/gpio").read_text().splitlines()
    return [row.split(")")[1].split()[1] for row in rows if "|bmsd" in row]


def wait_levels(*wanted):
    wait_for(lambda: levels() == list(wanted), lambda: f"{wanted}, not {levels()}")


def configure(sim, *contacts):
    return {**sim.config(interval="50ms"), "contacts": list(contacts)}


def test_contacts_pick_their_alarms_and_a_missing_chip_is_one(folder, start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3", "--profile", "lfp"))
    picks = {
        "glob": {"alarms": ["short_*"]},
        "other-name": {"alarms": "soc_low"},
        "its-pack": {"severity": "warning", "packs": "*-2"},
        "other-pack": {"severity": "warning", "packs": "pack-3"},
        "rules-only": {"source": "rule", "packs": "*"},
        "gateway-too": {"source": "rule"},
    }
    chip = str(folder / "gpiochip")
    contacts = [{"name": name, "chip": chip, "line": line, **picks[name]} for line, name in enumerate(picks)]
    daemon = start(Daemon(folder, configure(sim, *contacts)))
    assert "No such file" in daemon.wait_alarm("contact_fault", gateway="test", member="glob")["detail"]

    def in_alarm():
        return [contact["contact"] for contact in daemon.status()["contacts"] if contact["alarm"]]

    sim.set("pack-2", protections=["short_circuit"])
    wait_for(lambda: in_alarm() == ["glob", "its-pack", "gateway-too"], in_alarm)
    assert {contact["energised"] for contact in daemon.status()["contacts"]} == {None}
    daemon.reload(configure(sim))
    assert [alarm["name"] for alarm in daemon.alarms()] == ["short_circuit"]


@pytest.mark.parametrize(
    "contacts, status, message",
    [
        ([PROTECTION, {**PROTECTION, "name": "twin", "chip": "gpiochip0"}], 2, "already belongs to"),
        ([{"name": "idle", "line": 1}], 2, "follows no alarm"),
        ([{**PROTECTION, "heartbeat": "1s", "fail_safe": False}], 2, "always fail-safe"),
        ([{**PROTECTION, "chip": "pinctrl"}], 2, "such as gpiochip0"),
        ([{**PROTECTION, "alarms": "soc_lo"}], 0, 'did you mean "soc_low"'),
    ],
)
def test_check_points_out_a_contact_that_would_not_work(folder, contacts, status, message):
    (folder / "bmsd.yaml").write_text(yaml.safe_dump({"buses": [], "contacts": contacts}))
    assert message in run("bmsd", "--check", "--config", folder / "bmsd.yaml", status=status).stderr


@pytest.mark.kernel
@needs_vm
def test_each_sense_follows_the_alarm_holds_over_a_reload_and_is_safe_after_a_stop(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    senses = [{}, {"active_low": True}, {"fail_safe": True}, {"fail_safe": True, "active_low": True}]
    contacts = [{**PROTECTION, "name": f"c{line}", "line": line, **sense} for line, sense in enumerate(senses)]
    with Daemon(folder, configure(sim, *contacts)) as daemon:
        wait_levels("lo", "hi", "hi", "lo")
        sim.set("pack", protections=["short_circuit"])
        wait_levels("hi", "lo", "lo", "hi")
        sim.set("pack", protections=[])
        wait_levels("lo", "hi", "hi", "lo")

        def held():
            links = Path(f"/proc/{daemon.popen.pid}/fd").iterdir()
            return {link.name for link in links if "gpio-line" in os.path.realpath(link)}

        before = held(), daemon.logged("contact c")
        daemon.reload({**configure(sim, *reversed(contacts)), **sim.config(interval="60ms")})
        seq = daemon.wait_sample("pack")["seq"]
        daemon.wait_sample("pack", lambda sample: sample["seq"] > seq + 1)
        assert (held(), daemon.logged("contact c")) == before and len(before[0]) == 4
        assert levels() == ["lo", "hi", "hi", "lo"]
    assert [released_level(line) for line in range(4)] == ["lo", "hi", "lo", "hi"]


@pytest.mark.kernel
@needs_vm
def test_a_fail_safe_contact_waits_for_its_packs_and_is_released_after_a_crash(folder, start):
    sim = start(Simulator("--protocol", "jbd", "--fault", "silent"))
    contact = {"name": "well", "line": 5, "alarms": "short_circuit", "fail_safe": True}
    with Daemon(folder, {**sim.config(timeout="10s"), "contacts": [contact]}) as daemon:
        wait_levels("lo")
        sim.clear("bus")
        daemon.reload(configure(sim, contact))
        wait_levels("hi")
        daemon.signal(signal.SIGKILL)
        daemon.wait()
    assert released_level(5) == "hi"
    run("bmsd", "--config", daemon.path, "--release-contacts")
    assert released_level(5) == "lo"


@pytest.mark.kernel
@needs_vm
def test_a_busy_line_is_an_alarm_until_it_is_free_and_then_beats(folder, start):
    descriptor = take_line(7)
    daemon = start(Daemon(folder, {"buses": [], "contacts": [{"name": "beat", "line": 7, "heartbeat": "200ms"}]}))
    assert "in use by test" in daemon.wait_alarm("contact_fault")["detail"]
    os.close(descriptor)
    for level in ("hi", "lo", "hi", "lo"):
        wait_levels(level)
    assert daemon.alarms() == []
