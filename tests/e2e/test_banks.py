"""Banks, from simulated packs to bmsctl and the broker."""

import pytest
import yaml

from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import ROOT, run, wait_for
from harness.sim import Simulator

ALARMS = ["pack_missing", "current_imbalance", "voltage_mismatch", "soc_drift", "cell_count_mismatch"]
AT_ONCE = [{"name": name, "delay": "0s", "release_after": "0s"} for name in ALARMS]
QUICK = {"interval": "50ms", "gap": "0ms", "timeout": "300ms"}
SCENARIOS = {
    "bank-healthy": [],
    "bank-pack-missing": ["pack_missing"],
    "bank-current-imbalance": ["current_imbalance"],
    "bank-blown-fuse": ["voltage_mismatch"],
    "bank-loose-lug": ["current_imbalance", "voltage_mismatch"],
    "bank-soc-drift": ["soc_drift"],
    "bank-cell-count": ["cell_count_mismatch"],
}


def cabinet(**keys_by_pack):
    """Packs of the bank "main", each on a bus of its own, where time stands still."""
    return {"speed": 0, "buses": [
        {"name": f"{name}-bus", "packs": [{"name": name, "protocol": "jbd", "bank": "main", **keys}]}
        for name, keys in keys_by_pack.items()]}


def wait_bank(daemon, condition=lambda sample: not sample["missing"]):
    def sample():
        return daemon.status()["banks"][0]["sample"]
    return wait_for(lambda: (found := sample()) and condition(found) and found, sample)


def bank_events(daemon):
    events = daemon.call(command="events", bank="main")["rows"]
    return [(event["name"], event.get("member"), event["state"]) for event in events]


def test_every_scenario_is_tested():
    assert {path.stem for path in (ROOT / "config" / "cabinets").glob("bank-*.yaml")} == set(SCENARIOS)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_scenario_raises_its_own_alarm_on_the_right_pack_and_no_other(start, folder, scenario):
    sim = start(Simulator(scenario, "--speed", "0"))
    # Under load a healthy pack may miss a poll, so only the scenario's silence gets a short time-out.
    timeout = {} if scenario == "bank-pack-missing" else {"timeout": "10s"}
    daemon = start(Daemon(folder, {**sim.config(**{**QUICK, **timeout}), "alarms": AT_ONCE}))
    wait_bank(daemon)
    sim.skip("70s")
    for name in SCENARIOS[scenario]:
        assert "rack-3" in daemon.wait_alarm(name, bank="main", member="rack-3")["detail"]
    seq = wait_bank(daemon, lambda sample: True)["seq"]
    assert sorted(wait_bank(daemon, lambda sample: sample["seq"] > seq + 3)["alarms"]) == SCENARIOS[scenario]
    assert sorted(bank_events(daemon)) == [(name, "rack-3", "raised") for name in SCENARIOS[scenario]]


def test_a_bank_across_buses_and_brands_is_published_shown_and_goes_offline(start, folder):
    broker = start(Broker())
    heard = start(Subscriber(broker))
    sim = start(Simulator(cabinet(
        big={"capacity_ah": 300, "soc_percent": 50, "current_a": -30, "cell_7_v": 3.4},
        small={"protocol": "pace", "address": 2, "soc_percent": 38, "current_a": -10})))
    daemon = start(Daemon(folder, {**sim.config(**QUICK), "mqtt": broker.config(), "alarms": AT_ONCE}))

    state = heard.wait("bms/test/bank/main/state")
    expected = {"bank": "main", "current_a": -40, "soc_percent": 47, "full_ah": 400, "time_to_empty_s": 16920,
                "cell_max_pack": "big", "cell_max_cell": 7, "packs_online": 2, "missing": [], "alarms": []}
    assert {key: state[key] for key in expected} == expected
    heard.wait("bms/test/bank/main/availability", "online")
    assert wait_bank(daemon, lambda sample: sample["discharged_kwh"] > 0)["charged_kwh"] == 0
    assert daemon.call(command="history", bank="main")["rows"][0]["current_a"] == -40
    assert daemon.ctl_json("read", "main")[0]["soc_percent"] == 47
    assert "highest in big (cell 7)" in daemon.ctl("status", "main").stdout

    sim.unplug("small-bus")
    assert heard.wait("bms/test/bank/main/state", lambda state: state["missing"] == ["small"])["current_a"] == -30
    heard.wait("bms/test/alarms", lambda alarms: any(alarm.get("member") == "small" for alarm in alarms))
    assert "missing: small" in daemon.ctl("status").stdout

    sim.unplug("big-bus")
    wait_for(lambda: heard.messages("bms/test/bank/main/availability")[-1].value == "offline")
    daemon.wait_alarm("pack_missing", member="big")
    assert daemon.status()["banks"][0]["sample"] is None
    assert "main is offline" in daemon.ctl("read", "main", status=3).stderr


def test_alarms_and_counters_outlast_a_new_member_and_a_restart(start, folder):
    sim = start(Simulator(cabinet(a={"current_a": -40}, b={"current_a": -40}, c={"current_a": -2}, d={"current_a": -40})))
    config = {**sim.config(**{**QUICK, "timeout": "10s"}), "alarms": AT_ONCE}
    with Daemon(folder, {**config, "buses": config["buses"][:3]}) as daemon:
        daemon.wait_alarm("current_imbalance", member="c")
        first = wait_bank(daemon, lambda sample: sample["discharged_kwh"] > 0)
        daemon.reload(config)
        second = wait_bank(daemon, lambda sample: sample["packs_online"] == 4)
    daemon = start(Daemon(folder, config))
    third = wait_bank(daemon, lambda sample: "current_deviation_percent" in sample)
    assert first["seq"] < second["seq"] < third["seq"]
    assert first["discharged_kwh"] <= second["discharged_kwh"] <= third["discharged_kwh"]
    assert third["alarms"] == ["current_imbalance"]
    assert bank_events(daemon) == [("current_imbalance", "c", "raised")]

    for bus in config["buses"]:
        del bus["packs"][0]["bank"]
    daemon.reload(config)
    assert (daemon.status()["banks"], daemon.alarms()) == ([], [])


def test_a_pack_far_from_its_bank_is_switched_on_only_by_force(start, folder):
    sim = start(Simulator(cabinet(old={"soc_percent": 90}, new={"soc_percent": 3})))
    daemon = start(Daemon(folder, sim.config(interval="50ms", gap="0ms")))
    wait_bank(daemon)
    daemon.ctl("switch", "new", "charge", "off", "--yes")

    assert "more than 3 V apart" in daemon.ctl("switch", "new", "charge", "on", "--yes", status=4).stderr
    assert sim.show("new")["locked"]["charge"]
    assert "forced" in daemon.ctl("switch", "new", "charge", "on", "--yes", "--force").stdout
    assert not sim.show("new")["locked"]["charge"]

    daemon.ctl("switch", "new", "charge", "off", "--yes")
    sim.set("new", soc_percent=60)
    daemon.ctl("switch", "new", "charge", "on", "--yes")


def test_a_remote_switch_is_refused_likewise(start, folder):
    broker = start(Broker())
    heard = start(Subscriber(broker))
    sim = start(Simulator(cabinet(old={"soc_percent": 90}, new={"soc_percent": 3})))
    daemon = start(Daemon(folder, {**sim.config(interval="50ms", gap="0ms"), "mqtt": broker.config(commands=["switch"])}))
    heard.wait("bms/test/bank/main/state")
    daemon.ctl("switch", "new", "charge", "off", "--yes")
    done = run("bmsctl", "--broker", f"{broker.host}:{broker.port}", "--gateway", "test",
               "switch", "new", "charge", "on", "--yes", status=4)
    assert "3 V" in done.stdout + done.stderr
    fleet = ["bmsctl", "--broker", f"{broker.host}:{broker.port}", "--gateway", "test"]
    assert "test/main" in run(*fleet, "read", "main").stdout
    assert "test/main" in run(*fleet, "status").stdout
    assert sim.show("new")["locked"]["charge"]


def test_bank_check_gives_its_verdict_in_the_exit_status(start, folder):
    sim = start(Simulator(cabinet(a={}, b={}, spare={"soc_percent": 2}, short={"cells": 15, "voltage_v": 52.8})))
    config = sim.config(interval="50ms", gap="0ms")
    for bus in config["buses"][2:]:
        del bus["packs"][0]["bank"]
    daemon = start(Daemon(folder, config))
    for name in ("a", "b", "spare", "short"):
        daemon.wait_sample(name)

    assert "Bank main: safe to join" in daemon.ctl("bank", "check").stdout
    [verdict] = daemon.ctl_json("bank", "check", "main", "spare", status=4)
    assert verdict["verdict"] == "unsafe" and verdict["voltage_spread_v"] > 3
    assert [pack["pack"] for pack in verdict["packs"]] == ["a", "b", "spare"]
    assert "short has 15" in daemon.ctl("bank", "check", "a", "short", status=4).stdout
    assert 'did you mean "main"' in daemon.ctl("bank", "check", "mian", status=2).stderr
    assert "at least two" in daemon.ctl("bank", "check", "a", status=2).stderr
    sim.unplug("b-bus")
    daemon.wait_pack("b", lambda pack: not pack["online"])
    assert daemon.ctl_json("bank", "check", "main", status=3)[0]["verdict"] == "unknown"


def test_check_warns_of_boards_that_must_not_be_joined(folder):
    path = folder / "bmsd.yaml"
    path.write_text(yaml.safe_dump({"buses": [
        {"name": name, "port": f"/dev/{name}", "packs": [
            {"name": name, "protocol": "jbd", "profile": "jbd-ap21s002", "bank": "main", "cells": cells}]}
        for name, cells in (("a", 16), ("b", 15))]}))
    warnings = run("bmsd", "--config", path, "--check").stderr
    assert "does not allow packs in parallel: a, b" in warnings
    assert "a has 16 cells, and b has 15" in warnings
