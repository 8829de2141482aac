"""What a subscriber sees of bmsd, with a healthy broker and with one in trouble."""

import signal

import pytest
from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import wait_for
from harness.sim import Simulator

BASE = "bms/test"
STATUS, ALARMS, EVENT = f"{BASE}/status", f"{BASE}/alarms", f"{BASE}/event"
STATE, INFO, AVAILABILITY = (f"{BASE}/pack/pack/{leaf}" for leaf in ("state", "info", "availability"))
HOT = {"name": "hot", "field": "temperature_max_c", "above": 45, "release": 40, "delay": "0s",
       "severity": "warning"}


@pytest.fixture
def sim(start):
    return start(Simulator("--protocol", "jbd"))


def config(sim, broker, interval="50ms", **mqtt):
    return {**sim.config(interval=interval, gap="0s"), "alarms": [HOT], "mqtt": broker.config(**mqtt)}


def retained(broker):
    """What a newcomer is given."""
    with Subscriber(broker) as newcomer:
        newcomer.publish("marker", "end")
        newcomer.wait("marker")
        return {message.topic: message.value for message in newcomer.messages() if message.retained}


def is_hot(alarm):
    return alarm.get("name") == "hot"


def wait_mqtt(daemon, condition):
    return wait_for(lambda: condition(mqtt := daemon.status()["mqtt"]) and mqtt, lambda: daemon.status()["mqtt"])


def test_values_and_alarms_arrive(folder, start, sim):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    start(Daemon(folder, config(sim, broker)))
    subscriber.wait(STATUS, "online")

    sim.set("pack", current_a=-40, cell_2_v=3.321, probe_1_c=50)
    sample = subscriber.wait(STATE, lambda sample: "hot" in sample["alarms"])
    assert (sample["current_a"], sample["cells_v"][1], sample["state"]) == (-40, 3.321, "discharging")
    assert subscriber.wait(STATE)["seq"] == sample["seq"] + 1
    event = subscriber.wait(EVENT, is_hot)
    assert (event["pack"], event["state"], event["value"], event["limit"]) == ("pack", "raised", 50, 45)
    subscriber.wait(ALARMS, lambda alarms: any(map(is_hot, alarms)))

    sim.set("pack", probe_1_c=25)
    assert subscriber.wait(EVENT, is_hot)["state"] == "cleared"
    subscriber.wait(ALARMS, [])
    topics = retained(broker)
    assert topics.pop(INFO)["protocol"] == "jbd"
    assert topics == {STATUS: "online", AVAILABILITY: "online", ALARMS: []}


def test_pack_is_offline_unless_it_answers(folder, start, sim):
    sim.fault("pack", "silent")
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    start(Daemon(folder, {**config(sim, broker), **sim.config(interval="50ms", timeout="200ms")}))
    assert subscriber.wait(AVAILABILITY) == "offline"
    sim.clear("pack")
    subscriber.wait(AVAILABILITY, "online")
    sim.unplug()
    subscriber.wait(AVAILABILITY, "offline")


@pytest.mark.parametrize("ending, availability", [(signal.SIGTERM, "offline"), (signal.SIGKILL, "online")])
def test_status_is_offline_however_bmsd_ends(folder, start, sim, ending, availability):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, config(sim, broker)))
    subscriber.wait(STATUS, "online")
    subscriber.wait(AVAILABILITY, "online")

    daemon.stop(ending)
    subscriber.wait(STATUS, "offline")
    topics = retained(broker)
    assert (topics[STATUS], topics[AVAILABILITY]) == ("offline", availability)


def test_outage_keeps_events_and_never_replays_samples(folder, start, sim):
    broker = start(Broker(running=False))
    daemon = start(Daemon(folder, config(sim, broker)))
    sim.set("pack", probe_1_c=50)
    daemon.wait_alarm("hot")
    missed = daemon.wait_sample("pack")["seq"]
    assert "Connection refused" in wait_mqtt(daemon, lambda mqtt: mqtt["error"])["error"]

    daemon.signal(signal.SIGSTOP)  # so that the subscriber is there first
    broker.start()
    with Subscriber(broker) as subscriber:
        daemon.signal(signal.SIGCONT)
        assert subscriber.wait(EVENT, is_hot)["state"] == "raised"
        assert subscriber.wait(STATE)["seq"] > missed
    assert len(daemon.logged("Connection refused")) == 1


def test_restarted_broker_gets_the_retained_topics_again(folder, start, sim):
    broker = start(Broker())
    daemon = start(Daemon(folder, config(sim, broker)))
    daemon.wait_sample("pack")
    wait_for(lambda: retained(broker).get(AVAILABILITY) == "online" and STATUS in retained(broker))
    before = retained(broker)

    broker.stop()
    daemon.wait_log("mqtt: lost")
    broker.start()
    start(Subscriber(broker)).wait(STATUS, "online")
    assert retained(broker) == before


def test_frozen_broker_stops_no_polling_and_fills_no_memory(folder, start, sim):
    broker = start(Broker())
    daemon = start(Daemon(folder, config(sim, broker, interval="0s", keepalive="1h")))
    wait_mqtt(daemon, lambda mqtt: mqtt["accepted"] > 10)

    broker.freeze()
    wait_for(lambda: daemon.status()["storage"]["backlog"] > 600)
    assert daemon.status()["mqtt"]["pending"] == 512
    assert daemon.stop() == 0


def test_silent_connection_is_given_up_and_an_idle_one_is_kept(folder, start, sim):
    quiet, frozen = start(Broker(settings=["log_type all"])), start(Broker())
    idle_sim = start(Simulator("--protocol", "jbd"))
    idle = start(Daemon(folder / "idle", config(idle_sim, quiet, interval="1h", keepalive="5s")))
    daemon = start(Daemon(folder, config(sim, frozen, keepalive="5s")))
    daemon.wait_log("mqtt: connected")

    frozen.freeze()
    daemon.wait_log("stopped answering")
    frozen.thaw()
    assert wait_mqtt(daemon, lambda mqtt: mqtt["connected"])["lost"] > 0
    start(Subscriber(frozen)).wait(STATUS, "online")

    wait_for(lambda: any("PINGRESP" in line for line in quiet.log), "a ping")
    assert not idle.logged("mqtt: lost")


def test_denial_is_logged_once_and_heals_with_the_acl(folder, start, sim):
    broker = start(Broker(acl=f"topic read #\ntopic write {STATUS}\n"))
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, config(sim, broker, keepalive="5s")))
    assert wait_mqtt(daemon, lambda mqtt: mqtt["denied"] > 10)["accepted"] == 1
    assert len(daemon.logged("denied a message")) == 1

    broker.set_acl("topic readwrite #\n")
    subscriber.wait(AVAILABILITY, "online")


def test_reload_deletes_the_topics_that_it_ends(folder, start, sim):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    settings = config(sim, broker)
    daemon = start(Daemon(folder, settings))
    subscriber.wait(STATUS, "online")

    def holds_only(base, pack):
        leaves = "status", "alarms", f"pack/{pack}/info", f"pack/{pack}/availability"
        return retained(broker).keys() == {f"{base}/{leaf}" for leaf in leaves}

    settings["buses"][0]["packs"][0]["name"] = "renamed"
    daemon.reload(settings)
    wait_for(lambda: holds_only(BASE, "renamed"), lambda: retained(broker))
    assert daemon.status()["mqtt"]["connections"] == 1

    daemon.reload({**settings, "gateway": "moved"})
    wait_for(lambda: holds_only("bms/moved", "renamed"), lambda: retained(broker))

    daemon.reload({**settings, "gateway": "moved", "mqtt": {"enabled": False}})
    subscriber.wait("bms/moved/status", "offline")
    assert "mqtt" not in daemon.status()
