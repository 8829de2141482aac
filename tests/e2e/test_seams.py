"""Where features meet: commands with alarms and banks, and reloads and restarts with whatever is under way."""

import json
import shutil
import signal

from harness.daemon import Daemon
from harness.process import BIN, run, wait_for
from harness.sim import Simulator

QUICK = {"interval": "50ms", "gap": "0ms"}
HOT = {"name": "hot", "field": "temperature_max_c", "above": 45}
MISSING_AT_ONCE = {"name": "pack_missing", "delay": "0s"}


def bank(*names, **keys):
    return {"speed": 0, "buses": [
        {"name": f"{name}-bus", "packs": [{"name": name, "protocol": "jbd", "bank": "main", **keys}]} for name in names]}


def alarm_events(daemon):
    rows = daemon.call(command="events")["rows"]
    return [(event["name"], event["state"]) for event in rows if event["type"] == "alarm"]


def send(daemon, **request):
    client = daemon.connect()
    client.sendall(json.dumps(request).encode() + b"\n")
    return client


def test_a_command_that_holds_the_bus_makes_samples_stale_but_loses_no_pack(start, folder):
    sim = start(Simulator(bank("a", "b")))
    config = {**sim.config(interval="50ms"), "alarms": [MISSING_AT_ONCE]}
    config["buses"][0]["gap"] = "300ms"  # at which its registers take longer than a sample stays live
    daemon = start(Daemon(folder, config))
    daemon.wait_sample("a")

    with send(daemon, command="param", operation="list", pack="a"):
        held = daemon.wait_pack("a", lambda pack: not pack["online"])
        wait_for(lambda: daemon.status()["banks"][0]["sample"]["missing"] == ["a"])
        assert held["sample"] is None and "busy" in held["advice"] and "asleep" not in held["advice"]
        assert alarm_events(daemon) == []
        daemon.signal(signal.SIGKILL)  # which spares the rest of the command


def test_a_pack_shut_down_on_purpose_is_not_missing_from_its_bank(start, folder):
    sim = start(Simulator(bank("a", "b")))
    marks = folder / "state" / "marks"
    marks.mkdir(parents=True)
    (marks / "b.shut-down").write_text(json.dumps({"version": 1, "protocol": "jbd", "address": -1}))
    sim.set("b", awake=False)
    daemon = start(Daemon(folder, {**sim.config(**QUICK), "alarms": [MISSING_AT_ONCE]}))

    status = wait_for(lambda: (found := daemon.status()["banks"][0])["sample"] and found)
    sample = status["sample"]
    assert (status["missing"], status["shut_down"], status["alarms"]) == ([], ["b"], [])
    assert (sample["missing"], sample["packs_missing"], sample["left_out"], sample["packs_online"]) == ([], 0, ["b"], 1)
    shown = daemon.ctl("status", status=None).stdout
    assert "1/2" in shown and "missing" not in shown


def test_alarms_of_every_origin_outlast_a_crash_and_still_clear(start, folder):
    sim = start(Simulator(bank("a", "b")))
    rules = [HOT, MISSING_AT_ONCE, {"name": "probe_open", "delay": "0s", "release_after": "0s"}]
    config = {**sim.config(**QUICK), "alarms": rules}
    names = ["hot", "pack_missing", "pack_offline", "probe_open", "short_circuit"]
    sim.set("a", probe_2_c=50, protections=["short_circuit"])
    sim.fault("a", "open_probe")
    sim.unplug("b-bus")
    with Daemon(folder, config) as daemon:
        wait_for(lambda: len(alarm_events(daemon)) == len(names), daemon.alarms)
        before = daemon.alarms()
        daemon.signal(signal.SIGKILL)
        daemon.wait()

    daemon = start(Daemon(folder, config))
    wait_for(lambda: daemon.status()["banks"][0]["sample"])
    assert daemon.alarms() == before
    sim.set("a", probe_2_c=None, protections=[])
    sim.clear("a")
    sim.plug("b-bus")
    wait_for(lambda: not daemon.alarms(), daemon.alarms)
    assert sorted(alarm_events(daemon)) == [(name, state) for name in names for state in ("cleared", "raised")]


def test_packs_may_leave_the_configuration_while_they_are_worked_on(start, folder):
    sim = start(Simulator(bank("a", "b", "c", probe_1_c=50)))
    whole = {**sim.config(interval="50ms"), "alarms": [HOT], "actions": [{"alarms": "hot", "open": "charge"}]}
    daemon = start(Daemon(folder, whole))
    with send(daemon, command="param", operation="list", pack="*") as job, send(daemon, command="samples") as feed:
        wait_for(lambda: len(daemon.alarms()) >= 3, daemon.alarms)
        with send(daemon, command="history", bank="main") as query:
            lone = {"name": "c", "protocol": "jbd"}
            daemon.reload({**whole, "buses": [{**whole["buses"][2], "packs": [lone]}]})
            assert json.loads(query.makefile().readline())
        results = next(message for message in map(json.loads, job.makefile()) if "result" in message)["result"]
        assert [result["pack"] for result in results["results"]] == ["a", "b", "c"]
        daemon.reload(whole)
        assert any(json.loads(line)["progress"].get("bank") == "main" for line in feed.makefile())
    wait_for(lambda: all(sim.show(name)["locked"]["charge"] for name in "abc"))


def test_every_board_that_tells_of_its_limiter_is_heard(start, folder):
    names = ["jbd", "jbd-up", "seplos", "pace-modbus", "seplos-modbus"]
    sim = start(Simulator({"buses": [{"name": f"{name}-bus", "packs": [{"name": name, "protocol": name}]} for name in names]}))
    daemon = start(Daemon(folder, sim.config(**QUICK)))
    for name in names:
        assert not daemon.wait_sample(name).get("charge_limiter_on")
        sim.set(name, charge_limiter_on=True)
    for name in names:
        daemon.wait_sample(name, lambda sample: sample.get("charge_limiter_on"))


def test_a_trace_does_not_show_the_boards_password(start, folder):
    sim = start(Simulator("--protocol", "jbd", "--variant", "password"))
    sim.fault("bus", "echo")
    trace = run("bmsctl", "param", "get", "cell_overvoltage.trip_v", "--port", sim.port, "--protocol", "jbd", "--gap",
                "0ms", "--password", "123456", "--trace", env={"XDG_STATE_HOME": str(folder)}).stderr
    digits = "01 02 03 04 05 06"
    assert any(digits in request for request in sim.requests())
    assert "DD 5A 00 02 56 78" in trace and digits not in trace


def test_a_program_that_was_copied_without_its_profiles_says_where_it_looked(folder):
    copy = shutil.copy(BIN / "bmsctl", folder)
    assert "share/bmsd/profiles is missing" in run(copy, "replay", "--profile", "lfp", "-", status=2).stderr


def test_daly_over_can_is_not_switched(start, folder):
    config = {"buses": [{"name": "can", "port": "can:bmsd-absent", "packs": [{"name": "pack", "protocol": "daly-can"}]}]}
    daemon = start(Daemon(folder, config))
    assert "no known command" in daemon.ctl("switch", "pack", "charge", "off", "--yes", status=4).stderr
