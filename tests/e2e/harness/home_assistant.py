"""Stands in for Home Assistant: holds discovery messages to its rules, and renders their templates."""

import json
import re
from datetime import datetime, timedelta, timezone

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment

from .broker import Subscriber
from .process import wait_for

UNKNOWN, UNAVAILABLE = "unknown", "unavailable"

# A sensor's device class, with the units and state classes that go with it.
ALLOWED = {
    "voltage": ({"V", "mV"}, {"measurement"}),
    "current": ({"A"}, {"measurement"}),
    "power": ({"W", "kW"}, {"measurement"}),
    "battery": ({"%"}, {"measurement"}),
    "temperature": ({"°C"}, {"measurement"}),
    "energy": ({"kWh", "Wh"}, {"total_increasing", "total"}),
    "duration": ({"s", "min", "h"}, {"measurement"}),
    "enum": ({None}, {None}),
    None: ({"Ah", "%", None}, {"measurement", "total_increasing", None}),
}
SHARED_KEYS = {"availability", "availability_mode", "state_topic", "command_topic", "qos", "encoding"}
DEVICE_KEYS = {"identifiers", "name", "manufacturer", "model", "serial_number", "sw_version", "via_device"}

JINJA = ImmutableSandboxedEnvironment(undefined=jinja2.StrictUndefined)
JINJA.globals.update(utcnow=lambda: datetime.now(timezone.utc), timedelta=timedelta)


def render(template, **variables):
    result = JINJA.from_string(template).render(**variables).strip()
    assert result, f"an empty result keeps the old value: {template}"
    return result


def check_entity(entity):
    platform, device_class = entity["platform"], entity.get("device_class")
    assert entity["unique_id"] and entity["name"] and entity["state_topic"] and "object_id" not in entity
    assert re.fullmatch(platform + r"\.[a-z0-9]+(_[a-z0-9]+)*", entity["default_entity_id"]), entity
    assert entity.get("entity_category") in (None, "diagnostic")
    if platform == "sensor":
        units, state_classes = ALLOWED[device_class]
        assert entity.get("unit_of_measurement") in units and entity.get("state_class") in state_classes, entity
        assert ("options" in entity) == (device_class == "enum")
    else:
        assert platform in ("binary_sensor", "switch") and device_class in (None, "problem", "connectivity")
        assert not {"unit_of_measurement", "state_class"} & entity.keys()


def entities_of(topic, message):
    """Each component under its key, with what it inherits. Those that are being removed are left out."""
    assert re.fullmatch(r".+/device/[a-zA-Z0-9_-]+/config", topic)
    assert message.keys() <= {"device", "origin", "components", *SHARED_KEYS}
    assert message["device"].keys() <= DEVICE_KEYS and all(message["device"].values())
    assert message["device"]["identifiers"] and message["origin"].keys() == {"name", "sw_version"}
    shared = {key: message[key] for key in SHARED_KEYS & message.keys()}
    entities = {key: {**shared, **own} for key, own in message["components"].items() if own.keys() != {"platform"}}
    for entity in entities.values():
        check_entity(entity)
    return entities


def state_from(entity, payload):
    if "value_template" in entity:
        payload = render(entity["value_template"], value=payload, value_json=json.loads(payload))
    if payload == "None":
        return UNKNOWN
    if entity["platform"] != "sensor":
        return {entity.get("payload_on", "ON"): "on", entity.get("payload_off", "OFF"): "off"}[payload]
    if "options" in entity:
        assert payload in entity["options"]
        return payload
    return float(payload)


def attributes_from(entity, payload):
    return json.loads(render(entity["json_attributes_template"], value=payload, value_json=json.loads(payload)))


class HomeAssistant(Subscriber):
    """Devices go by their names, and entities by their keys."""

    def latest(self, topic):
        messages = self.messages(topic)
        return messages[-1].text if messages else None

    def announcements(self):
        texts = {m.topic: m.text for m in self.messages() if m.topic.endswith("/config")}
        return {topic: json.loads(text) for topic, text in texts.items() if text}

    def devices(self):
        return {message["device"]["name"]: {**message["device"], "topic": topic, "entities": entities_of(topic, message)}
                for topic, message in self.announcements().items()}

    def wait_devices(self, *names):
        wait_for(lambda: self.devices().keys() == set(names), lambda: f"{names}, not {list(self.devices())}")

    def entities(self, device):
        return self.devices().get(device, {"entities": {}})["entities"]

    def state(self, device, key):
        """None if there is no such entity."""
        entity = self.entities(device).get(key)
        if not entity:
            return None
        gates = [self.latest(gate["topic"]) == "online" for gate in entity.get("availability", [])]
        assert len(gates) < 2 or entity["availability_mode"] == "all"
        if not all(gates):
            return UNAVAILABLE
        payload = self.latest(entity["state_topic"])
        return state_from(entity, payload) if payload else UNKNOWN

    def wait_state(self, device, **wanted):
        def states():
            return {key: self.state(device, key) for key in wanted}

        wait_for(lambda: states() == wanted, lambda: f"{wanted}, not {states()}")

    def attributes(self, device, key):
        entity = self.entities(device)[key]
        return attributes_from(entity, self.latest(entity["json_attributes_topic"]))

    def command(self, device, key, value):
        """The topic and the payload that working this switch publishes."""
        entity = self.entities(device)[key]
        assert entity["retain"] is False and entity["optimistic"] is False
        return entity["command_topic"], render(entity["command_template"], value=value)
