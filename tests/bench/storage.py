#!/usr/bin/python3
"""Measures the figures of docs/storage.md with the real programs.

    storage.py query              a day out of a full database, and that database's size
    storage.py writes [SECONDS]   bytes written a day on a full database, with the broker up
    storage.py outage [SAMPLES]   memory while the broker is down

The database lies under $TMPDIR, which must be on a real disk for `writes`.
"""

import contextlib
import sqlite3
import sys
import tempfile
import time
from datetime import datetime, timezone
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from harness.broker import Broker
from harness.daemon import Daemon
from harness.process import wait_for
from harness.sim import Simulator

PACKS = 16
DAY_MS = 86_400_000
KEY_TIME_SHIFT = 20


def report(text):
    print(text, file=sys.__stdout__, flush=True)


def cabinet():
    sim = Simulator({"buses": [
        {"name": f"bus-{first}",
         "packs": [{"name": "pack-{address}", "protocol": "pace", "addresses": f"{first}-{first + 3}"}]}
        for first in range(0, PACKS, 4)]})
    load(sim, -40.37)
    return sim


def load(sim, current_a):
    for address in range(PACKS):
        sim.set(f"pack-{address}", current_a=current_a)


def proc(daemon, file, key):
    lines = Path(f"/proc/{daemon.pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))


def fill(folder, sim):
    """Repeats real rows until the database holds the default two years and the default week."""
    storage = {"summary_interval": "1d", "history_interval": "0s"}
    with Daemon(folder, {**sim.config(interval="100ms", gap="0s"), "storage": storage}) as daemon:
        for current_a in 61.13, -80.71, -40.37:  # so that minimum, mean and maximum lie apart
            load(sim, current_a)
            sim.skip("5m")
            daemon.wait_sample(f"pack-{PACKS - 1}", lambda sample: sample["current_a"] == current_a)
    now_ms = int(time.time() * 1000)
    with contextlib.closing(sqlite3.connect(daemon.state_dir / "bmsd.db")) as database, database:
        database.execute("UPDATE epochs SET start_ms = ?, length_ms = ?", (now_ms - 730 * DAY_MS, 730 * DAY_MS))
        for table, days, step_ms in ("summaries", 730, 900_000), ("history", 7, 10_000):
            rows = database.execute(f"SELECT subject, body, max(key) FROM {table} GROUP BY subject").fetchall()
            if table == "summaries":  # its first member is the interval: 86400 s becomes 900 s, padded
                rows = [(id, body.replace(b"\x08\x80\xc6\x0a", b"\x08\x88\x8e\x00", 1), 0) for id, body, _ in rows]
            database.execute(f"DELETE FROM {table}")
            end_ms = now_ms - now_ms % step_ms
            database.executemany(f"INSERT INTO {table} VALUES (?, ?, 1, ?)", (
                (time_ms << KEY_TIME_SHIFT | subject, subject, body)
                for time_ms in range(end_ms - days * DAY_MS, end_ms, step_ms) for subject, body, _ in rows))
            report(f"{table}: {len(rows[0][1])} bytes a row")
    report(f"full database: {(daemon.state_dir / 'bmsd.db').stat().st_size / 2**20:.0f} MiB")


def days_ago(days):
    return datetime.fromtimestamp(time.time() - days * 86400, timezone.utc).isoformat()


def query(folder):
    with cabinet() as sim:
        fill(folder, sim)
        with Daemon(folder, sim.config(interval="1s", gap="0s")) as daemon:
            for days, pack in (200, "pack-3"), (200, "*"), (3, "pack-3"):
                began = time.monotonic()
                printed = daemon.ctl("history", pack, "--since", days_ago(days), "--until", days_ago(days - 1), "--json")
                report(f"{pack}, {days} days ago: {printed.stdout.count(chr(10))} rows in {time.monotonic() - began:.2f} s")


def writes(folder, seconds=900):
    with cabinet() as sim, Broker() as broker:
        fill(folder, sim)
        with Daemon(folder, {**sim.config(interval="1s", gap="0s"), "mqtt": broker.config()}) as daemon:
            wait_for(lambda: daemon.status()["mqtt"]["accepted"] > 10 * PACKS)
            before = proc(daemon, "io", "write_bytes"), daemon.status()["mqtt"]["accepted"]
            time.sleep(seconds)
            written, accepted = proc(daemon, "io", "write_bytes"), daemon.status()["mqtt"]["accepted"]
            report(f"{(accepted - before[1]) / seconds:.1f} samples a second: "
                  f"{(written - before[0]) * 86400 / seconds / 1e6:.0f} MB written a day")


def outage(folder, samples=1_000_000):
    with cabinet() as sim, Broker(running=False) as broker:
        # Time runs about a hundred times faster than for 16 packs at 1 Hz, and so does the flight recorder's minute.
        settings = {**sim.config(interval="0s", gap="0s"), "storage": {"flight_recorder": "600ms"}}
        with Daemon(folder, {**settings, "mqtt": broker.config()}) as daemon:
            for tenth in range(1, 11):
                while (storage := daemon.status()["storage"])["backlog"] < samples * tenth / 10:
                    time.sleep(1)
                report(f"{storage['backlog']} waiting, {storage['backlog_dropped']} dropped: "
                      f"{proc(daemon, 'status', 'VmRSS') / 1024:.1f} MiB resident, "
                      f"{storage['used_bytes'] / 2**20:.0f} MiB on disk")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (query, writes, outage)}
    if len(sys.argv) < 2 or sys.argv[1] not in measures:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory(prefix="bmsd-") as path, contextlib.redirect_stdout(None):
        # The harness prints each program's log when it ends.
        measures[sys.argv[1]](Path(path), *map(int, sys.argv[2:]))
