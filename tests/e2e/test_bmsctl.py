"""bmsctl's command line, and read, status and alarms: directly and through the daemon."""

import json
import os
import pty
import re
import subprocess

import pytest

from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import BIN, json_lines, run, wait_for
from harness.sim import Simulator

DIRECT = "--port /dev/null --protocol pace"


@pytest.fixture(autouse=True)
def own_socket(folder, monkeypatch):
    monkeypatch.setenv("BMSD_SOCKET", str(folder / "none.sock"))


@pytest.fixture
def rack(start):
    return start(Simulator("--protocol", "pace", "--addresses", "2-3", "--current", "-20"))


@pytest.fixture
def daemon(start, folder, rack):
    started = start(Daemon(folder, rack.config(interval="50ms", gap="0s", timeout="300ms")))
    for name in ("pack-2", "pack-3"):
        started.wait_sample(name)
    return started


def direct(sim, command, *arguments, **options):
    return run("bmsctl", command, "--port", sim.port, "--protocol", "pace", "--gap", 0, "--listen", "0", *arguments, **options)


def assert_fits(text):
    assert max(map(len, text.splitlines())) <= 80, text


def row(text, name):
    return next(line.split() for line in text.splitlines() if line.startswith(name))


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("", "no command"),
        ("stauts", 'did you mean "status"'),
        ("read --jsno", "did you mean --json"),
        ("read -json", "did you mean --json"),
        ("read --json=yes", "takes no value"),
        ("read --port", "needs a value"),
        ("read --port --json", "needs a value"),
        ("read --seconds 3", "read does not take --seconds"),
        ("read a b", 'unexpected argument "b"'),
        ("read --address 2", "--address needs --port"),
        ("read --trace", "--trace needs --port"),
        ("read --port /dev/null", "bmsctl scan --port /dev/null"),
        ("read --port /dev/null --protocol paec", 'did you mean "pace"'),
        ("read --port /dev/null --protocol jbd-can", "CAN"),
        (f"read {DIRECT} shed", "no pack names"),
        (f"read {DIRECT} --socket x", "not both"),
        (f"read {DIRECT} --map x.yaml", "not both"),
        (f"read {DIRECT} --address 2 --dip 0100", "not both"),
        (f"read {DIRECT} --address 2 --address 3", "twice"),
        (f"read {DIRECT} --address 99", "99"),
        (f"read {DIRECT} --address two", '"two"'),
        (f"read {DIRECT} --baud 9601", "9601"),
        (f"read {DIRECT} --parity mark", "none, even or odd"),
        (f"read {DIRECT} --timeout 500", "like 250ms"),
        (f"read {DIRECT} --modbus-tcp", "tcp://"),
        (f"read {DIRECT} --profile nope", "nope"),
        ("scan", "needs --port"),
        ("scan --port /dev/null --addresses 9-2", "range"),
        ("scan --port /dev/null --protocol pace --addresses 200", "none of those"),
        ("capture --port /dev/null --seconds 0", "above 0"),
    ],
)
def test_wrong_usage_names_its_cause(arguments, cause):
    done = run("bmsctl", *arguments.split(), status=2)
    assert cause in done.stderr
    assert done.stdout == ""


def test_help_explains_every_command_in_80_columns():
    overview = run("bmsctl", "--help").stdout
    assert_fits(overview)
    commands = re.findall(r"^  (\w+) ", overview[overview.index("Commands:"):overview.index("Options")], re.M)
    assert {"read", "status", "alarms", "scan", "capture", "replay"} <= set(commands)
    for command in commands:
        text = run("bmsctl", command, "--help").stdout
        assert text.startswith(f"Usage: bmsctl {command}")
        assert_fits(text)
    assert run("bmsctl", "help", "scan").stdout == run("bmsctl", "-h", "scan").stdout


def test_version_is_text_or_json():
    version = json.loads(run("bmsctl", "--version", "--json").stdout)["version"]
    assert run("bmsctl", "--version").stdout == f"bmsctl {version}\n"


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w", encoding="utf-8") as full:
        done = subprocess.run([BIN / "bmsctl", "--help"], stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, "cannot write" in done.stderr) == (1, True)


def test_missing_daemon_is_no_answer(folder):
    done = run("bmsctl", "status", "--json", status=3)
    assert str(folder / "none.sock") in done.stderr
    assert done.stdout == ""


def test_direct_read_takes_options_on_either_side_and_traces_apart_from_json(rack):
    rack.set("pack-3", cell_7_v=3.456)
    done = run("bmsctl", "--json", f"--port={rack.port}", "--dip", "1100", "read", "--protocol", "PACE", "--trace")
    [sample] = json_lines(done.stdout)
    assert (sample["pack"], sample["seq"], sample["alarms"]) == ("pace-3", 1, [])
    assert (sample["cells_v"][6], sample["state"]) == (3.456, "discharging")
    assert "250346" in done.stderr or "32 35 30 33 34 36" in done.stderr


def test_silent_board_is_no_answer_and_points_to_the_scan(rack):
    done = direct(rack, "read", "--address", 9, "--timeout", "50ms", status=3)
    assert "bmsctl scan" in done.stderr
    assert done.stdout == ""


def test_direct_reading_past_a_limit_alarms_whatever_the_delay(rack):
    rack.set("pack-2", cell_7_v=3.9)
    [alarms] = json_lines(direct(rack, "alarms", "--address", 2, "--profile", "lfp", "--json").stdout)
    wanted = {"name": "cell_overvoltage", "source": "rule", "severity": "critical", "cell": 7, "value": 3.9}
    assert any(wanted.items() <= alarm.items() for alarm in alarms), alarms
    assert "cell 7 at 3.9" in direct(rack, "status", "--address", 2, "--profile", "lfp").stdout
    assert direct(rack, "alarms", "--address", 3, "--profile", "lfp").stdout == "No active alarms.\n"


def test_busy_port_says_to_go_through_the_daemon(rack, daemon):
    assert "use bmsctl without --port" in direct(rack, "read", "--address", 2, status=None).stderr
    assert daemon.pack("pack-2")["traffic"]["bad_frames"] == 0


def test_read_prints_the_same_object_as_mqtt(start, folder, rack):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, {**rack.config(interval="50ms", gap="0s"), "mqtt": broker.config()}))
    subscriber.wait("bms/test/pack/pack-2/state")
    [sample] = daemon.ctl_json("read", "*-2")
    wait_for(lambda: sample in [message.value for message in subscriber.messages("bms/test/pack/pack-2/state")])
    assert "MQTT: connected to 127.0.0.1" in daemon.ctl("status").stdout
    broker.stop()
    wait_for(lambda: "MQTT: not connected" in daemon.ctl("status").stdout)


def test_glob_that_matches_nothing_is_wrong_usage(daemon):
    assert "shed*" in daemon.ctl("read", "shed*", status=2).stderr


def test_offline_pack_is_never_shown_with_values(rack, daemon):
    rack.fault("pack-3", "silent")
    daemon.wait_alarm("pack_offline", pack="pack-3")
    daemon.wait_sample("pack-2")

    done = daemon.ctl("read", "--json", status=3)
    assert [sample["pack"] for sample in json_lines(done.stdout)] == ["pack-2"]
    assert "pack-3 is offline" in done.stderr
    table = daemon.ctl("status").stdout
    assert row(table, "pack-3")[:7] == ["pack-3", "offline"] + ["-"] * 5
    assert row(table, "pack-2")[1] == "discharging"
    assert int(row(table, "  pack-3")[4]) >= 3
    assert daemon.pack("pack-3")["advice"].split()[-1] in table
    assert_fits(table.replace(rack.port, "PORT"))
    assert "Voltage" not in daemon.ctl("status", "pack-3").stdout
    assert row(daemon.ctl("alarms").stdout, "pack-3")[2] == "rule"


def test_status_of_one_pack_shows_cells_switches_identity_and_alarms(rack, daemon):
    rack.set("pack-2", cell_7_v=3.456, protections=["short_circuit"])
    daemon.wait_alarm("short_circuit", pack="pack-2")
    daemon.wait_sample("pack-2", lambda sample: sample["cells_v"][6] == 3.456)
    serial = daemon.wait_pack("pack-2", lambda pack: pack["serial_number"])["serial_number"]
    text = daemon.ctl("status", "pack-2").stdout
    for part in ("7: 3.456 max", "16: ", "charge on", serial, "critical short_circuit", "pace, address 2"):
        assert part in text
    assert_fits(text)


def on_terminal(daemon, **env):
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb") as terminal:
        environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **env}
        subprocess.run([BIN / "bmsctl", "status", "--socket", daemon.socket], stdout=terminal, env=environment, check=True)
        return screen.readline()


def test_colour_is_only_for_a_terminal_without_no_color(daemon):
    assert b"\033[" in on_terminal(daemon)
    assert b"\033" not in on_terminal(daemon, NO_COLOR="1")
    assert "\033" not in daemon.ctl("status", env={"TERM": "xterm"}).stdout


def test_control_characters_never_reach_the_terminal():
    assert "\033" not in run("bmsctl", "\033[2Jread", status=2).stderr
