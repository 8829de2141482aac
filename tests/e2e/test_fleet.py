"""Three gateways on one broker that enforces the shipped ACL, judged at the simulated boards."""

import contextlib
import json
import os
import pty
import signal
import subprocess
import uuid
from datetime import datetime, timedelta, timezone

import pytest

from harness.broker import Authority, Broker, Subscriber
from harness.daemon import Daemon
from harness.process import PATIENCE_S, ROOT, Process, command_line, json_lines, run, wait_for
from harness.sim import Simulator
from test_mqtt_login import OldBroker

EXAMPLES = ROOT / "config" / "mosquitto"
NAMES = ["north-1", "north-2", "south-1"]
EVERYTHING = ["param", "switch", "shutdown"]
CHARGE_OFF = {"command": "switch", "pack": "shed", "switch": "charge", "on": False}
SWITCH = ["switch", "shed", "charge", "off"]
TRIP = "cell_overvoltage.trip_v"


def command(seconds=120, **keys):
    expires = datetime.now(timezone.utc) + timedelta(seconds=seconds)
    return {"id": uuid.uuid4().hex, "expires": expires.isoformat(), **CHARGE_OFF, **keys}


@contextlib.contextmanager
def frozen(process):
    process.signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        process.signal(signal.SIGCONT)


class Fleet:
    """Each gateway has one pack, "shed", which the simulator knows by the gateway's name."""

    def __init__(self, start, folder, **broker_keys):
        self.start, self.folder, self.daemons = start, folder, {}
        self.password = folder / "password"
        self.password.write_text("secret\n")
        acl = (EXAMPLES / "acl").read_text() + "\nuser reader\ntopic read bms/#\n"
        users = [*NAMES, "viewer", "operator", "reader"]
        self.broker = start(Broker(passwords=dict.fromkeys(users, "secret"), acl=acl, **broker_keys))
        self.sim = start(Simulator({"buses": [
            {"name": f"{name}-bus", "packs": [{"name": name, "protocol": "jbd", "current_a": 0}]} for name in NAMES]}))
        self.operator = self.log_in("operator")

    def log_in(self, user):
        return self.start(Subscriber(self.broker, "bms/#", login=(user, "secret")))

    def add(self, name, commands=(), mqtt=None, **bus_keys):
        mqtt = mqtt or self.broker.config(username=name, password_file=str(self.password))
        bus = {"name": "bus", "port": self.sim.ports[f"{name}-bus"], "interval": "200ms", "gap": "0ms",
               "packs": [{"name": "shed", "protocol": "jbd", "profile": "lfp"}], **bus_keys}
        config = {"gateway": name, "mqtt": {**mqtt, "commands": list(commands)}, "buses": [bus]}
        self.daemons[name] = self.start(Daemon(self.folder / name, config))
        self.operator.wait(f"bms/{name}/status", "online")
        self.daemons[name].wait_sample("shed")
        return self.daemons[name]

    def add_all(self, commands=()):
        for name in NAMES:
            self.add(name, commands)

    def words(self, glob, *words, user="operator", wait=f"{PATIENCE_S:g}s"):
        return ["--broker", f"{self.broker.host}:{self.broker.port}", "--gateway", glob, "--username", user,
                "--password-file", self.password, "--wait", wait, *words]

    def ctl(self, glob, *words, status=0, **keys):
        return run("bmsctl", *self.words(glob, *words, **keys), status=status)

    def by_gateway(self, glob, *words, **keys):
        return {line["gateway"]: line for line in json_lines(self.ctl(glob, *words, "--json", **keys).stdout)}

    def answer(self, name, message):
        return self.operator.wait(f"bms/{name}/reply", lambda r: r["id"] == message["id"] and "progress" not in r)

    def send(self, name, message, text=None, retain=False):
        self.operator.publish(f"bms/{name}/command", text or json.dumps(message), retain)
        return self.answer(name, message)

    def refusal(self, name, message, **keys):
        return self.send(name, message, **keys)["error"]["message"]

    def locked(self):
        return [name for name in NAMES if self.sim.show(name)["locked"]["charge"]]


@pytest.fixture
def fleet(start, folder):
    return Fleet(start, folder)


def wait_for_question(master, slave):
    os.close(slave)
    asked = b""
    while b"[y/N]" not in asked:
        asked += os.read(master, 1000)
    return asked


def outcomes(results):
    return {gateway: result["outcome"] for gateway, result in results.items()}


@pytest.mark.parametrize("user", ["viewer", "reader"])
def test_status_and_alarms_need_no_commands_and_never_show_stale_as_live(fleet, user):
    fleet.sim.set("north-2", soc_percent=42, protections=["short_circuit"])
    fleet.add_all()
    fleet.daemons["north-2"].wait_alarm("short_circuit")

    status = fleet.by_gateway("*", "status", user=user)
    assert list(status) == NAMES
    assert status["north-2"]["packs"][0]["sample"]["soc_percent"] == 42
    assert "north-2/shed" in fleet.ctl("*", "status", user=user).stdout
    alarms = fleet.by_gateway("north-*", "alarms", user=user)
    assert {name: [a["name"] for a in line["alarms"]] for name, line in alarms.items()} == {
        "north-1": [], "north-2": ["short_circuit"]}
    assert fleet.by_gateway("north-2", "read", user=user)["north-2"]["soc_percent"] == 42

    fleet.daemons["south-1"].stop(signal.SIGKILL)
    fleet.operator.wait("bms/south-1/status", "offline")
    status = fleet.by_gateway("*", "status", user=user, status=3)
    assert [line["answered"] for line in status.values()] == [True, True, False]
    assert "offline" in status["south-1"]["error"]["message"] and "packs" not in status["south-1"]
    with frozen(fleet.daemons["north-1"]):  # its retained topics still say that all is well
        done = fleet.ctl("north-1", "alarms", user=user, wait="500ms", status=3)
    assert done.stdout == ""


def test_change_reaches_the_matching_gateways_and_names_who_asked(fleet):
    fleet.add_all(EVERYTHING)
    assert outcomes(fleet.by_gateway("*", *SWITCH, "--dry-run")) == dict.fromkeys(NAMES, "planned")
    assert "give --yes" in fleet.ctl("*", *SWITCH, status=4).stderr
    assert fleet.locked() == []

    assert outcomes(fleet.by_gateway("north-*", *SWITCH, "--yes")) == {"north-1": "done", "north-2": "done"}
    assert fleet.locked() == ["north-1", "north-2"]
    event = fleet.operator.wait("bms/north-1/event", lambda event: event["type"] == "change")
    assert event["via"] == "mqtt" and event["who"].endswith(" as operator")

    fleet.ctl("south-1", "param", "set", "shed", f"{TRIP}=3.62", "--yes")
    assert "3.62" in fleet.daemons["south-1"].ctl("param", "get", "shed", TRIP).stdout
    wanted = fleet.folder / "wanted.yaml"
    wanted.write_text(fleet.daemons["south-1"].ctl("param", "dump", "shed").stdout)
    assert "2 packs differ" in fleet.ctl("*", "param", "diff", "shed", wanted, status=1).stderr
    assert outcomes(fleet.by_gateway("*", "param", "apply", "shed", wanted, "--yes")) == {
        "north-1": "done", "north-2": "done", "south-1": "unchanged"}
    fleet.ctl("*", "param", "diff", "shed", wanted)


def test_shutdown_outlasts_the_wait_while_the_gateway_works_on_it(fleet):
    daemon = fleet.add("north-1", ["shutdown"])
    assert outcomes(fleet.by_gateway("*", "shutdown", "shed", "--yes", wait="4s")) == {"north-1": "done"}
    assert daemon.pack("shed")["shut_down"]


def test_question_is_asked_once_for_the_fleet(fleet):
    fleet.add_all(["switch"])
    master, slave = pty.openpty()
    line = command_line("bmsctl", fleet.words("north-*", *SWITCH))
    with subprocess.Popen(line, stdin=slave, stderr=slave, stdout=subprocess.PIPE) as ctl:
        asked = wait_for_question(master, slave)
        before = fleet.locked()
        os.write(master, b"y\n")
        shown = ctl.communicate(timeout=PATIENCE_S)[0]
    os.close(master)
    assert b"on 2 packs" in asked and b"north-2/shed: planned" in shown
    assert (before, ctl.returncode, fleet.locked()) == ([], 0, ["north-1", "north-2"])


def test_each_gateway_takes_only_what_it_lists(fleet):
    closed = fleet.add("north-1")
    fleet.add("north-2", ["param-read"])
    fleet.add("south-1", ["switch"])
    results = fleet.by_gateway("*", *SWITCH, "--yes", status=1)
    assert outcomes(results) == {"north-1": "refused", "north-2": "refused", "south-1": "done"}
    assert "mqtt.commands" in results["north-1"]["error"]["message"]
    assert fleet.locked() == ["south-1"]
    assert fleet.operator.wait("bms/north-1/event", lambda event: event["type"] == "change")["outcome"] == "refused"

    assert outcomes(fleet.by_gateway("*", "param", "get", "shed", TRIP, status=4)) == {
        "north-1": "refused", "north-2": "done", "south-1": "refused"}
    fleet.ctl("*", "param", "set", "shed", f"{TRIP}=3.62", "--yes", status=4)
    fleet.ctl("*", "shutdown", "shed", "--yes", status=4)
    assert "never taken" in fleet.refusal("south-1", command(command="upgrade"))

    closed.reload({**closed.config, "gateway": "north-1", "mqtt": {**closed.config["mqtt"], "commands": ["switch"]}})
    fleet.ctl("north-1", *SWITCH, "--yes")
    assert fleet.locked() == ["north-1", "south-1"]


def test_offline_and_silent_gateways_are_listed_and_left_alone(fleet):
    fleet.add_all(["switch"])
    fleet.daemons["north-1"].stop()
    results = fleet.by_gateway("north-*", *SWITCH, "--yes", status=1)
    assert outcomes(results) == {"north-1": "failed", "north-2": "done"}
    assert "offline" in results["north-1"]["error"]["message"]
    with frozen(fleet.daemons["south-1"]):
        assert "south-1: failed" in fleet.ctl("south-1", *SWITCH, "--yes", wait="2s", status=3).stdout
    fleet.ctl("south-1", *SWITCH, "--dry-run")
    assert fleet.locked() == ["north-2"]
    assert "no gateway matches" in fleet.ctl("west-*", "status", status=3).stderr


def test_acl_lets_neither_a_viewer_nor_a_gateway_command_or_impersonate(fleet):
    daemon = fleet.add("north-1", EVERYTHING)
    assert "denied publishing" in fleet.ctl("*", *SWITCH, "--yes", user="viewer", status=4).stderr
    neighbour, viewer = fleet.log_in("north-2"), fleet.log_in("viewer")
    for user in neighbour, viewer:
        user.publish("bms/north-1/command", json.dumps(command()))
        user.publish("bms/north-1/status", "offline", retain=True)
        user.publish("bms/viewer/status", "online", retain=True)
    disguised = command()
    viewer.publish("bms/north-1/query", json.dumps(disguised))
    assert "only status and alarms" in fleet.answer("north-1", disguised)["error"]["message"]

    assert list(fleet.by_gateway("*", "status")) == ["north-1"]
    assert daemon.status()["remote"] == {"taken": 1, "refused": 1, "repeated": 0}
    assert fleet.locked() == [] and neighbour.messages() == []


def test_retained_expired_and_malformed_commands_are_never_carried_out(fleet):
    early = command()
    fleet.operator.publish("bms/north-1/command", json.dumps(early), retain=True)
    fleet.add("north-1", EVERYTHING)
    assert "retained" in fleet.answer("north-1", early)["error"]["message"]
    assert "retained" in fleet.refusal("north-1", command(), retain=True)
    assert "expired" in fleet.refusal("north-1", command(-1))
    assert "check both clocks" in fleet.refusal("north-1", command(3600))
    assert "dry_run" in fleet.refusal("north-1", command(dryrun=True))
    assert '"on"' in fleet.refusal("north-1", command(on="no"))
    assert "bytes" in fleet.refusal("north-1", command(who="x" * 200_000))
    torn = command()
    assert "not JSON" in fleet.refusal("north-1", torn, text=json.dumps(torn)[:-1])
    assert fleet.locked() == []
    assert fleet.operator.wait("bms/north-1/event", lambda e: e["type"] == "command_refused")["id"] == early["id"]


def test_repeat_is_not_carried_out_even_after_a_crash(fleet):
    daemon = fleet.add("north-1", ["switch"])
    message = command()
    first = fleet.send("north-1", message)
    assert fleet.locked() == ["north-1"]
    daemon.ctl("switch", "shed", "charge", "on", "--yes")
    assert fleet.send("north-1", message) == {**first, "repeat": True}

    daemon.stop(signal.SIGKILL)
    fleet.add("north-1", ["switch"])
    assert "taken before" in fleet.refusal("north-1", message)
    assert fleet.locked() == []


def test_command_that_expires_or_is_cancelled_in_the_queue_is_not_carried_out(fleet):
    fleet.add("north-1", ["switch"], timeout="10s")
    ahead, late, withdrawn = command(dry_run=True), command(3), command()
    with frozen(fleet.sim):
        for message in ahead, withdrawn, {"id": withdrawn["id"], "cancel": True}:
            fleet.operator.publish("bms/north-1/command", json.dumps(message))
        assert fleet.answer("north-1", withdrawn)["result"]["results"][0]["outcome"] == "cancelled"
        assert "expired" in json.dumps(fleet.send("north-1", late))
    fleet.ctl("north-1", *SWITCH, "--dry-run")
    assert fleet.locked() == []


def test_gateway_that_dies_in_mid_change_leaves_the_result_unknown(fleet, start):
    daemon = fleet.add("north-1", ["shutdown"])
    ctl = start(Process("bmsctl", *fleet.words("*", "shutdown", "shed", "--yes", "--json")))
    real = fleet.operator.wait("bms/north-1/command", lambda message: "only" in message)
    fleet.operator.wait("bms/north-1/reply", lambda reply: reply["id"] == real["id"])
    daemon.stop(signal.SIGKILL)
    assert ctl.wait() == 3
    result = json.loads(ctl.out[0])
    assert result["pack"] == "shed" and "is not known" in result["error"]["message"]


@pytest.mark.parametrize("ended", ["bmsctl", "bmsd"])
def test_interrupt_or_stop_cancels_a_change_that_waits(fleet, start, ended):
    daemon = fleet.add("north-1", ["switch"], timeout="30s")
    master, slave = pty.openpty()
    ctl = start(subprocess.Popen(command_line("bmsctl", fleet.words("*", *SWITCH)), stdin=slave, stderr=slave,
                                 stdout=subprocess.PIPE, text=True))
    wait_for_question(master, slave)
    with frozen(fleet.sim):
        ahead = command(dry_run=True)
        fleet.operator.publish("bms/north-1/command", json.dumps(ahead))
        os.write(master, b"y\n")
        fleet.operator.wait("bms/north-1/reply", lambda reply: reply["id"] == ahead["id"])
        fleet.operator.wait("bms/north-1/reply", lambda reply: reply["id"] != ahead["id"])
        (ctl if ended == "bmsctl" else daemon.popen).send_signal(signal.SIGINT)
        shown = ctl.communicate(timeout=PATIENCE_S)[0]
    os.close(master)
    assert (ctl.returncode, fleet.locked()) == (1, []) and "north-1/shed: cancelled" in shown


def test_broker_that_hides_the_retained_flag_gets_no_changes_through(fleet, start):
    old = start(OldBroker(fleet.broker, b""))
    login = {"username": "north-1", "password_file": str(fleet.password)}
    fleet.add("north-1", EVERYTHING, mqtt=fleet.broker.config(port=old.server_address[1], **login))
    assert "MQTT 5" in fleet.refusal("north-1", command(), retain=True)
    assert "MQTT 5" in fleet.ctl("*", *SWITCH, "--yes", status=4).stderr
    fleet.ctl("*", "param", "get", "shed", TRIP)
    assert fleet.locked() == []


def test_flood_of_refusals_makes_few_events_and_shuts_nobody_out(fleet):
    daemon = fleet.add("north-1", ["switch"])
    flood = [command(-1) if i % 2 else {**command(), "command": "nonsense"} for i in range(1000)]
    run("mosquitto_pub", "-h", fleet.broker.host, "-p", fleet.broker.port, "-u", "operator", "-P", "secret",
        "-q", 1, "-t", "bms/north-1/command", "-l", input="".join(json.dumps(m) + "\n" for m in flood))
    wait_for(lambda: (s := daemon.status())["remote"]["refused"] == 1000 and s["mqtt"]["pending"] < 10, "the flood")
    fleet.ctl("north-1", *SWITCH, "--yes")
    assert fleet.locked() == ["north-1"]
    assert 32 <= len(daemon.logged("refused a command")) <= 35


def test_shipped_bridge_carries_commands_and_keeps_a_retained_one_retained(fleet, start):
    example = (EXAMPLES / "bridge.conf").read_text().replace("cabinet-07", "north-1").replace("change-me", "secret")
    example = example.replace("broker.example.net:8883", f"{fleet.broker.host}:{fleet.broker.port}")
    local = start(Broker(settings=[line for line in example.splitlines() if "cafile" not in line]))
    fleet.add("north-1", ["switch"], mqtt=local.config())

    stored = command()
    assert "retained" in fleet.refusal("north-1", stored, retain=True)
    local.stop()
    assert not fleet.by_gateway("*", "status", wait="2s", status=3)["north-1"]["answered"]
    local.start()  # the bridge fetches the retained command again
    assert "retained" in fleet.answer("north-1", stored)["error"]["message"]
    assert fleet.locked() == []

    assert fleet.by_gateway("*", "status", user="viewer")["north-1"]["packs"][0]["online"]
    fleet.ctl("*", *SWITCH, "--yes")
    assert fleet.locked() == ["north-1"]


def test_tls_and_a_prefix_that_a_reload_has_changed(start, folder):
    authority = Authority(folder)
    cert, key = authority.issue("client")
    broker = start(Broker(tls=authority.issue("broker"), client_ca=authority.cert))
    watcher = start(Subscriber(broker, ca=authority.cert, cert=(cert, key)))
    sim = start(Simulator("--protocol", "jbd"))
    mqtt = broker.config(tls={"ca_file": str(authority.cert), "cert_file": str(cert), "key_file": str(key)})
    daemon = start(Daemon(folder, {**sim.config(), "mqtt": mqtt}))
    daemon.reload({**sim.config(), "mqtt": {**mqtt, "prefix": "site/bms"}})
    watcher.wait("site/bms/test/status", "online")

    words = ["--broker", f"{broker.host}:{broker.port}", "--gateway", "*", "--prefix", "site/bms", "--wait", "30s",
             "--cert-file", cert, "--key-file", key, "status", "--ca-file"]
    assert "test/pack" in run("bmsctl", *words, authority.cert).stdout
    assert "not trusted" in run("bmsctl", *words, Authority(folder, "other").cert, status=1).stderr


def test_wrong_usage_and_an_absent_broker_are_told_apart(start):
    broker = start(Broker(running=False))
    words = ["status", "--broker", f"{broker.host}:{broker.port}"]
    assert "needs --gateway" in run("bmsctl", *words, status=2).stderr
    assert "needs --broker" in run("bmsctl", "status", "--gateway", "*", status=2).stderr
    words += ["--gateway", "*"]
    assert "does not go with" in run("bmsctl", *words, "--socket", "absent", status=2).stderr
    assert "topic levels" in run("bmsctl", *words, "--prefix", "#", status=2).stderr
    assert "cannot connect" in run("bmsctl", *words, status=3).stderr
