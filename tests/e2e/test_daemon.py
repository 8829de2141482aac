"""The daemon's life: start, reload, stop, and its control socket."""

import json
import os
import signal
import stat
import termios

import pytest

from harness.daemon import Daemon
from harness.process import run, wait_for
from harness.sim import Simulator

HOT = {"name": "hot", "field": "temperature_max_c", "above": 45, "release": 40, "severity": "warning"}


@pytest.fixture
def sim(start):
    buses = [{"name": name, "packs": [{"name": f"{name}-pack", "protocol": "jbd"}]} for name in "ab"]
    return start(Simulator({"buses": buses}))


@pytest.fixture
def config(sim):
    return sim.config(interval="50ms", timeout="300ms")


def test_polling_only_reads_and_logs_only_changes(folder, start, sim, config):
    daemon = start(Daemon(folder, config))
    for name in ("a-pack", "b-pack"):
        daemon.wait_pack(name, lambda pack: pack["online"] and pack["model"])
    lines = len(daemon.log)
    daemon.wait_sample("a-pack", lambda sample: sample["seq"] > 15)
    assert daemon.log[lines:] in ([], daemon.logged("b-pack: online"))
    requests = sim.requests("a")
    assert all(request.startswith("DD A5 ") for request in requests)
    assert sum(request.startswith("DD A5 05") for request in requests) == 1


def test_silent_pack_goes_offline_and_comes_back_unaided(folder, start, sim, config):
    daemon = start(Daemon(folder, config))
    seq = daemon.wait_sample("a-pack")["seq"]
    sim.fault("a-pack", "silent")
    daemon.wait_alarm("pack_offline", pack="a-pack")
    pack = daemon.pack("a-pack")
    assert (pack["online"], pack["sample"]) == (False, None)
    assert pack["age_s"] > 0 and pack["traffic"]["timeouts"] >= 3
    assert daemon.pack("b-pack")["online"]

    sim.clear("a-pack")
    assert daemon.wait_sample("a-pack")["seq"] > seq
    assert daemon.alarms() == []
    assert len(daemon.logged("a-pack: offline")) == 1


def test_port_that_is_missing_at_the_start_is_picked_up(folder, start, sim, config):
    sim.unplug("a")
    daemon = start(Daemon(folder, config))
    daemon.wait_alarm("pack_offline", pack="a-pack")
    assert "does not exist" in daemon.bus("a")["advice"]
    sim.plug("a")
    daemon.wait_sample("a-pack")
    assert daemon.bus("a")["advice"] is None


def test_reload_keeps_unchanged_buses_and_active_alarms(folder, start, sim, config):
    config["alarms"] = [HOT]
    daemon = start(Daemon(folder, config))
    sim.set("a-pack", probe_1_c=50)
    sim.set("b-pack", probe_1_c=50)
    before = [daemon.wait_alarm("hot", pack=name) for name in ("a-pack", "b-pack")]
    seq = daemon.wait_sample("b-pack")["seq"]

    config["buses"][1]["interval"] = "60ms"
    daemon.reload(config)
    daemon.wait_log("bus b: polling", times=2)
    daemon.wait_sample("b-pack", lambda sample: sample["seq"] > seq + 3)
    assert len(daemon.logged("bus a: polling")) == 1
    assert [alarm["since"] for alarm in daemon.alarms()] == [alarm["since"] for alarm in before]
    assert not daemon.logged("busy") and not daemon.logged("cleared")


def test_reload_frees_the_port_and_the_alarms_of_a_removed_bus(folder, start, sim, config):
    config["alarms"] = [HOT]
    daemon = start(Daemon(folder, config))
    sim.set("b-pack", probe_1_c=50)
    daemon.wait_alarm("hot", pack="b-pack")
    del config["buses"][1]
    daemon.reload(config)
    assert daemon.alarms() == []
    wait_for(lambda: run("bmsctl", "read", "--port", sim.ports["b"], "--protocol", "jbd", status=None).returncode == 0)


def test_bad_file_leaves_the_old_configuration_running(folder, start, config):
    daemon = start(Daemon(folder, config))
    daemon.path.write_text("gateway: test\nbusses: []\n")
    daemon.signal(signal.SIGHUP)
    assert 'bmsd.yaml:2: unknown key "busses" (did you mean "buses"?)' in daemon.wait_log("old configuration")
    seq = daemon.wait_sample("a-pack")["seq"]
    daemon.wait_sample("a-pack", lambda sample: sample["seq"] > seq)


def test_stop_does_not_wait_for_a_time_out(folder, start, sim):
    sim.fault("a", "silent")
    daemon = start(Daemon(folder, sim.config(timeout="60s")))
    wait_for(lambda: sim.requests("a"))
    assert daemon.stop() == 0
    assert not daemon.socket.exists()


@pytest.mark.parametrize("baud, speed", [(9600, termios.B9600), (115200, termios.B115200)])
def test_line_settings_reach_the_port(folder, start, baud, speed):
    ours, theirs = os.openpty()
    bus = {"name": "bus", "port": os.ttyname(theirs), "baud": baud, "parity": "odd", "stop_bits": 2}
    daemon = start(Daemon(folder, {"buses": [{**bus, "packs": [{"name": "pack", "protocol": "jbd"}]}]}))
    daemon.wait_log("polling")
    _, _, control, local, _, output_speed, _ = termios.tcgetattr(theirs)
    os.close(ours)
    os.close(theirs)
    assert output_speed == speed and local == 0
    assert control & termios.PARODD and control & termios.CSTOPB


def test_port_without_direction_control_is_not_used_as_if_it_had_it(folder, start, sim):
    daemon = start(Daemon(folder, sim.config(rs485=True)))
    daemon.wait_log("no kernel RS485 direction control")
    assert sim.requests("a") == []


def test_socket_is_for_owner_and_group_and_outlives_a_kill(folder, start, config):
    daemon = start(Daemon(folder, config))
    assert stat.S_IMODE(daemon.socket.stat().st_mode) == 0o660
    assert "another bmsd" in run("bmsd", "--config", daemon.path, status=1).stderr
    daemon.wait_sample("a-pack")
    daemon.stop(signal.SIGKILL)
    start(Daemon(folder, config)).wait_sample("a-pack")


def test_file_in_the_sockets_place_is_not_removed(folder):
    precious = folder / "precious"
    precious.write_text("data")
    path = folder / "bmsd.yaml"
    path.write_text(f"control_socket: {precious}\nstate_dir: {folder}\nmqtt: {{enabled: false}}\nbuses: []\n")
    assert "is not a socket" in run("bmsd", "--config", path, status=1).stderr
    assert precious.read_text() == "data"


def test_bad_and_idle_clients_disturb_nobody(folder, start, config):
    daemon = start(Daemon(folder, config))
    idle = [start(daemon.connect()) for _ in range(10)]
    idle[0].sendall(b'{"command": ')
    for line, kind in [
        (b"hello\n", "invalid"),
        (b"[]\n", "invalid"),
        (b'{"command": "dance"}\n', "unsupported"),
        (b'{"command": "status", "pack": 5}\n', "invalid"),
        (b'{"command": "status", "pack": "c-pack"}\n', "invalid"),
        (b" " * (1024 * 1024 + 1), "invalid"),
    ]:
        with daemon.connect() as client, client.makefile() as lines:
            client.sendall(line)
            assert json.loads(lines.readline())["error"]["kind"] == kind
    daemon.wait_sample("a-pack")


def test_gateway_without_packs_says_what_to_do(folder, start):
    assert "bmsctl scan" in start(Daemon(folder, {"buses": []})).wait_log("no packs are configured")
