"""What goes wrong in the field, injected by bmssim. No reading may ever be credited to the wrong pack."""

import os
import subprocess

import pytest

from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import run, wait_for
from harness.sim import Simulator

# Two packs a line, told apart by their current, their first cell and their switches: these come in different replies.
ADDRESSES = {
    "jbd": (1, 2),
    "jbd-up": (1, 2),
    "pace": (2, 3),
    "pylontech": (2, 3),
    "seplos": (1, 2),
    "daly": (1, 2),
    "pace-modbus": (1, 2),
    "jk-modbus": (1, 2),
    "seplos-modbus": (0, 1),
    "eg4-modbus": (2, 3),
}
MARKS = [
    {"current_a": 10, "cell_1_v": 3.301, "discharge_enabled": "true"},
    {"current_a": 20, "cell_1_v": 3.322, "discharge_enabled": "false"},
]
FAST = {"interval": "0s", "gap": "0s", "timeout": "300ms"}


def cabinet(protocols, **bus_keys):
    def packs(protocol):
        return [
            {"name": f"{protocol}.{index}", "protocol": protocol, "address": address, **MARKS[index]}
            for index, address in enumerate(ADDRESSES[protocol])
        ]

    buses = [{"name": protocol, "packs": packs(protocol), **bus_keys} for protocol in protocols]
    return {"speed": 0, "buses": buses}


def assert_own_values(sample):
    mark = MARKS[int(sample["pack"][-1])]
    assert sample.get("current_a", mark["current_a"]) == mark["current_a"], sample
    assert sample.get("cells_v", [None])[0] in (mark["cell_1_v"], None), sample
    assert str(sample.get("discharge_enabled")).lower() in (mark["discharge_enabled"], "none"), sample


def watch(folder, start, sim, **bus_keys):
    broker = start(Broker())
    subscriber = start(Subscriber(broker, "bms/test/pack/+/state"))
    config = {**sim.config(**{**FAST, "interval": "100ms", **bus_keys}), "mqtt": broker.config()}
    return start(Daemon(folder, config)), subscriber


def wait_for_whole_samples(subscriber, protocols, count):
    """Waits for that many more samples with cells from every pack, and checks all that have come."""
    names = [f"{protocol}.{index}" for protocol in protocols for index in (0, 1)]

    def counts():
        whole = [message.value["pack"] for message in subscriber.messages() if "cells_v" in message.value]
        return {name: whole.count(name) for name in names}

    before = counts()
    wait_for(lambda: all(now >= before[name] + count for name, now in counts().items()), counts)
    for message in subscriber.messages():
        assert_own_values(message.value)


@pytest.mark.parametrize(
    "fault, counter",
    [
        ({"fault": "echo"}, "echoes"),
        ({"fault": "noise", "every": 3}, None),
        ({"fault": "split", "bytes": 11, "delay": "2ms"}, None),
        ({"fault": "glue"}, None),
        ({"fault": "bad_checksum", "every": 11}, None),
        ({"fault": "truncate", "every": 11}, None),
        ({"fault": "late", "every": 11, "delay": "450ms"}, "timeouts"),
        ({"fault": "wrong_address", "every": 11}, "stray_frames"),
        ({"fault": "reflect", "every": 11}, "echoes"),
    ],
    ids=lambda value: value["fault"] if isinstance(value, dict) else "",
)
def test_every_protocol_reads_true_through(folder, start, fault, counter):
    sim = start(Simulator(cabinet(ADDRESSES, faults=[fault])))
    daemon, subscriber = watch(folder, start, sim)
    wait_for_whole_samples(subscriber, ADDRESSES, 8)
    for protocol in ADDRESSES:
        assert sim.show(protocol)["faults"][fault["fault"]] > 0
        if counter:
            wait_for(lambda: daemon.bus(protocol)["traffic"][counter] > 0, lambda: daemon.bus(protocol))


def test_unplugged_adapter_is_let_go_and_read_again(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    daemon = start(Daemon(folder, sim.config(interval="1h")))
    seq = daemon.wait_sample("pack")["seq"]
    sim.unplug()
    daemon.wait_alarm("pack_offline", pack="pack")
    descriptors = f"/proc/{daemon.pid}/fd"
    assert not [fd for fd in os.listdir(descriptors) if "/dev/pts" in os.path.realpath(f"{descriptors}/{fd}")]
    sim.plug()
    assert daemon.wait_sample("pack")["seq"] == seq + 1


def test_busy_port_is_named_and_left_alone(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    first = start(Daemon(folder / "first", sim.config()))
    first.wait_sample("pack")
    second = start(Daemon(folder / "second", sim.config()))
    second.wait_log("is busy")
    assert "is busy" in run("bmsctl", "read", "--port", sim.port, "--protocol", "jbd", status=1).stderr
    first.stop()
    second.wait_sample("pack")


def test_damaged_replies_are_counted_and_explained(folder, start):
    sim = start(Simulator("--protocol", "jbd", "--fault", "bad_checksum every=5"))
    daemon = start(Daemon(folder, sim.config(**FAST)))
    daemon.wait_pack("pack", lambda pack: pack["traffic"]["bad_frames"] >= 3)
    assert "termination" in daemon.ctl("status", status=None).stdout


def test_bumped_address_switch_is_named_and_tolerated_only_on_request(folder, start):
    sim = start(Simulator("--protocol", "pace", "--address", "2", "--fault", "wrong_address address=3"))
    config = sim.config(**FAST)
    daemon = start(Daemon(folder, config))
    daemon.wait_alarm("pack_offline")
    assert "asked 2, answered by 3: check the address switches" in daemon.pack("pack")["advice"]
    assert daemon.pack("pack")["age_s"] is None
    config["buses"][0]["packs"][0]["any_address"] = True
    daemon.reload(config)
    daemon.wait_sample("pack")


def test_dead_pack_does_not_stall_its_neighbours(folder, start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-4", "--fault", "pack-3 silent"))
    daemon = start(Daemon(folder, sim.config(**FAST)))
    daemon.wait_alarm("pack_offline", pack="pack-3")
    daemon.wait_sample("pack-4", lambda sample: sample["seq"] > 100)
    assert "others on its bus answer" in daemon.pack("pack-3")["advice"]
    assert daemon.pack("pack-3")["traffic"]["requests"] < 20


def test_name_is_the_identity_and_a_new_serial_number_is_an_event(folder, start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3", "--set", "serial_number=SAME"))
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, {**sim.config(**{**FAST, "interval": "100ms"}), "mqtt": broker.config()}))
    for name in ("pack-2", "pack-3"):
        daemon.wait_pack(name, lambda pack: pack["serial_number"] == "SAME")
    sim.fault("pack-3", "silent")
    daemon.wait_alarm("pack_offline", pack="pack-3")
    sim.set("pack-3", serial_number='<b>"NEW" ')
    sim.clear("pack-3")
    event = subscriber.wait("bms/test/event", lambda event: event["type"] == "serial_number_changed")
    assert (event["pack"], event["old"], event["new"]) == ("pack-3", "SAME", '<b>"NEW"')


def test_impossible_value_is_unknown_and_a_dangerous_one_alarms(folder, start):
    sim = start(Simulator("--protocol", "jbd", "--fault", "impossible"))
    config = sim.config(interval="50ms")
    config["alarms"] = [{"name": "high", "field": "cell_max_v", "above": 3.65, "severity": "critical"}]
    daemon = start(Daemon(folder, config))
    sample = daemon.wait_sample("pack", lambda sample: sample["seq"] > 2)
    assert sample["cells_v"][0] is None and "soc_percent" not in sample
    assert "high" not in sample["alarms"] and daemon.pack("pack")["impossible_values"] >= 6
    sim.set("pack", cell_2_v=4.9)
    assert daemon.wait_alarm("high")["cell"] == 2


def test_lost_pack_is_reported_with_its_last_current(folder, start):
    sim = start(Simulator("--protocol", "daly", "--current", "-12"))
    daemon = start(Daemon(folder, sim.config(**FAST)))
    daemon.wait_sample("pack")
    sim.fault("pack", "reflect")
    assert daemon.wait_alarm("pack_offline")["value"] == -12


def test_serial_server_that_drops_or_goes_mute_is_connected_again(folder, start):
    sim = start(Simulator("--protocol", "jbd", "--tcp", "127.0.0.1:0", "--fault", "glue"))
    daemon = start(Daemon(folder, sim.config(interval="50ms", timeout="300ms")))
    daemon.wait_sample("pack")
    sim.unplug()
    daemon.wait_alarm("pack_offline")
    sim.plug()
    daemon.wait_sample("pack")
    sim.mute()
    daemon.wait_alarm("pack_offline")
    daemon.wait_sample("pack")
    assert sim.show("bus")["connections"] >= 3


OVERHEARD = [protocol for protocol in ADDRESSES if not protocol.startswith(("jbd", "daly"))]


def test_listen_only_decodes_another_masters_traffic_and_sends_nothing(folder, start):
    sim = start(Simulator(cabinet(OVERHEARD, master="200ms", faults=[{"fault": "lost_reply", "every": 13}])))
    _, subscriber = watch(folder, start, sim, listen_only=True, timeout="30s")
    wait_for_whole_samples(subscriber, OVERHEARD, 3)
    assert [sim.show(protocol)["bytes_received"] for protocol in OVERHEARD] == [0] * len(OVERHEARD)


def test_pack_that_is_no_longer_overheard_goes_offline(folder, start):
    sim = start(Simulator("--protocol", "pace", "--address", "2", "--master", "100ms"))
    daemon = start(Daemon(folder, sim.config(listen_only=True, timeout="2s")))
    daemon.wait_sample("pack")
    sim.fault("pack", "silent")
    assert "not overheard" in daemon.wait_pack("pack", lambda pack: not pack["online"])["advice"]


def test_polling_yields_to_another_master(folder, start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3", "--master", "100ms"))
    daemon = start(Daemon(folder, sim.config(listen_only=False)))
    assert "listen_only" in daemon.wait_log("another master")
    daemon.wait_alarm("pack_offline", pack="pack-3")
    daemon.stop()
    direct = ("--port", sim.port, "--protocol", "pace", "--address", 2, "--listen", "30s")
    assert "another master" in run("bmsctl", "read", *direct, status=4).stderr
    assert sim.show("bus")["bytes_received"] == 0


def ip_link(*words):
    subprocess.run(["ip", "link", "set", *words], check=True)


def needs_vm():
    if os.environ.get("BMSD_TEST_KERNEL") != "vm":
        pytest.skip("changes network interfaces, so it runs only in the test VM")


@pytest.mark.kernel
def test_can_interface_that_goes_down_and_up_is_read_again(folder, start):
    needs_vm()
    subprocess.run(["ip", "link", "add", "vcan7", "up", "type", "vcan"], check=True)
    sim = start(Simulator("--protocol", "jbd-can", "--can", "vcan7"))
    daemon = start(Daemon(folder, sim.config(timeout="2s")))
    daemon.wait_sample("pack")
    ip_link("vcan7", "down")
    daemon.wait_log("vcan7 is down")
    assert not daemon.pack("pack")["online"]
    ip_link("vcan7", "up")
    daemon.wait_sample("pack")


@pytest.mark.kernel
def test_can_controller_is_started_only_when_it_is_down(folder, start):
    needs_vm()
    for interface in ("can0", "can1"):
        ip_link(interface, "down")
    ip_link("can1", "up", "type", "can", "bitrate", "125000", "restart-ms", "0")
    # Not jbd-can: after a remote frame, QEMU's CAN card garbles all that it receives.
    sim = start(Simulator("--protocol", "daly-can", "--can", "can1"))
    daemon = start(Daemon(folder, sim.config(port="can:can0", timeout="2s")))
    daemon.wait_sample("pack", lambda sample: sample["seq"] >= 3 and "cells_v" in sample)
    assert daemon.bus("bus")["state"] == "error-active"
    details = run("ip", "-details", "link", "show", "can0").stdout
    assert "bitrate 250000" in details and "restart-ms 100" in details

    bus = {"name": "bus", "port": "can:can1", "packs": [{"name": "pack", "protocol": "daly-can"}]}
    daemon.reload({"buses": [bus]})
    daemon.wait_log("can1 runs at 125000 bit/s, not at 250000")
    daemon.reload({"buses": [{**bus, "bitrate": 125000}]})
    daemon.wait_log("restart-ms 0")
