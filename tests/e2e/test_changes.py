"""The path of a change through bmsctl and bmsd, judged at the simulated board."""

import contextlib
import json
import os
import pty
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import BIN, PATIENCE_S, Process, command_line, wait_for
from harness.sim import Simulator

CHARGE_OFF = {"command": "switch", "switch": "charge", "on": False}
NOBODY, OUTSIDER, ADMINS = 65534, 61001, 61002


def cabinet(*names, protocol="jbd"):
    """A bus for each pack."""
    return {"buses": [{"name": f"{n}-bus", "packs": [{"name": n, "protocol": protocol, "current_a": 0}]} for n in names]}


def serve(start, folder, sim, more=None, **bus_keys):
    daemon = start(Daemon(folder, {**sim.config(**{"interval": "100ms", "gap": "0ms", **bus_keys}), **(more or {})}))
    wait_for(lambda: all(pack["online"] for pack in daemon.status()["packs"]), "every pack")
    return daemon


def is_locked(sim, pack):
    return sim.show(pack)["locked"]["charge"]


def outcomes(results):
    return {result["pack"]: result["outcome"] for result in results}


class Call:
    """A request on the control socket whose answer is read later."""

    def __init__(self, daemon, **request):
        self.socket = daemon.connect()
        self.send(request)
        daemon.status()  # a later request has been answered, so this one has been read

    def send(self, message):
        self.socket.sendall(json.dumps(message).encode() + b"\n")

    def answer(self):
        with self.socket, self.socket.makefile() as lines:
            return next(message for message in map(json.loads, lines) if "progress" not in message)

    def results(self):
        return self.answer()["result"]["results"]


@contextlib.contextmanager
def frozen(sim):
    """Holds every job in its first poll."""
    sim.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        sim.signal(signal.SIGCONT)


class Terminal:
    """bmsctl with a terminal for its input and its questions."""

    def __init__(self, daemon, *words):
        self.master, slave = pty.openpty()
        line = command_line("bmsctl", ["--socket", daemon.socket, *words])
        self.popen = subprocess.Popen(line, stdin=slave, stderr=slave, stdout=subprocess.PIPE, text=True)
        os.close(slave)
        asked = b""
        while b"[y/N]" not in asked:
            asked += os.read(self.master, 1000)

    def descriptors(self):
        return [fd for fd in Path(f"/proc/{self.popen.pid}/fd").iterdir() if int(fd.name) > 2]

    def answer(self, text):
        os.write(self.master, text)
        out = self.popen.communicate(timeout=PATIENCE_S)[0]
        os.close(self.master)
        return self.popen.returncode, out


def test_change_is_carried_out_and_recorded_but_a_dry_run_is_not(start, folder):
    broker = start(Broker())
    events = start(Subscriber(broker, "bms/test/event"))
    sim = start(Simulator(cabinet("a", "b", "other")))
    daemon = serve(start, folder, sim, {"mqtt": broker.config()})

    assert outcomes(daemon.ctl_json("switch", "?", "charge", "off", "--dry-run")) == {"a": "planned", "b": "planned"}
    assert "--yes" in daemon.ctl("switch", "?", "charge", "off", input="y\n", status=4).stderr
    assert not is_locked(sim, "a") and not daemon.logged("switch")

    assert outcomes(daemon.ctl_json("switch", "?", "charge", "off", "--yes")) == {"a": "done", "b": "done"}
    assert [is_locked(sim, pack) for pack in ("a", "b", "other")] == [True, True, False]
    assert daemon.pack("a")["sample"]["charge_enabled"] is False
    event = events.wait("#", lambda event: event["type"] == "change" and event["pack"] == "a")
    assert (event["what"], event["via"], event["outcome"]) == ("switch charge off", "socket", "done")
    assert event["changes"] == [{"name": "charge_enabled", "old": True, "new": False}]
    daemon.wait_log(f"pack a: switch charge off by {event['who']}: done (charge_enabled true -> false)")

    assert outcomes(daemon.ctl_json("switch", "*", "charge", "on", "--yes")) == {
        "a": "done", "b": "done", "other": "unchanged"}  # fmt: skip
    assert not is_locked(sim, "a") and not list((daemon.state_dir / "marks").iterdir())

    sim.set("a", protections=["cell_overvoltage"], charge_enabled=False)
    assert "stays off while the board reports cell_overvoltage" in daemon.ctl(
        "switch", "a", "charge", "on", "--yes", status=1).stderr  # fmt: skip


def test_only_what_was_shown_and_agreed_to_is_carried_out(start, folder):
    sim = start(Simulator(cabinet("a", "b", "late")))
    config = sim.config(interval="100ms")
    daemon = start(Daemon(folder, {"buses": config["buses"][:2]}))

    for refusal in (b"\n", b"no\n", b"\x04"):
        assert Terminal(daemon, "switch", "*", "charge", "off").answer(refusal)[0] == 4
    assert not is_locked(sim, "a")

    terminal = Terminal(daemon, "switch", "*", "charge", "off")
    daemon.reload(config)
    sim.set("b", charge_enabled=False)
    status, out = terminal.answer(b"y\n")
    assert status == 1 and "charge_enabled: on -> off" in out and "no longer as it was shown" in out
    assert [is_locked(sim, pack) for pack in ("a", "b", "late")] == [True, False, False]


@pytest.mark.parametrize("ending", ["interrupted", "the client went away", "bmsd was reloaded", "bmsd is stopping"])
def test_job_is_cancelled_between_steps_and_still_recorded(start, folder, ending):
    sim = start(Simulator(cabinet("a")))
    daemon = serve(start, folder, sim, timeout="60s")
    with frozen(sim):
        calls = [Call(daemon, **CHARGE_OFF, pack="a") for _ in range(2)]
        if ending == "bmsd was reloaded":
            daemon.reload(sim.config(interval="200ms"))
        elif ending == "bmsd is stopping":
            daemon.signal(signal.SIGTERM)
        for call in calls if ending == "interrupted" else []:
            call.send({"cancel": True})
        for call in calls if ending == "the client went away" else []:
            call.socket.close()
        daemon.wait_log(f"cancelled: {ending}")  # the second never left the queue
    daemon.wait_log(f": {ending}: ", times=2)
    if ending != "the client went away":
        assert [outcomes(call.results()) for call in calls] == [{"a": "cancelled"}] * 2
    assert not is_locked(sim, "a")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_signal_ends_a_direct_change_before_its_write(start, number):
    sim = start(Simulator(cabinet("a")))
    line = ["--port", sim.port, "--protocol", "jbd", "--timeout", "60s", "--trace", "--json", "--yes"]
    with frozen(sim):
        ctl = start(Process("bmsctl", *line, "switch", "charge", "off"))
        ctl.wait_log("DD A5")
        ctl.signal(number)
    assert ctl.wait() == 1 and json.loads(ctl.out[0])["outcome"] == "cancelled"
    assert not is_locked(sim, "a")


def test_ctrl_c_through_the_daemon_still_gets_the_result(start, folder):
    sim = start(Simulator(cabinet("a")))
    daemon = serve(start, folder, sim, timeout="60s")
    terminal = Terminal(daemon, "switch", "a", "charge", "off")
    with frozen(sim):
        ahead = Call(daemon, **CHARGE_OFF, pack="a", dry_run=True)
        os.write(terminal.master, b"y\n")
        wait_for(lambda: any(os.readlink(fd).startswith("socket:") for fd in terminal.descriptors()), "the request")
        terminal.popen.send_signal(signal.SIGINT)
        status, out = terminal.answer(b"")
    assert status == 1 and "a: cancelled" in out and "interrupted: not begun" in out
    assert outcomes(ahead.results()) == {"a": "planned"} and not is_locked(sim, "a")


def test_closed_pipe_ends_a_change_before_its_write(start):
    sim = start(Simulator(cabinet("a")))
    reader, writer = os.pipe()
    os.close(reader)
    line = command_line("bmsctl", ["--port", sim.port, "--protocol", "jbd", "switch", "charge", "off", "--yes"])
    assert subprocess.run(line, stdout=writer, timeout=PATIENCE_S, check=False).returncode == 1
    os.close(writer)
    assert not is_locked(sim, "a")


def test_busy_bus_holds_up_no_other_and_its_queue_is_bounded(start, folder):
    slow, quick = start(Simulator(cabinet("slow"))), start(Simulator(cabinet("quick")))
    daemon = start(Daemon(folder, {"buses": slow.config(timeout="60s")["buses"] + quick.config()["buses"]}))
    daemon.wait_sample("slow")
    with frozen(slow):
        calls = [Call(daemon, **CHARGE_OFF, pack="slow", dry_run=True) for _ in range(18)]
        assert "too many commands" in calls.pop().results()[0]["error"]["message"]
        urgent = Call(daemon, **CHARGE_OFF, pack="slow")
        urgent.socket.shutdown(1)  # as socat does; it is still listening
        daemon.ctl("switch", "quick", "charge", "off", "--yes")
        for call in calls[2:]:
            call.socket.close()
    assert outcomes(urgent.results()) == {"slow": "done"}
    assert [outcomes(call.results())["slow"] for call in calls[:2]] == ["planned", "unchanged"]


def test_closed_port_or_another_master_fails_the_job(start, folder):
    gone = start(Simulator(cabinet("gone")))
    taken = start(Simulator("--protocol", "pace", "--addresses", "2", "--master", "100ms"))
    gone.unplug("gone-bus")
    daemon = start(Daemon(folder, {"buses": gone.config()["buses"] + taken.config(listen_only=False)["buses"]}))
    port, master = daemon.ctl_json("switch", "*", "charge", "off", "--yes", status=1)
    assert port["error"]["kind"] == "link" and "another master" in master["error"]["message"]
    assert taken.show("bus")["bytes_received"] == 0
    daemon.wait_log("switch charge off", times=2)


def test_malformed_requests_change_nothing(start, folder):
    sim = start(Simulator(cabinet("a")))
    daemon = serve(start, folder, sim)
    for wrong in ({"pack": None}, {"pack": "b"}, {"on": 0}, {"dry_run": "true"}, {"only": "a"}, {"only": [{}]}):
        assert Call(daemon, **{**CHARGE_OFF, "pack": "a", **wrong}).answer()["error"]["kind"] == "invalid", wrong
    for words in (["a", "charge"], ["a", "both", "off"], ["a", "charge", "0"]):
        daemon.ctl("switch", *words, "--yes", status=2)
    daemon.ctl("shutdown", "--yes", status=2)
    assert not is_locked(sim, "a") and not sim.show("a")["powered_down"]


def test_pack_shut_down_on_purpose_is_not_lost(start, folder):
    broker = start(Broker())
    messages = start(Subscriber(broker))
    sim = start(Simulator(cabinet("a", "lost")))
    more = {"mqtt": broker.config(), "alarms": [{"name": "pack_offline", "delay": "0s"}]}
    daemon = serve(start, folder, sim, more, timeout="300ms")

    sim.set("a", current_a=-20)
    assert "discharging at 20 A" in daemon.ctl("shutdown", "a", "--yes", status=4).stderr
    assert messages.wait("bms/test/event", lambda event: event["type"] == "change")["outcome"] == "refused"
    sim.set("a", current_a=0)
    assert "only a charger" in daemon.ctl("shutdown", "a", "--storage", "--yes").stdout
    assert sim.show("a")["powered_down"] and sim.show("a")["storage"]
    messages.wait("bms/test/pack/a/info", lambda info: info["shut_down"])
    assert "shut down on purpose" in daemon.ctl("shutdown", "a", "--dry-run", status=3).stderr
    daemon.stop()
    assert not daemon.logged("pack_offline")

    sim.fault("lost", "silent")
    daemon = start(Daemon(folder, daemon.config))
    daemon.wait_alarm("pack_offline", pack="lost")
    pack = daemon.wait_pack("a", lambda pack: pack["traffic"]["timeouts"] >= 3)
    assert (pack["shut_down"], pack["online"], pack["alarms"]) == (True, False, [])
    assert "shut down" in daemon.ctl("status", status=None).stdout

    sim.set("a", current_a=5)  # a charger
    daemon.wait_pack("a", lambda pack: pack["online"] and not pack["shut_down"])
    messages.wait("bms/test/pack/a/info", lambda info: not info["shut_down"])
    sim.fault("a", "silent")
    daemon.wait_alarm("pack_offline", pack="a")


def test_neighbours_are_polled_while_a_shutdown_is_confirmed(start, folder):
    packs = [{"name": "rack-{address}", "protocol": "pace", "addresses": "2-3", "current_a": 0}]
    sim = start(Simulator({"buses": [{"name": "bus", "packs": packs}]}))
    daemon = serve(start, folder, sim, timeout="300ms")
    call = Call(daemon, command="shutdown", pack="rack-3")
    wait_for(lambda: sim.show("rack-3")["powered_down"])
    seq = daemon.wait_sample("rack-2")["seq"]
    daemon.wait_sample("rack-2", lambda sample: sample["seq"] > seq + 1)
    assert not daemon.logged("shutdown by")
    assert outcomes(call.results()) == {"rack-3": "done"} and not sim.show("rack-2")["powered_down"]


def test_board_that_answers_while_off_is_shown_as_shut_down(start, folder):
    sim = start(Simulator(cabinet("a", protocol="seplos")))
    daemon = serve(start, folder, sim)
    assert outcomes(daemon.ctl_json("shutdown", "a", "--yes")) == {"a": "done"}
    seq = daemon.wait_sample("a")["seq"]
    assert daemon.wait_sample("a", lambda sample: sample["seq"] > seq + 1) and daemon.pack("a")["shut_down"]
    assert outcomes(daemon.ctl_json("shutdown", "a", "--yes")) == {"a": "unchanged"}


@pytest.mark.parametrize("accident", ["killed", "unplugged"])
def test_board_left_in_its_write_mode_is_recovered(start, folder, accident):
    sim = start(Simulator(cabinet("a")))
    daemon = serve(start, folder, sim, timeout="60s")
    sim.fault("a", "late", delay="200ms")
    call = Call(daemon, command="param", operation="list", pack="a")
    wait_for(lambda: sim.show("a")["factory_mode"], "factory mode")
    if accident == "killed":
        daemon.stop(signal.SIGKILL)
        call.socket.close()
    else:
        sim.unplug("a-bus")
        assert "may still be in its write mode" in call.results()[0]["warnings"][0]
    assert sim.show("a")["factory_mode"]
    assert json.loads((daemon.state_dir / "marks" / "a.write-mode").read_text())["version"] == 1

    sim.clear("a")
    if accident == "killed":
        daemon = start(Daemon(folder, daemon.config))
    else:
        sim.plug("a-bus")
    daemon.wait_log("pack a: leave the write mode without saving by bmsd: done")
    board = sim.show("a")
    assert (board["factory_mode"], board["saves"]) == (False, 0)
    assert not list((daemon.state_dir / "marks").iterdir())


def test_marks_that_are_not_understood_cause_no_write_and_silence_no_alarm(start, folder):
    sim = start(Simulator(cabinet("a", "b")))
    marks = folder / "state" / "marks"
    marks.mkdir(parents=True)
    (marks / "a.write-mode").write_text('{"version": 1, "protocol": "pace", "address": 2}')
    (marks / "b.shut-down").write_text('{"version": 2, "protocol": "jbd", "address": -1}')
    sim.fault("b", "silent")
    daemon = start(Daemon(folder, sim.config(interval="50ms")))
    daemon.wait_log("ignoring", times=2)
    daemon.wait_sample("a", lambda sample: sample["seq"] > 2)
    assert not daemon.pack("b")["shut_down"]
    assert all(request.startswith("DD A5") for request in sim.requests("a-bus"))


def test_state_dir_that_cannot_be_written_stops_no_switch(start, folder):
    sim = start(Simulator(cabinet("a")))
    daemon = serve(start, folder, sim)
    daemon.state_dir.mkdir(exist_ok=True)
    (daemon.state_dir / "marks").write_text("")
    daemon.ctl("switch", "a", "charge", "off", "--yes")
    assert is_locked(sim, "a") and daemon.wait_log("would not outlast a restart")


@pytest.mark.parametrize("key", ["read_only", "listen_only"])
def test_bus_can_forbid_every_change(start, folder, key):
    sim = start(Simulator(cabinet("a", protocol="pace")))
    daemon = start(Daemon(folder, sim.config(**{key: True})))
    for words in (["switch", "a", "charge", "off"], ["shutdown", "a"]):
        assert key in daemon.ctl(*words, "--yes", "--force", status=4).stderr
    daemon.wait_log("refused", times=2)
    assert not is_locked(sim, "a") and not sim.show("a")["powered_down"]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")
def test_changes_are_for_root_the_daemons_user_and_the_control_group(start, folder):
    sim = start(Simulator({"buses": [{**cabinet("a")["buses"][0], "tcp": "127.0.0.1:0"}]}))
    os.chown(folder, NOBODY, NOBODY)
    folder.chmod(0o755)
    for program in ("bmsd", "bmsctl"):  # the build tree may be closed to others
        shutil.copy(BIN / program, folder)
    config = {**sim.config(interval="100ms"), "control_group": str(ADMINS)}
    daemon = start(Daemon(folder, config, executable=folder / "bmsd", user=NOBODY, group=NOBODY, extra_groups=[]))

    def as_user(uid, gid, groups, *words):
        line = [folder / "bmsctl", "--socket", daemon.socket, *words]
        return subprocess.run(line, user=uid, group=gid, extra_groups=groups, capture_output=True, text=True, check=False)

    def may_change(*user):
        done = as_user(*user, "switch", "a", "charge", "off", "--yes")
        assert done.returncode == (0 if is_locked(sim, "a") else 4), done.stderr
        daemon.ctl("switch", "a", "charge", "on", "--yes")
        return done.returncode == 0

    daemon.wait_sample("a")
    assert as_user(OUTSIDER, OUTSIDER, [], "read").returncode == 4
    assert as_user(OUTSIDER, OUTSIDER, [NOBODY], "read").returncode == 0
    assert not may_change(OUTSIDER, OUTSIDER, [NOBODY])
    daemon.wait_log(f"switch charge off by uid {OUTSIDER}: refused")
    assert may_change(0, 0, []) and may_change(NOBODY, OUTSIDER, [])
    assert may_change(OUTSIDER, ADMINS, [NOBODY])
    assert may_change(OUTSIDER, NOBODY, [*range(50000, 50100), ADMINS])

    daemon.reload({**config, "control_group": "no-such-group"})
    daemon.wait_log('there is no group "no-such-group"')
    assert not may_change(OUTSIDER, 0, [NOBODY, ADMINS])
