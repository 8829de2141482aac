"""Home Assistant's discovery, through a real broker. Every message that is looked at is held to its rules."""

import json
import re

import pytest
from harness.broker import Broker
from harness.daemon import Daemon
from harness.home_assistant import UNAVAILABLE, UNKNOWN, HomeAssistant, attributes_from, state_from
from harness.process import ROOT, run, wait_for
from harness.sim import Simulator

SHED, RACK, BANK = "test shed", "test rack-2", "test bank main"
EVERYTHING = ("test", SHED, RACK, "test rack-3", BANK)
SWITCHES = {"allow_charging", "allow_discharging"}


@pytest.fixture
def broker(start):
    return start(Broker())


@pytest.fixture
def sim(start):
    return start(Simulator({"buses": [
        {"name": "one", "packs": [{"name": "shed", "protocol": "jbd", "cells": 4, "probes": 2, "current_a": -12}]},
        {"name": "two", "packs": [{"name": "rack-{address}", "protocol": "pylontech", "addresses": "2-3",
                                   "current_a": -20}]},
    ]}))


@pytest.fixture
def hass(start, broker):
    return start(HomeAssistant(broker))


def configuration(sim, broker, interval="200ms", **mqtt):
    config = sim.config(interval=interval, gap="0ms", timeout="500ms")
    for pack in config["buses"][1]["packs"]:
        pack["bank"] = "main"
    return {**config, "mqtt": broker.config(**mqtt), "home_assistant": {"enabled": True}}


def test_packs_and_banks_are_devices_with_an_entity_for_each_value_that_they_report(sim, broker, hass, folder, start):
    sim.set("shed", model='A "{{ 1 }}" ', serial_number="S 1 ", cell_3_v=3.111)
    daemon = start(Daemon(folder, configuration(sim, broker)))
    hass.wait_devices(*EVERYTHING)
    hass.wait_state(SHED, cell_3_v=3.111, state="discharging", charge_enabled="on", online="on", protections=0)
    hass.wait_state(BANK, packs_online=2, problem="off")
    wait_for(lambda: "time_to_empty_s" in hass.entities(BANK) and hass.devices()[SHED]["model"] == 'A "{{ 1 }}"')

    devices = hass.devices()
    ids = [entity[key] for device in devices.values() for entity in device["entities"].values()
           for key in ("unique_id", "default_entity_id")]
    assert len(ids) == len(set(ids))
    assert {devices[name]["via_device"] for name in EVERYTHING[1:]} == set(devices["test"]["identifiers"])
    assert devices[SHED]["topic"] == "homeassistant/device/bmsd__test__pack__shed/config"

    shed = devices[SHED]["entities"]
    fields = daemon.wait_sample("shed").keys() - {"pack", "time", "seq", "time_uncertain", "cells_v", "temperatures_c"}
    assert shed.keys() == fields | {"cell_1_v", "cell_2_v", "cell_3_v", "cell_4_v", "probe_1_c", "probe_2_c",
                                    "online", "problem", "critical"}
    assert shed["cell_1_v"]["suggested_display_precision"] == 3 and not shed["cell_1_v"]["enabled_by_default"]
    for device, key, classes in [
        (SHED, "voltage_v", ("voltage", "V", "measurement")),
        (SHED, "current_a", ("current", "A", "measurement")),
        (SHED, "power_w", ("power", "W", "measurement")),
        (SHED, "soc_percent", ("battery", "%", "measurement")),
        (SHED, "probe_1_c", ("temperature", "°C", "measurement")),
        (SHED, "remaining_ah", (None, "Ah", "measurement")),
        (SHED, "cycles", (None, None, "total_increasing")),
        (SHED, "charged_kwh", ("energy", "kWh", "total_increasing")),
        (BANK, "discharged_kwh", ("energy", "kWh", "total_increasing")),
        (BANK, "time_to_empty_s", ("duration", "s", "measurement")),
        (BANK, "soc_deviation_percent", (None, "%", "measurement")),
    ]:
        entity = devices[device]["entities"][key]
        assert tuple(map(entity.get, ("device_class", "unit_of_measurement", "state_class"))) == classes, key


@pytest.mark.parametrize("protocol", ["jbd", "pace", "daly", "seplos", "jk-modbus"])
def test_every_template_gives_the_samples_value_and_unknown_where_it_has_none(protocol, broker, hass, folder, start):
    sim = start(Simulator("--protocol", protocol))
    config = sim.config(interval="200ms", gap="0ms")
    start(Daemon(folder, {**config, "mqtt": broker.config(commands=["switch"]), "home_assistant": {"enabled": True}}))
    sample = hass.wait("bms/test/pack/pack/state")
    wait_for(lambda: "voltage_v" in hass.entities("test pack"))
    values = {**sample, "allow_charging": sample.get("charge_enabled"),
              "allow_discharging": sample.get("discharge_enabled"),
              **{f"cell_{n}_v": volts for n, volts in enumerate(sample["cells_v"], 1)},
              **{f"probe_{n}_c": degrees for n, degrees in enumerate(sample["temperatures_c"], 1)}}
    nulls = {key: [None] if key in ("cells_v", "temperatures_c") else None for key in sample}

    for key, entity in hass.entities("test pack").items():
        if not entity["state_topic"].endswith("/state"):
            assert hass.state("test pack", key) in ("on", "off", 0)
            continue
        value = values.get(key)
        if isinstance(value, list):
            assert attributes_from(entity, json.dumps(sample)) == {key: value}
            assert attributes_from(entity, "{}") == {key: None}
        wanted = {bool: lambda: "on" if value else "off", list: lambda: len(value), type(None): lambda: UNKNOWN}
        assert state_from(entity, json.dumps(sample)) == wanted.get(type(value), lambda: value)(), key
        assert state_from(entity, "{}") == state_from(entity, json.dumps(nulls)) == UNKNOWN, key


def test_alarms_and_availability_follow_the_pack_and_the_gateway(sim, broker, hass, folder, start):
    daemon = start(Daemon(folder, configuration(sim, broker)))
    hass.wait_state(SHED, alarms=0, problem="off", critical="off", state="discharging")
    sim.set("shed", protections=["short_circuit"])
    for device in SHED, "test":
        hass.wait_state(device, alarms=1, problem="on", critical="on")
        assert [alarm["name"] for alarm in hass.attributes(device, "alarms")["alarms"]] == ["short_circuit"]
    hass.wait_state(RACK, alarms=0, problem="off", critical="off")

    sim.fault("rack-2", "silent")
    hass.wait_state(RACK, voltage_v=UNAVAILABLE, critical=UNAVAILABLE, online="off", problem="on")
    hass.wait_state(BANK, packs_online=1, online="on")
    daemon.popen.kill()
    hass.wait_state("test", online="off", problem=UNAVAILABLE, critical=UNAVAILABLE, alarms=UNAVAILABLE)
    for device in SHED, BANK:
        assert {hass.state(device, key) for key in hass.entities(device)} == {UNAVAILABLE}


@pytest.mark.parametrize("slow", ["interval", "publish_interval"])
def test_all_is_published_again_on_the_birth_message_and_to_a_broker_that_forgot(slow, sim, broker, folder, start):
    with HomeAssistant(broker) as first:
        start(Daemon(folder, configuration(sim, broker, **{slow: "1h"})))
        first.wait_state(SHED, state="discharging")
        assert first.entities(SHED)["state"]["expire_after"] == 300 + 3 * 3600

    with HomeAssistant(broker) as restarted:
        restarted.publish("homeassistant/status", "online")
        for topic in "homeassistant/device/bmsd__test__pack__shed/config", "bms/test/pack/shed/availability":
            wait_for(lambda: any(not message.retained for message in restarted.messages(topic)), topic)
        restarted.wait_state(SHED, state="discharging")

    broker.stop()
    broker.start()
    with HomeAssistant(broker) as later:
        later.wait_devices(*EVERYTHING)
        later.wait_state(SHED, state="discharging")


def test_what_leaves_the_configuration_is_removed_also_while_bmsd_is_stopped(sim, broker, hass, folder, start):
    config = configuration(sim, broker)
    daemon = start(Daemon(folder, config))
    hass.wait_devices(*EVERYTHING)
    config["buses"][1]["packs"].pop()
    daemon.reload(config)
    hass.wait_devices("test", SHED, RACK, BANK)
    daemon.stop()

    # A run that reaches no broker must not forget what is still to be removed.
    config["buses"].pop()
    with Broker(running=False) as absent, Daemon(folder, {**config, "mqtt": absent.config()}) as daemon:
        daemon.wait_sample("shed", lambda sample, first=daemon.wait_sample("shed"): sample["seq"] > first["seq"] + 5)
    daemon = start(Daemon(folder, config))
    hass.wait_devices("test", SHED)

    daemon.reload({**config, "gateway": "other", "home_assistant": {"discovery_prefix": "site/ha"}})
    hass.wait_devices("other", "other shed")
    assert all(topic.startswith("site/ha/device/") for topic in hass.announcements())
    hass.wait_state("other shed", state="discharging")
    daemon.reload({**config, "home_assistant": {"enabled": False}})
    hass.wait_devices()
    daemon.reload(config)
    hass.wait_devices("test", SHED)
    daemon.stop()
    del config["home_assistant"]
    start(Daemon(folder, config))
    hass.wait_devices()


def test_a_pack_that_is_silent_at_the_start_keeps_its_entities_and_another_board_does_not(broker, hass, folder, start):
    def config_for(sim):
        return {**sim.config(interval="200ms", gap="0ms"), "mqtt": broker.config(), "home_assistant": {}}

    sim = start(Simulator("--protocol", "pace"))
    with Daemon(folder, config_for(sim)):
        wait_for(lambda: "cell_9_v" in hass.entities("test pack") and "serial_number" in hass.devices()["test pack"])
    hass.wait_state("test", online="off")
    before = hass.announcements()
    sim.fault("pack", "silent")
    daemon = start(Daemon(folder, config_for(sim)))
    hass.wait_state("test pack", online="off", cell_9_v=UNAVAILABLE)
    assert hass.announcements() == before

    daemon.reload(config_for(start(Simulator("--protocol", "jbd", "--cells", "4"))))
    hass.wait_state("test pack", online="on", cell_9_v=None)
    assert "cell_4_v" in hass.entities("test pack")


def test_names_that_differ_only_in_signs_never_share_an_id(broker, hass, folder, start):
    names = ["a.b", "a_b", "a-b", "a_2eb", "A-b-", "x" + "." * 62]
    sim = start(Simulator("--protocol", "pace"))
    packs = [{"name": name, "protocol": "pace", "address": number} for number, name in enumerate(names, 1)]
    gateway = "g" + "_" * 62
    start(Daemon(folder, {"gateway": gateway, "buses": [{"name": "bus", "port": sim.port, "packs": packs}],
                          "mqtt": broker.config(), "home_assistant": {"discovery_prefix": "p" * 127}}))
    hass.wait_devices(gateway, *(f"{gateway} {name}" for name in names))
    assert len({device["entities"]["online"]["unique_id"] for device in hass.devices().values()}) == len(names) + 1


def test_switches_exist_only_while_they_could_work(sim, broker, hass, folder, start):
    def wait_removed():
        hass.wait(topic, lambda message: message["components"].get("allow_charging") == {"platform": "switch"})
        hass.wait(topic, lambda message: not SWITCHES & message["components"].keys())

    topic = "homeassistant/device/bmsd__test__pack__shed/config"
    allowed = configuration(sim, broker, commands=["switch"])
    daemon = start(Daemon(folder, allowed))
    hass.wait_state(SHED, allow_charging="on", allow_discharging="on")
    hass.wait_state(RACK, charge_enabled="on", allow_charging=None)
    hass.wait_state(BANK, packs_online=2, allow_charging=None)

    daemon.reload({**allowed, "buses": [{**bus, "read_only": True} for bus in allowed["buses"]]})
    wait_removed()
    daemon.reload(allowed)
    hass.wait_state(SHED, allow_charging="on")
    daemon.stop()
    start(Daemon(folder, configuration(sim, broker, commands=["shutdown"])))
    wait_removed()


def test_a_switch_is_a_remote_command_under_the_shipped_acl_and_never_runs_retained_or_twice(sim, folder, start):
    manual = (ROOT / "docs" / "home-assistant.md").read_text()
    additions = re.search(r"^user cabinet-07$.*?(?=^```)", manual, re.M | re.S)[0].replace("cabinet-07", "test")
    broker = start(Broker(passwords={"test": "one", "home-assistant": "two"},
                          acl=(ROOT / "config" / "mosquitto" / "acl").read_text() + "\n" + additions))
    hass = start(HomeAssistant(broker, login=("home-assistant", "two")))
    (folder / "password").write_text("one")
    start(Daemon(folder, configuration(sim, broker, commands=["switch"], username="test",
                                       password_file=str(folder / "password"))))
    hass.wait_state(SHED, allow_charging="on")

    hass.publish(*hass.command(SHED, "allow_charging", "OFF"), retain=True)
    assert "retained" in hass.wait("bms/test/reply")["error"]["message"]
    assert sim.show("shed")["writes"] == 0

    off = hass.command(SHED, "allow_charging", "OFF")
    hass.publish(*off)
    hass.wait_state(SHED, allow_charging="off", allow_discharging="on")
    event = hass.wait("bms/test/event", lambda event: event.get("pack") == "shed" and "who" in event)
    assert (event["who"], event["via"]) == ("home-assistant", "mqtt")
    hass.publish(*hass.command(SHED, "allow_charging", "ON"))
    hass.wait_state(SHED, allow_charging="on")
    hass.publish(*off)
    hass.wait("bms/test/reply", lambda reply: reply.get("repeat"))
    assert sim.show("shed")["charge_enabled"]

    announced = len(hass.messages("homeassistant/device/#"))
    hass.publish("homeassistant/status", "online")
    wait_for(lambda: len(hass.messages("homeassistant/device/#")) >= announced + len(EVERYTHING), "discovery again")


@pytest.mark.parametrize("section, words", [
    ("home_assistant: {enabled: true}\nmqtt: {enabled: false}", "home_assistant needs MQTT"),
    ("home_assistant: {enable: true}", 'did you mean "enabled"'),
    ("home_assistant: {discovery_prefix: 'ha/#'}", "without '+' or '#'"),
    ("home_assistant: {discovery_prefix: ''}", "prefix"),
])
def test_a_wrong_section_is_refused_with_its_line(section, words, folder):
    path = folder / "bmsd.yaml"
    path.write_text(section + "\nbuses: [{name: a, port: /dev/null, packs: [{name: b, protocol: jbd}]}]\n")
    said = run("bmsd", "--config", path, "--check", status=2).stderr
    assert "bmsd.yaml:1:" in said and words in said
