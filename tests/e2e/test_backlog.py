"""Nothing is lost on the way to the broker, whatever happens to the link or to bmsd."""

import random
import signal
import time

import pytest
from harness.broker import Broker, Link, Subscriber
from harness.daemon import Daemon
from harness.process import wait_for
from harness.sim import Simulator
from harness.storage import (BACKLOG, BASE, EVENT, HOT, STATE, config, rows, seconds, set_hot, states_of,
                             take_samples, values, wait_storage)


@pytest.fixture
def sim(start):
    return start(Simulator("--protocol", "jbd"))


@pytest.fixture
def broker(start):
    return start(Broker())


@pytest.fixture
def subscriber(start, broker):
    return start(Subscriber(broker))


def seqs(subscriber, *topics):
    return [value["seq"] for value in values(subscriber, *topics)]


def wait_complete(subscriber, last_seq, topics=(STATE, BACKLOG)):
    def missing():
        return set(range(1, last_seq + 1)) - set(seqs(subscriber, *topics))

    wait_for(lambda: not missing(), lambda: f"seq {sorted(missing())}")


def first_sightings(numbers):
    return list(dict.fromkeys(numbers))


def test_cut_links_and_restarts_leave_no_gap(folder, start, sim, broker, subscriber):
    link = start(Link(broker))
    settings = config(sim, link, history_interval="0s")
    daemon = start(Daemon(folder, settings))
    for restarts in False, True:
        wait_for(lambda: daemon.status()["mqtt"]["connected"])
        take_samples(daemon, 5)
        link.cut()
        for hot in True, False:
            set_hot(sim, daemon, hot)
            take_samples(daemon, 5)
        if restarts:
            assert daemon.stop() == 0
            daemon = start(Daemon(folder, settings))
            take_samples(daemon, 5)
        link.restore()

    wait_for(lambda: daemon.status()["mqtt"]["connected"])
    wait_complete(subscriber, take_samples(daemon, 1)["seq"])
    live, late = seqs(subscriber, STATE), first_sightings(seqs(subscriber, BACKLOG))
    assert live == sorted(set(live)) and late == sorted(late) and len(late) >= 20
    published = values(subscriber, BACKLOG)
    history = {sample["seq"]: sample for sample in rows(daemon)}
    assert all(sample == history[sample["seq"]] for sample in published)
    wait_complete(subscriber, 4, [EVENT])
    assert first_sightings(seqs(subscriber, EVENT)) == [1, 2, 3, 4]
    wait_storage(daemon, lambda storage: storage["backlog"] == storage["events_waiting"] == 0)


def test_bank_has_a_backlog_and_a_history_like_a_pack(folder, start, sim, broker, subscriber):
    link = start(Link(broker, up=False))
    settings = config(sim, link, history_interval="0s")
    settings["buses"][0]["packs"][0]["bank"] = "main"
    with Daemon(folder, settings) as daemon:
        missed = wait_for(lambda: rows(daemon, bank="main")[2:])[-1]
    link.restore()
    start(Daemon(folder, settings))
    state, backlog = f"{BASE}/bank/main/state", f"{BASE}/bank/main/backlog"
    wait_complete(subscriber, subscriber.wait(state)["seq"], [state, backlog])
    assert subscriber.wait(backlog, lambda sample: sample["seq"] == missed["seq"]) == missed
    assert "charged_kwh" in missed


def test_backlog_drains_at_its_rate_behind_live_data(folder, start, sim, broker, subscriber):
    link = start(Link(broker, up=False))
    daemon = start(Daemon(folder, config(sim, link, interval="2ms", backlog_rate=10)))
    missed = take_samples(daemon, 400)["seq"]
    began = time.monotonic()
    link.restore()
    subscriber.wait(BACKLOG, lambda sample: sample["seq"] == 7)
    assert subscriber.wait(STATE)["seq"] > missed
    assert len(seqs(subscriber, BACKLOG)) <= 3 + 10 * (time.monotonic() - began)
    assert daemon.status()["storage"]["backlog_since"] is not None


def test_half_open_connection_loses_nothing(folder, start, sim, broker, subscriber):
    link = start(Link(broker))
    daemon = start(Daemon(folder, config(sim, link, mqtt={"keepalive": "5s"})))
    subscriber.wait(STATE)
    link.stall()
    set_hot(sim, daemon, True)
    daemon.wait_log("stopped answering")
    link.restore()
    wait_for(lambda: daemon.status()["mqtt"]["connected"])
    wait_complete(subscriber, take_samples(daemon, 1)["seq"])
    assert subscriber.wait(EVENT)["name"] == "hot"


def test_kill_loses_at_most_ten_seconds_even_of_unanswered_samples(folder, start, sim, broker, subscriber):
    link = start(Link(broker))
    settings = config(sim, link, interval="100ms", mqtt={"keepalive": "1h"})
    daemon = start(Daemon(folder, settings))
    subscriber.wait(STATE)
    link.stall()
    swallowed = take_samples(daemon, 2)
    daemon.wait_sample("pack", lambda sample: seconds(sample) >= seconds(swallowed) + 10)
    wait_storage(daemon, lambda storage: storage["backlog_since"])  # a test machine's disk may be slow
    daemon.stop(signal.SIGKILL)
    link.restore()
    start(Daemon(folder, settings))
    wait_complete(subscriber, swallowed["seq"])


def test_what_an_acl_denies_is_kept_and_holds_up_no_other_pack(folder, start):
    sim = start(Simulator({"buses": [
        {"name": f"bus-{name}", "packs": [{"name": name, "protocol": "jbd"}]} for name in ("pack", "other")]}))
    broker = start(Broker(acl=f"topic read #\ntopic write {BASE}/status\ntopic write {BASE}/pack/other/backlog\n"))
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, config(sim, broker)))
    take_samples(daemon, 70)
    for hot in True, False, True:
        last = set_hot(sim, daemon, hot)
    wait_complete(subscriber, 60, [f"{BASE}/pack/other/backlog"])
    status = daemon.status()
    assert status["storage"]["events_waiting"] == 3 and status["storage"]["backlog"] >= last["seq"]
    # Each live sample is denied once, and a page of the backlog. The rest are the few retries.
    live = sum(pack["sample"]["seq"] for pack in status["packs"])
    assert status["mqtt"]["denied"] < live + 100 + 10 * status["uptime_s"]

    broker.set_acl("topic readwrite #\n")
    wait_complete(subscriber, last["seq"])
    late = first_sightings(seqs(subscriber, BACKLOG))
    assert late == sorted(late)
    wait_complete(subscriber, 3, [EVENT])
    assert states_of("hot", values(subscriber, EVENT)) == ["raised", "cleared", "raised"]


def test_more_events_than_memory_holds_arrive_in_order(folder, start, sim, broker, subscriber):
    link = start(Link(broker, up=False))
    settings = config(sim, link, rules=[{**HOT, "name": f"hot{i or ''}"} for i in range(50)])
    daemon = start(Daemon(folder, settings))
    for turn in range(24):
        set_hot(sim, daemon, turn % 2 == 0)
    link.restore()
    wait_complete(subscriber, 1200, [EVENT])
    assert seqs(subscriber, EVENT) == list(range(1, 1201))


def test_nothing_piles_up_without_mqtt(folder, start, sim):
    daemon = start(Daemon(folder, config(sim)))
    set_hot(sim, daemon, True)
    assert states_of("hot", rows(daemon, "events")) == ["raised"]
    storage = daemon.status()["storage"]
    assert (storage["backlog"], storage["events_waiting"]) == (0, 0)


def test_hundred_kills_lose_no_event_and_reuse_no_number(folder, start, sim, broker, subscriber):
    seed = random.randrange(2**32)
    print("seed", seed)
    chance = random.Random(seed)
    link = start(Link(broker))
    settings = config(sim, link, interval="10ms")
    sim.set("pack", current_a=300)
    for _ in range(100):
        link.restore() if chance.random() < 0.7 else link.cut()
        with Daemon(folder, settings) as daemon:
            if chance.random() < 0.7:
                daemon.wait_sample("pack")
            for _ in range(chance.randrange(4)):
                sim.set("pack", probe_1_c=chance.choice([25, 50]))
                time.sleep(chance.random() * 0.03)  # this picks the moment, and waits for nothing
            daemon.stop(signal.SIGKILL)

    link.restore()
    daemon = start(Daemon(folder, settings))
    set_hot(sim, daemon, False)
    stored = {event["seq"]: event for event in rows(daemon, "events")}
    wait_for(lambda: set(seqs(subscriber, EVENT)) >= stored.keys(), "every stored event")
    assert all(event == stored.get(event["seq"]) for event in values(subscriber, EVENT))
    states = states_of("hot", stored.values())
    assert len(states) >= 10 and states == ["raised", "cleared"] * (len(states) // 2)
    assert {event["name"] for event in stored.values()} == {"hot"}

    samples = {}
    for sample in values(subscriber, STATE, BACKLOG):
        assert samples.setdefault(sample["seq"], sample) == sample
    in_order = [samples[seq] for seq in sorted(samples)]
    for key in "time", "charged_kwh":
        assert [sample[key] for sample in in_order] == sorted(sample[key] for sample in in_order)
    assert in_order[-1]["charged_kwh"] > 0
