"""What bmsd keeps, and how it carries on when the disk or the clock lets it down."""

import contextlib
import json
import os
import resource
import shutil
import signal
import sqlite3
import time

import pytest
from harness.broker import Broker, Link, Subscriber
from harness.daemon import Daemon
from harness.process import ROOT, run, wait_for
from harness.sim import Simulator
from harness.storage import (BACKLOG, EVENT, HOT, STATE, config, rows, seconds, set_hot, states_of, take_samples,
                             values, wait_storage)

DAY_S = 86400
CRITICAL = {**HOT, "severity": "critical"}


@pytest.fixture
def sim(start):
    return start(Simulator("--protocol", "jbd"))


def sql(daemon, statement):
    with contextlib.closing(sqlite3.connect(daemon.state_dir / "bmsd.db")) as database, database:
        return database.execute(statement).fetchall()


def alarm_names(daemon):
    return {alarm["name"] for alarm in daemon.alarms()}


def assert_watch_goes_on(sim, daemon, subscriber):
    last = set_hot(sim, daemon, True)
    subscriber.wait(STATE, lambda sample: sample["seq"] > last["seq"])
    subscriber.wait(EVENT, lambda event: event.get("name") == "hot")


def test_active_alarm_survives_a_kill_and_is_not_raised_twice(folder, start, sim):
    daemon = start(Daemon(folder, config(sim)))
    set_hot(sim, daemon, True)
    before = daemon.alarms()
    assert len(rows(daemon, "events")) == 1
    daemon.stop(signal.SIGKILL)

    sim.set("pack", probe_1_c=42)  # between the limit and the release
    daemon = start(Daemon(folder, config(sim)))
    assert take_samples(daemon, 3)["alarms"] == ["hot"]
    assert daemon.alarms() == before
    set_hot(sim, daemon, False)
    assert states_of("hot", rows(daemon, "events")) == ["raised", "cleared"]


@pytest.mark.parametrize("gone", ["rule", "pack"])
def test_restored_alarm_is_cleared_once_if_its_reason_has_gone(folder, start, sim, gone):
    settings = config(sim)
    daemon = start(Daemon(folder, settings))
    set_hot(sim, daemon, True)
    daemon.stop()
    settings["alarms"] = []
    if gone == "pack":
        settings["buses"][0]["packs"][0]["name"] = "renamed"
    for _ in range(2):
        with Daemon(folder, settings) as daemon:
            wait_for(lambda: daemon.status()["packs"][0]["online"])
            assert daemon.alarms() == []
            assert states_of("hot", rows(daemon, "events", pack="pack")) == ["raised", "cleared"]


def test_energy_follows_the_power_and_outlasts_a_restart(folder, start, sim):
    sim.set("pack", current_a=300)
    settings = config(sim, history_interval="0s")
    daemon = start(Daemon(folder, settings))
    daemon.wait_sample("pack", lambda sample: sample["charged_kwh"] >= 0.004)
    daemon.stop()
    sim.set("pack", current_a=0)
    daemon = start(Daemon(folder, settings))
    idle = take_samples(daemon, 2)

    loaded = [sample for sample in rows(daemon) if sample["current_a"]]
    expected_kwh = sum((seconds(b) - seconds(a)) * b["power_w"] for a, b in zip(loaded, loaded[1:])) / 3.6e6
    assert idle["charged_kwh"] == pytest.approx(expected_kwh, abs=0.0011)
    assert idle["charged_kwh"] >= loaded[-1]["charged_kwh"] and idle["discharged_kwh"] == 0


def test_second_bmsd_on_one_state_dir_claims_no_loss_and_does_no_harm(folder, start, sim):
    daemon = start(Daemon(folder, config(sim, history_interval="0s")))
    take_samples(daemon, 2)
    log = run("bmsd", "--config", daemon.path, status=1).stderr
    assert "is in use" in log and "lost" not in log
    last = take_samples(daemon, 2)
    assert [sample["seq"] for sample in rows(daemon)][:last["seq"]] == list(range(1, last["seq"] + 1))


def test_stop_says_that_records_are_lost_if_the_database_never_took_them(folder, start, sim):
    first = start(Daemon(folder, {"buses": []}))
    with Daemon(folder / "second", {**config(sim), "state_dir": str(first.state_dir)}) as second:
        take_samples(second, 2)
    assert "another bmsd" in second.wait_log("the last records are lost")


def test_flight_recorder_keeps_every_sample_around_a_critical_alarm(folder, start, sim):
    settings = config(sim, history_interval="1h", flight_recorder="300ms", rules=[CRITICAL])
    daemon = start(Daemon(folder, settings))
    take_samples(daemon, 30)
    set_hot(sim, daemon, True)
    last = take_samples(daemon, 30)
    (alarm,) = rows(daemon, "events")
    first, *recorded = rows(daemon, limit=7)
    numbers = [sample["seq"] for sample in recorded]
    assert first["seq"] == 1 and numbers == list(range(numbers[0], numbers[-1] + 1)) and numbers[-1] < last["seq"]
    assert all(abs(seconds(sample) - seconds(alarm)) < 0.4 for sample in recorded)
    assert alarm["time"] in [sample["time"] for sample in recorded]


def test_summaries_take_over_when_samples_expire(folder, start, sim):
    sim.set("pack", current_a=-7)
    daemon = start(Daemon(folder, config(sim, history_interval="0s", history_keep="1s", summary_interval="1s")))
    history = wait_for(lambda: (found := rows(daemon)) and "interval_s" in found[0] and found)
    summaries, samples = ([row for row in history if ("interval_s" in row) == kind] for kind in (True, False))
    assert history == summaries + samples
    assert sum(summary["samples"] for summary in summaries) == samples[0]["seq"] - 1
    assert (summaries[0]["min"]["current_a"], summaries[0]["current_a"]) == (-7, -7)


@pytest.mark.parametrize("keys, cause", [
    ({"pack": "pakc"}, 'did you mean "pack"'), ({"bank": "*"}, "no bank"), ({"pack": 1}, "name or a glob"),
    ({"since": "noon"}, '"since" must be a time'), ({"limit": 1001}, "from 1 to 1000"), ({"cursor": 5}, '"cursor"'),
    ({"points": 5}, 'needs "since"'), ({"resolution": "fine"}, "auto, raw"), ({"fields": [1]}, "list of"),
    ({"since": "2026-02-02T00:00:00Z", "until": "2026-02-01T00:00:00Z"}, "later than"),
])
def test_bad_query_is_refused_with_its_cause(folder, start, sim, keys, cause):
    daemon = start(Daemon(folder, config(sim)))
    with daemon.connect() as client, client.makefile() as lines:
        client.sendall(json.dumps({"command": "history", **keys}).encode() + b"\n")
        error = json.loads(lines.readline())["error"]
    assert error["kind"] == "invalid" and cause in error["message"]


def test_size_cap_drops_samples_and_keeps_events(folder, start):
    sim = start(Simulator("--protocol", "jbd", "--cells", "32"))
    broker = start(Broker(running=False))
    daemon = start(Daemon(folder, config(sim, broker, interval="0s", max_size="1MiB", history_interval="0s")))
    set_hot(sim, daemon, True)
    assert "max_size" in daemon.wait_alarm("storage_dropping", gateway="test")["detail"]
    storage = wait_storage(daemon, lambda storage: storage["backlog_dropped"] and storage["history_dropped"])
    assert storage["events_dropped"] == 0
    assert daemon.call(command="history", resolution="raw", limit=1)["rows"][0]["seq"] > 1
    assert states_of("hot", rows(daemon, "events")) == ["raised"]
    daemon.stop()
    assert (daemon.state_dir / "bmsd.db").stat().st_size <= 2**20


def test_file_size_limit_is_a_full_disk_that_heals(folder, start, sim):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, config(sim, broker)))
    before = resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (1, before[1]))
    assert_watch_goes_on(sim, daemon, subscriber)
    wait_for(lambda: "storage_full" in [message.value.get("name") for message in subscriber.messages(EVENT)])
    assert daemon.status()["storage"]["state"] == "full"

    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, before)
    set_hot(sim, daemon, False)
    wait_for(lambda: not daemon.alarms())
    events = rows(daemon, "events")
    assert states_of("hot", events) == states_of("storage_full", events) == ["raised", "cleared"]


@pytest.mark.parametrize("damage", ["header", "history"])
def test_corrupt_database_is_set_aside_and_no_seq_is_reused(folder, start, sim, damage):
    with Daemon(folder, config(sim)) as daemon:
        last = take_samples(daemon, 3)
    ((page,),) = sql(daemon, "SELECT rootpage FROM sqlite_master WHERE name = 'history'")
    with open(daemon.state_dir / "bmsd.db", "r+b") as file:
        file.seek(0 if damage == "header" else (page - 1) * 1024)
        file.write(b"\xff" * 64)
    damaged = (daemon.state_dir / "bmsd.db").read_bytes()

    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    daemon = start(Daemon(folder, config(sim, broker)))
    assert "bmsd.db.corrupt-1" in daemon.wait_alarm("storage_corrupt")["detail"]
    assert_watch_goes_on(sim, daemon, subscriber)
    assert (daemon.state_dir / "bmsd.db.corrupt-1").read_bytes() == damaged
    assert rows(daemon)[0]["seq"] > last["seq"]
    daemon.reload(config(sim, broker))
    wait_for(lambda: alarm_names(daemon) == {"hot"})


def test_newer_database_is_left_untouched(folder, start, sim):
    with Daemon(folder, config(sim)) as daemon:
        last = take_samples(daemon, 3)
    sql(daemon, "PRAGMA user_version = 2")
    before = {path: path.read_bytes() for path in daemon.state_dir.iterdir()}

    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    with Daemon(folder, config(sim, broker)) as daemon:
        daemon.wait_alarm("storage_too_new")
        assert_watch_goes_on(sim, daemon, subscriber)
        first = subscriber.messages(STATE)[0].value
        assert first["seq"] > last["seq"] and "charged_kwh" not in first
        assert "newer bmsd" in daemon.ctl("history", "pack", status=1).stderr
    assert {path: path.read_bytes() for path in daemon.state_dir.iterdir()} == before


def test_database_that_opens_late_gives_back_its_totals(folder, start, sim):
    sim.set("pack", current_a=300)
    holder = start(Daemon(folder / "holder", config(sim)))
    charged = holder.wait_sample("pack", lambda sample: sample["charged_kwh"] > 0)["charged_kwh"]
    idle = start(Simulator("--protocol", "jbd"))
    idle.set("pack", current_a=0)
    daemon = start(Daemon(folder / "late", {**config(idle), "state_dir": str(holder.state_dir)}))
    assert "another bmsd" in daemon.wait_alarm("storage_failed")["detail"]
    holder.stop()
    set_hot(idle, daemon, True)
    assert daemon.wait_sample("pack", lambda sample: "charged_kwh" in sample)["charged_kwh"] >= charged
    wait_for(lambda: alarm_names(daemon) == {"hot"})
    assert states_of("storage_failed", rows(daemon, "events")) == ["raised", "cleared"]


def test_database_of_schema_1_is_read(folder, start, sim):
    expected = json.loads((ROOT / "tests/data/storage-v1.json").read_text())
    (folder / "state").mkdir()
    shutil.copy(ROOT / "tests/data/storage-v1.db", folder / "state/bmsd.db")
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    sim.set("pack", probe_1_c=50, current_a=0)
    daemon = start(Daemon(folder, config(sim, broker, rules=[CRITICAL])))

    last = expected["history"][-1]
    assert subscriber.wait(BACKLOG, lambda sample: sample["seq"] == last["seq"]) == last
    assert subscriber.wait(EVENT) == expected["events"][0]
    assert daemon.wait_sample("pack")["charged_kwh"] >= last["charged_kwh"] > 0
    assert daemon.wait_alarm("hot")["since"] == expected["events"][0]["time"]
    for kind, keys in ("history", {"resolution": "raw"}), ("summaries", {"resolution": "summary"}), ("events", {}):
        found = rows(daemon, "events" if kind == "events" else "history", **keys)
        assert all(row in found for row in expected[kind])


def only_in_vm():
    if os.environ["BMSD_TEST_KERNEL"] != "vm":
        pytest.skip("mounts and sets the clock, which only the test VM may do")


@pytest.mark.kernel
def test_full_and_read_only_disk(folder, start, sim):
    only_in_vm()
    disk = folder / "state"
    disk.mkdir()
    run("mount", "-t", "tmpfs", "-o", "size=1m", "none", disk)
    broker = start(Broker())
    try:
        with Daemon(folder, config(sim, interval="100ms")) as daemon:
            kept = take_samples(daemon, 2)
        with contextlib.suppress(OSError):
            (disk / "filler").write_bytes(bytes(2**20))
        with Subscriber(broker) as subscriber, Daemon(folder, config(sim, broker, interval="100ms")) as daemon:
            daemon.wait_alarm("storage_full")
            assert_watch_goes_on(sim, daemon, subscriber)
            assert rows(daemon)[0]["seq"] <= kept["seq"]
            (disk / "filler").unlink()
            set_hot(sim, daemon, False)
            wait_for(lambda: not daemon.alarms())
            assert states_of("hot", rows(daemon, "events")) == ["raised", "cleared"]

        run("mount", "-o", "remount,ro", disk)
        with Subscriber(broker) as subscriber, Daemon(folder, config(sim, broker, interval="100ms")) as daemon:
            daemon.wait_alarm("storage_read_only")
            assert_watch_goes_on(sim, daemon, subscriber)
            run("mount", "-o", "remount,rw", disk)
            set_hot(sim, daemon, False)
            wait_for(lambda: not daemon.alarms())
    finally:
        run("umount", disk)


@pytest.mark.kernel
def test_boot_in_the_past_is_flagged_and_then_corrected(folder, start, sim):
    only_in_vm()
    offset_s = time.time() - time.monotonic()

    def set_clock(error_s):
        time.clock_settime(time.CLOCK_REALTIME, time.monotonic() + offset_s + error_s)

    broker = start(Broker())
    link = start(Link(broker, up=False))
    settings = config(sim, link, interval="100ms", history_interval="0s")
    with Daemon(folder, settings) as daemon:
        take_samples(daemon, 2)
    try:
        set_clock(-400 * DAY_S)
        daemon = start(Daemon(folder, settings))
        assert set_hot(sim, daemon, True)["time_uncertain"]
        assert rows(daemon)[0]["time_uncertain"]
    finally:
        set_clock(0)
    daemon.wait_log("jumped forward")
    last = take_samples(daemon, 2)
    subscriber = start(Subscriber(broker))  # only now: a broker may drop its clients when the clock jumps
    link.restore()
    subscriber.wait(BACKLOG, lambda sample: sample["seq"] == last["seq"])

    history = rows(daemon)
    assert [sample["seq"] for sample in history] == list(range(1, len(history) + 1))
    for row in *history, *values(subscriber, BACKLOG), subscriber.wait(EVENT), *rows(daemon, "events"):
        assert abs(seconds(row) - time.time()) < 3600 and "time_uncertain" not in row
