"""The published JSON Schema, held against real messages, the field table and the manual."""

import contextlib
import datetime
import json
import re
import tempfile
from pathlib import Path

import pytest
from harness.broker import Broker, Link, Subscriber
from harness.daemon import Daemon
from harness.gpsd import PROGRAM, Gpsd
from harness.process import ROOT, wait_for
from harness.sim import Simulator
from jsonschema import Draft202012Validator

SCHEMA = json.loads((ROOT / "config/schema/mqtt.json").read_text(encoding="utf-8"))
DEFS = SCHEMA["$defs"]
VALIDATOR = Draft202012Validator(SCHEMA)
BASE = "bms/test/"
PROTOCOLS = ["jbd", "jbd-up", "pace", "pylontech", "seplos", "daly", "jk-modbus", "eg4-modbus"]
EVENT_TYPES = {part["if"]["properties"]["type"]["const"] for part in DEFS["event"]["allOf"] if "if" in part}


def applying(schema, value):
    """The schema, and those that it brings in for this value."""
    yield schema
    parts = list(schema.get("allOf", []))
    if "$ref" in schema:
        parts.append(DEFS[schema["$ref"].removeprefix("#/$defs/")])
    if "if" in schema and Draft202012Validator(schema["if"]).is_valid(value):
        parts.append(schema["then"])
    for part in parts:
        yield from applying(part, value)


def undocumented(schemas, value):
    """Keys that the schema allows only because it must leave room for later releases."""
    schemas = [part for schema in schemas for part in applying(schema, value)]
    tables = [schema["properties"] for schema in schemas if "properties" in schema]
    if isinstance(value, list):
        for item in value:
            yield from undocumented([schema["items"] for schema in schemas if "items" in schema], item)
    elif isinstance(value, dict) and tables and not any(schema.get("additionalProperties") for schema in schemas):
        for key, member in value.items():
            known = [table[key] for table in tables if key in table]
            yield from undocumented(known, member) if known else [key]


def faults(topic, payload):
    message = {"topic": topic, "payload": payload}
    found = [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(message)]
    if not any(re.search(part["if"]["properties"]["topic"]["pattern"], topic) for part in SCHEMA["allOf"]):
        found.append("undocumented topic")
    return found + [f"undocumented key {key}" for key in undocumented([SCHEMA], message)]


def shape(value):
    """Messages of one shape differ only in their numbers, and one of them is enough."""
    return re.sub(r"-?\d+", "0", json.dumps(value))


def wait_event(subscriber, **members):
    def seen():
        return any(members.items() <= message.value.items() for message in subscriber.messages(BASE + "event"))

    wait_for(seen, f"an event with {members}")


def provoke_events(sim, daemon, subscriber):
    sim.set("jbd", cell_3_v=3.9, protections=["cell_overvoltage"])
    wait_event(subscriber, type="change", via="alarm", outcome="done")
    daemon.ctl("switch", "jbd", "charge", "off", "--yes")
    sim.set("jbd", cell_3_v=None, protections=[])
    sim.set("seplos", probe_2_c=50)
    sim.set("pace", serial_number="ANOTHER")
    sim.unplug("pace-bus")
    daemon.wait_pack("pace", lambda pack: not pack["online"])
    wait_event(subscriber, type="alarm", bank="main", name="pack_missing")
    sim.plug("pace-bus")
    wait_event(subscriber, type="alarm", pack="seplos", probe=2)
    wait_event(subscriber, type="alarm", pack="jbd", state="cleared")
    wait_event(subscriber, type="alarm", gateway="test", name="contact_fault")


def provoke_replies(subscriber):
    expires = (datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(minutes=5)).isoformat()
    switch = {"command": "switch", "pack": "daly", "switch": "charge", "on": False, "expires": expires}
    for topic, command in [
        ("query", {"id": "look", "command": "alarms"}),
        ("command", {"id": "done", **switch}),
        ("command", {"id": "done", **switch}),
        ("command", {"id": "late", **switch, "expires": "2020-01-01T00:00:00Z"}),
        ("command", {"id": "forbidden", "command": "shutdown", "pack": "jbd", "expires": expires}),
    ]:
        subscriber.publish(BASE + topic, json.dumps(command))
        subscriber.wait(BASE + "reply", lambda reply: reply["id"] == command["id"] and "progress" not in reply)


def cabinet():
    packs = [{"name": name, "protocol": name, "current_a": -20} for name in PROTOCOLS]
    for pack in packs[2:5]:
        pack["bank"] = "main"
    return {"buses": [{"name": f"{pack['name']}-bus", "packs": [pack]} for pack in packs]}


def configuration(sim, link, gpsd):
    return {
        **sim.config(interval="300ms", gap="5ms"),
        "mqtt": link.config(commands=["switch"]),
        "position": gpsd.config(standing_interval="1s", timeout="1s"),
        "alarms": [
            {"name": "pack_missing", "delay": "0s"},
            {"name": "cell_high", "field": "cell_max_v", "above": 3.8},
            {"name": "cabinet_hot", "field": "temperature_max_c", "above": 45},
        ],
        "actions": [{"alarms": "cell_high", "packs": "jbd", "open": "charge", "close_after": "1h"}],
        "contacts": [{"name": "relay", "chip": "/nonexistent/gpiochip", "line": 1, "severity": "critical"}],
    }


@pytest.fixture(scope="module")
def messages():
    """(topic, payload) of all that a gateway says from an outage of its broker to its stop."""
    if not PROGRAM:
        pytest.skip("needs gpsd")
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        folder = Path(start(tempfile.TemporaryDirectory(prefix="bmsd-")))
        sim, broker, gpsd = start(Simulator(cabinet())), start(Broker()), start(Gpsd())
        link, subscriber = start(Link(broker, up=False)), start(Subscriber(broker))
        daemon = start(Daemon(folder, configuration(sim, link, gpsd)))
        for name in PROTOCOLS:
            daemon.wait_sample(name)
        daemon.wait_pack("pace", lambda pack: pack["serial_number"])
        wait_for(lambda: daemon.status()["position"]["fix"] == "3d", "a fix")
        link.restore()
        for topic in ["bank/main/backlog", "position/backlog", *(f"pack/{name}/state" for name in PROTOCOLS)]:
            subscriber.wait(BASE + topic)
        provoke_events(sim, daemon, subscriber)
        provoke_replies(subscriber)
        for name in EVENT_TYPES:
            wait_event(subscriber, type=name)
        daemon.stop()
        subscriber.wait(BASE + "status", "offline")
        return [(message.topic.removeprefix(BASE), message.value) for message in subscriber.messages()]


def test_real_messages_are_valid_and_have_no_undocumented_key(messages):
    for topic, payload in {shape(message): message for message in messages}.values():
        assert faults(topic, payload) == [], (topic, payload)


def test_those_messages_cover_the_manuals_topics_and_no_others(messages):
    table = re.search(r"^## Topics\n(.*?)^## ", (ROOT / "docs/mqtt.md").read_text(encoding="utf-8"), re.M | re.S)[1]
    listed = {topic for cell in re.findall(r"^\| (`.*?) \|", table, re.M) for topic in re.findall("`(.*?)`", cell)}
    assert {re.sub(r"^(pack|bank)/[^/]+", r"\1/<\1>", topic) for topic, _ in messages} == listed


def test_later_release_may_add_a_key_but_this_one_may_not(messages):
    newest = {topic: payload for topic, payload in messages if isinstance(payload, dict)}
    for topic in newest.keys() - {"command", "query"}:
        assert faults(topic, {**newest[topic], "novelty": 1}) == ["undocumented key novelty"]


@pytest.mark.parametrize(
    "topic, key, wrong",
    [("pack/jbd/state", "voltage_v", "52.8"), ("event", "time", "noon"), ("position", "latitude", 91)],
)
def test_wrong_value_is_invalid(messages, topic, key, wrong):
    assert not VALIDATOR.is_valid({"topic": topic, "payload": {**dict(messages)[topic], key: wrong}})


def test_schema_is_well_formed():
    Draft202012Validator.check_schema(SCHEMA)


def test_schema_has_exactly_the_fields_of_the_field_table():
    types = {"QUANTITY": "number", "COUNT": "integer", "BOOLEAN": "boolean", "STATE": None}
    source = (ROOT / "lib/model/field.c").read_text(encoding="utf-8")
    rows = re.findall(r'FIELD\(FIELD_\w+, +"(\w+)", +"(.*?)", +"(.*?)", +KIND_(\w+)', source)
    keys = {**DEFS["sample"]["properties"], **DEFS["bank_sample"]["properties"]}
    assert {name: (key["title"], key.get("type")) for name, key in keys.items() if "title" in key} == {
        name: (f"{label} ({unit})" if unit else label, types.get(kind, "array")) for name, label, unit, kind in rows
    }


def test_schema_has_every_type_of_event_that_the_code_makes():
    sources = [*ROOT.glob("daemon/**/*.c"), *ROOT.glob("lib/alarm/*.c")]
    assert {name for path in sources for name in re.findall(r'",\s+"type",\s+"(\w+)"', path.read_text())} == EVENT_TYPES


def test_manual_names_every_key_of_the_schema():
    pages = ["mqtt", "banks", "position", "changes", "fleets"]
    text = "".join((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in pages)
    keys = {key for part in DEFS.values() for key in part.get("properties", {})}
    assert {key for key in keys | EVENT_TYPES if not re.search(f'[`"]{key}[`"]', text)} == set()
