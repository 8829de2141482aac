"""An alarm opens a switch only where the configuration asks, and bmsd closes only what it opened."""

import signal

import pytest
import yaml

from harness.daemon import Daemon
from harness.process import run, wait_for
from harness.sim import Simulator

HOT = {"name": "hot", "field": "temperature_max_c", "above": 45}
OPEN = {"alarms": "hot", "open": "charge"}
OPEN_AND_CLOSE = {**OPEN, "close_after": "1s"}
# Sudden changes of a probe are how these tests raise their alarm.
RULES = [HOT, {"name": "probe_rising", "enabled": False}]


def configure(sim, *actions):
    return {**sim.config(interval="50ms", gap="0ms"), "alarms": RULES, "actions": list(actions)}


@pytest.fixture
def sim(start):
    return start(Simulator("--protocol", "jbd", "--current", "20"))


def locked(sim, pack="pack"):
    return sim.show(pack)["locked"]


def heat_until_opened(sim, daemon, times=1):
    sim.set("pack", probe_1_c=50)
    daemon.wait_log("switch charge off by hot: done", times)
    assert locked(sim) == {"charge": True, "discharge": False}


def cool_and_outwait(sim, daemon):
    """Each poll takes at least the interval, so 30 of them outlast close_after."""
    sim.set("pack", probe_1_c=None)
    calm = daemon.wait_sample("pack", lambda sample: "hot" not in sample["alarms"])
    daemon.wait_sample("pack", lambda sample: sample["seq"] > calm["seq"] + 30)


def test_a_board_that_misses_an_overvoltage_is_switched_off_and_no_other(folder, start):
    sim = start(Simulator("protection-missed", "--speed", "0"))
    config = configure(sim, {"alarms": "protection_missed", "open": ["charge", "discharge"]})
    config["alarms"] = [{"name": "protection_missed", "delay": "0s"}, {"name": "cell_overvoltage", "delay": "0s"}]
    daemon = start(Daemon(folder, config))
    sim.skip("10s")

    assert daemon.wait_alarm("protection_missed", pack="faulty", switch="charge")["cell"] == 7
    daemon.wait_log("by protection_missed: done")
    daemon.wait_sample("faulty", lambda sample: sample["state"] == "idle")
    assert locked(sim, "faulty") == {"charge": True, "discharge": False}
    assert locked(sim, "healthy") == {"charge": False, "discharge": False}
    [change] = [event for event in daemon.call(command="events")["rows"] if event["type"] == "change"]
    assert (change["who"], change["via"], change["what"]) == ("protection_missed", "alarm", "switch charge off")


def test_without_close_after_the_switch_stays_open(folder, start, sim):
    daemon = start(Daemon(folder, configure(sim, OPEN)))
    heat_until_opened(sim, daemon)
    daemon.wait_log("will not close")
    daemon.reload(configure(sim, OPEN_AND_CLOSE))
    cool_and_outwait(sim, daemon)
    assert locked(sim)["charge"]


def test_what_bmsd_opened_is_closed_again_even_after_a_crash(folder, start, sim):
    with Daemon(folder, configure(sim, OPEN_AND_CLOSE)) as daemon:
        heat_until_opened(sim, daemon)
        daemon.call(command="events")  # answered once all before it is on the disk
        daemon.signal(signal.SIGKILL)
        daemon.wait()
    sim.set("pack", probe_1_c=None)
    daemon = start(Daemon(folder, configure(sim, OPEN_AND_CLOSE)))
    daemon.wait_log("switch charge on by hot: done")
    assert not locked(sim)["charge"]


def test_a_switch_that_was_off_before_the_alarm_is_not_closed(folder, start, sim):
    daemon = start(Daemon(folder, configure(sim, OPEN_AND_CLOSE)))
    daemon.wait_sample("pack")
    daemon.ctl("switch", "pack", "charge", "off", "--yes")
    sim.set("pack", probe_1_c=50)
    daemon.wait_alarm("hot")
    cool_and_outwait(sim, daemon)
    assert locked(sim)["charge"] and not daemon.logged("by hot")


def test_a_switch_that_a_person_also_switched_off_is_not_closed_even_after_a_restart(folder, start, sim):
    with Daemon(folder, configure(sim, OPEN_AND_CLOSE)) as daemon:
        heat_until_opened(sim, daemon)
        assert daemon.ctl_json("switch", "pack", "charge", "off", "--yes")[0]["outcome"] == "unchanged"
        daemon.wait_log("has switched it off")
    daemon = start(Daemon(folder, configure(sim, OPEN_AND_CLOSE)))
    cool_and_outwait(sim, daemon)
    assert locked(sim)["charge"]


def test_a_person_who_closes_the_switch_is_not_fought_until_the_next_alarm(folder, start, sim):
    daemon = start(Daemon(folder, configure(sim, OPEN)))
    heat_until_opened(sim, daemon)
    daemon.ctl("switch", "pack", "charge", "on", "--yes")
    closed = daemon.wait_sample("pack", lambda sample: sample["charge_enabled"])
    daemon.wait_sample("pack", lambda sample: sample["seq"] > closed["seq"] + 45)
    assert not locked(sim)["charge"]
    sim.set("pack", probe_1_c=None)
    daemon.wait_sample("pack", lambda sample: "hot" not in sample["alarms"])
    heat_until_opened(sim, daemon, 2)


def test_a_board_that_refuses_is_asked_three_times_and_then_reported(folder, start):
    sim = start(Simulator("--protocol", "pace"))
    daemon = start(Daemon(folder, configure(sim, OPEN)))
    daemon.wait_sample("pack")
    daemon.ctl("switch", "pack", "discharge", "off", "--yes")  # PACE does not open both
    sim.set("pack", probe_1_c=50)
    assert daemon.wait_alarm("action_failed", pack="pack")["switch"] == "charge"
    assert len(daemon.logged("switch charge off by hot: refused")) == 3
    sim.set("pack", probe_1_c=None)
    wait_for(lambda: all(alarm["source"] == "board" for alarm in daemon.alarms()), daemon.alarms)


def test_a_switch_is_closed_three_times_a_day_and_then_left_to_people(folder, start, sim):
    daemon = start(Daemon(folder, configure(sim, OPEN_AND_CLOSE)))
    for times in (1, 2, 3):
        heat_until_opened(sim, daemon, times)
        sim.set("pack", probe_1_c=None)
        daemon.wait_log("switch charge on by hot: done", times)
    heat_until_opened(sim, daemon, 4)
    sim.set("pack", probe_1_c=None)
    daemon.wait_log("has returned too often")
    assert locked(sim)["charge"]
    assert [event["switch"] for event in daemon.call(command="events")["rows"] if "reason" in event] == ["charge"]


def test_a_closing_that_is_refused_is_reported_until_a_person_closes_the_switch(folder, start):
    packs = [{"name": "rack-{address}", "protocol": "pace", "addresses": "2-3", "bank": "main"}]
    sim = start(Simulator({"speed": 0, "buses": [{"name": "bus", "packs": packs}]}))
    daemon = start(Daemon(folder, configure(sim, OPEN_AND_CLOSE)))
    sim.set("rack-2", probe_1_c=50)
    daemon.wait_log("switch charge off by hot: done")
    sim.set("rack-2", probe_1_c=None, voltage_v=48)  # too far from its bank to join it
    assert "does not close" in daemon.wait_alarm("action_failed", pack="rack-2")["detail"]
    assert len(daemon.logged("switch charge on by hot: refused")) == 3 and locked(sim, "rack-2")["charge"]
    daemon.ctl("switch", "rack-2", "charge", "on", "--yes", "--force")
    daemon.wait_sample("rack-2", lambda sample: "action_failed" not in sample["alarms"])


@pytest.mark.parametrize(
    "bus, protocol, action, complaint",
    [
        ({"read_only": True}, "jbd", OPEN, "is read_only"),
        ({"listen_only": True}, "pace", OPEN, "is listen_only"),
        ({}, "pylontech", OPEN, "pylontech has no known command"),
        ({}, "jbd", {**OPEN, "packs": "shde"}, 'no pack matches "shde"'),
        ({}, "jbd", {"open": "charge"}, "follows no alarm"),
        ({}, "jbd", {**OPEN, "alarms": "cell_undervoltage"}, "only the discharge switch helps"),
        ({}, "jbd", {**OPEN, "alarms": "pack_offline"}, "cannot open a switch"),
        ({}, "jbd", {**OPEN, "alarms": "hot, soc_jump"}, "write several as"),
    ],
)
def test_check_refuses_an_action_that_cannot_work(folder, bus, protocol, action, complaint):
    buses = [{"port": str(folder / "port"), **bus, "packs": [{"name": "shed", "protocol": protocol}]}]
    (folder / "bmsd.yaml").write_text(yaml.safe_dump({"buses": buses, "actions": [action]}))
    assert complaint in run("bmsd", "--check", "--config", folder / "bmsd.yaml", status=2).stderr
