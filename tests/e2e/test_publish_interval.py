"""mqtt.publish_interval thins out what the broker gets, and nothing else."""

import pytest
from harness.broker import Broker, Link, Subscriber
from harness.daemon import Daemon
from harness.process import wait_for
from harness.sim import Simulator
from harness.storage import (BACKLOG, BASE, EVENT, STATE, config, rows, seconds, set_hot, take_samples, values,
                             wait_storage)


@pytest.fixture
def sim(start):
    pack = {"name": "pack", "protocol": "jbd", "bank": "main"}
    return start(Simulator({"buses": [{"name": "bus", "packs": [pack]}]}))


@pytest.fixture
def broker(start):
    return start(Broker())


@pytest.fixture
def subscriber(start, broker):
    return start(Subscriber(broker))


@pytest.fixture
def connected(start, folder, sim, subscriber):
    """connected(way, interval) is a daemon whose first sample has reached the subscriber."""

    def begin(way, interval):
        daemon = start(Daemon(folder, config(sim, way, mqtt={"publish_interval": interval}, history_interval="0s")))
        wait_for(lambda: values(subscriber, STATE, BACKLOG))
        subscriber.wait(f"{BASE}/status", "online")
        return daemon

    return begin


def published(subscriber, subject="pack/pack"):
    samples = values(subscriber, f"{BASE}/{subject}/state", f"{BASE}/{subject}/backlog")
    return [sample for _, sample in sorted({sample["seq"]: sample for sample in samples}.items())]


def test_alarm_goes_at_once_with_its_sample_and_history_has_every_poll(connected, sim, broker, subscriber):
    daemon = connected(broker, "1h")
    for hot in True, False:
        take_samples(daemon, 3)
        set_hot(sim, daemon, hot)
        event = subscriber.wait(EVENT, lambda event: event["name"] == "hot")
        sample = subscriber.wait(STATE, lambda sample: sample["seq"] > 1)
        assert (sample["time"], "hot" in sample["alarms"]) == (event["time"], hot)
    last = take_samples(daemon, 3)["seq"]
    history = rows(daemon)
    daemon.stop()
    subscriber.wait(f"{BASE}/status", "offline")

    assert [row["seq"] for row in history[:last]] == list(range(1, last + 1))
    assert [sample["alarms"] for sample in published(subscriber)] == [[], ["hot"], []]
    assert all(sample in history for sample in published(subscriber))
    assert len(published(subscriber, "bank/main")) == 1


def test_packs_and_banks_keep_the_interval(connected, broker, subscriber):
    connected(broker, "400ms")
    for subject in "pack/pack", "bank/main":
        samples = wait_for(lambda: len(found := published(subscriber, subject)) >= 4 and found)
        assert seconds(samples[-1]) - seconds(samples[0]) >= 0.4 * (len(samples) - 1) - 0.025


def test_backlog_takes_only_what_was_to_be_published(connected, start, sim, broker, subscriber):
    link = start(Link(broker))
    daemon = connected(link, "1h")
    wait_for(lambda: daemon.status()["mqtt"]["pending"] == 0)
    wait_storage(daemon, lambda storage: storage["backlog"] == 0)
    link.cut()
    take_samples(daemon, 5)
    set_hot(sim, daemon, True)
    take_samples(daemon, 5)
    wait_storage(daemon, lambda storage: storage["backlog"] == 1)

    link.restore()
    assert subscriber.wait(BACKLOG, lambda sample: sample["seq"] > 1)["alarms"] == ["hot"]


def test_reload_applies_a_shorter_interval_at_once(connected, sim, broker, subscriber):
    daemon = connected(broker, "1h")
    daemon.reload(config(sim, broker))
    seq = subscriber.wait(STATE, lambda sample: sample["seq"] > 1)["seq"]
    assert subscriber.wait(STATE)["seq"] == seq + 1
    assert daemon.status()["mqtt"]["connections"] == 1


def test_home_assistant_waits_that_long_for_a_value(folder, start, sim, broker, subscriber):
    start(Daemon(folder, {**config(sim, broker, mqtt={"publish_interval": "1h"}), "home_assistant": {"enabled": True}}))

    def expiries(message):
        return [entity["expire_after"] for entity in message["components"].values() if "expire_after" in entity]

    assert min(expiries(subscriber.wait("homeassistant/device/#", expiries))) > 3600
