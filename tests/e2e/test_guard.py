"""The second line through the real programs. unit/guard_cabinet_test runs every scenario at its real length."""

import json
import os
from pathlib import Path

import pytest

from harness.daemon import Daemon
from harness.process import json_lines, run
from harness.sim import Simulator

CHECKS = {
    "protection_missed",
    "switch_fault",
    "cell_sum_mismatch",
    "sense_wire_loose",
    "probe_open",
    "probe_rising",
    "soc_jump",
    "pack_left_flat",
}
CAPTURES = os.environ.get("BMSD_CAPTURES")


def replay(folder, samples, *options):
    path = folder / "samples.jsonl"
    path.write_text("".join(json.dumps(sample) + "\n" for sample in samples))
    events = json_lines(run("bmsctl", "replay", "--json", *options, path).stdout)
    return {(event["pack"], event["name"]) for event in events if event["name"] in CHECKS}


def test_each_check_has_a_scenario_in_the_list():
    listed = {cabinet["name"]: cabinet["summary"] for cabinet in json_lines(run("bmssim", "--list", "--json").stdout)}
    assert {name.replace("_", "-") for name in CHECKS} <= listed.keys()
    assert all(listed.values())


def test_a_scenario_raises_its_alarm_once_across_a_restart(folder, start):
    sim = start(Simulator("switch-fault"))
    config = {**sim.config(interval="50ms"), "alarms": [{"name": "switch_fault", "delay": "100ms"}]}
    with Daemon(folder, config) as daemon:
        raised = daemon.wait_alarm("switch_fault", pack="faulty", switch="charge", limit=2)
    daemon = start(Daemon(folder, config))
    first = daemon.wait_sample("faulty")["seq"]
    daemon.wait_sample("faulty", lambda sample: sample["seq"] > first + 5)
    assert daemon.alarms() == [raised]
    assert not daemon.logged("raised")


def test_replay_has_the_second_line(folder):
    sample = {"pack": "shed", "current_a": 30, "cells_v": [3.4] * 7 + [3.85]}
    samples = [{**sample, "time": second} for second in range(10)]
    assert replay(folder, samples, "--profile", "jbd-ap21s002") == {("shed", "protection_missed")}


@pytest.mark.skipif(not CAPTURES, reason="BMSD_CAPTURES does not name a folder of captures")
def test_real_boards_raise_nothing_unless_their_numbers_disagree(folder):
    cases = [case for path in Path(CAPTURES).glob("*.json") for case in json.loads(path.read_text())]
    times = [*range(0, 120, 5), 13 * 3600]
    samples = [{**case["expect"], "pack": case["id"], "time": time} for time in times for case in cases]
    (folder / "bare.yaml").write_text("alarms: []\n")

    expected = set()
    for case in cases:
        values = case["expect"]
        if values.get("cells_v") and abs(sum(values["cells_v"]) - values["voltage_v"]) > 1:
            expected.add((case["id"], "cell_sum_mismatch"))
        if "cell_undervoltage" in values.get("protections", []) or min(values.get("cells_v", [3])) < 2.5:
            expected.add((case["id"], "pack_left_flat"))
    assert replay(folder, samples, "--profile", folder / "bare.yaml") == expected
