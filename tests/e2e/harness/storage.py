"""What the tests of the store share."""

from datetime import datetime

from .process import wait_for

BASE = "bms/test"
STATE, BACKLOG, EVENT = f"{BASE}/pack/pack/state", f"{BASE}/pack/pack/backlog", f"{BASE}/event"
HOT = {"name": "hot", "field": "temperature_max_c", "above": 45, "release": 40, "delay": "0s",
       "severity": "warning"}


def config(sim, way=None, interval="20ms", mqtt=(), rules=(HOT,), **storage):
    """`way` is a Broker or a Link; without one, MQTT is off."""
    alarms = [*rules, {"name": "probe_rising", "enabled": False}]  # set_hot() would raise it on a slow machine
    settings = {**sim.config(interval=interval, gap="0s"), "alarms": alarms,
                "storage": {"backlog_rate": 5000, **storage}}
    return {**settings, "mqtt": way.config(**dict(mqtt))} if way else settings


def rows(daemon, command="history", **keys):
    """Every page of a query."""
    found, cursor = [], None
    while True:
        page = daemon.call(command=command, cursor=cursor, **keys)
        found += page["rows"]
        if not (cursor := page["cursor"]):
            return found


def wait_storage(daemon, condition):
    return wait_for(lambda: condition(storage := daemon.status()["storage"]) and storage,
                    lambda: daemon.status()["storage"])


def take_samples(daemon, count):
    """Waits for that many more, and returns the last."""
    seq = daemon.wait_sample("pack")["seq"]
    return daemon.wait_sample("pack", lambda sample: sample["seq"] >= seq + count)


def set_hot(sim, daemon, hot):
    sim.set("pack", probe_1_c=50 if hot else 25)
    return daemon.wait_sample("pack", lambda sample: ("hot" in sample["alarms"]) == hot)


def values(subscriber, *topics):
    return [message.value for topic in topics for message in subscriber.messages(topic)]


def states_of(name, events):
    return [event["state"] for event in events if event.get("name") == name]


def seconds(row):
    return datetime.fromisoformat(row["time"]).timestamp()
