"""The database of 16 packs. It lies under $TMPDIR, which must be on a real disk for `writes`."""

import contextlib
import sqlite3
import time

from cabinets import racks, wait_polled
from gauges import Figure, proc_number, resident_mib
from harness.broker import Broker
from harness.daemon import Daemon

DAY_MS = 86_400_000
KEY_TIME_SHIFT = 20


def fill(folder, sim, summary_days=730, history_days=7):
    """Repeats real rows until the database holds that much: by default, all that it keeps by default."""
    storage = {"summary_interval": "1d", "history_interval": "0s"}
    with Daemon(folder, {**sim.config(interval="100ms", gap="0s"), "storage": storage}) as daemon:
        packs = [pack["pack"] for pack in daemon.status()["packs"]]
        for current_a in 61.13, -80.71, -40.37:  # so that minimum, mean and maximum lie apart
            for pack in packs:
                sim.set(pack, current_a=current_a)
            sim.skip("2m")
            for pack in packs:
                daemon.wait_sample(pack, lambda sample: abs(sample["current_a"] - current_a) < 1)
    now_ms, sizes = int(time.time() * 1000), {}
    with contextlib.closing(sqlite3.connect(daemon.state_dir / "bmsd.db")) as database, database:
        database.execute("UPDATE epochs SET start_ms = ?, length_ms = ?", (now_ms - 730 * DAY_MS, 730 * DAY_MS))
        for table, days, step_ms in ("summaries", summary_days, 900_000), ("history", history_days, 10_000):
            rows = database.execute(f"SELECT subject, body, max(key) FROM {table} GROUP BY subject").fetchall()
            if table == "summaries":  # its first member is the interval: 86400 s becomes 900 s, padded
                rows = [(id, body.replace(b"\x08\x80\xc6\x0a", b"\x08\x88\x8e\x00", 1), 0) for id, body, _ in rows]
            database.execute(f"DELETE FROM {table}")
            end_ms = now_ms - now_ms % step_ms
            database.executemany(f"INSERT INTO {table} VALUES (?, ?, 1, ?)", (
                (time_ms << KEY_TIME_SHIFT | subject, subject, body)
                for time_ms in range(end_ms - int(days * DAY_MS), end_ms, step_ms) for subject, body, _ in rows))
            sizes[table] = len(rows[0][1])
    return Figure("a full database", (daemon.state_dir / "bmsd.db").stat().st_size / 2**20, "MiB",
                  note=f"{sizes['history']} bytes a sample, {sizes['summaries']} a summary")


def query(folder, start):
    """a day out of a full database, and that database's size"""
    sim = start(racks(4, 4))
    yield fill(folder, sim)
    daemon = start(Daemon(folder, sim.config(interval="1s", gap="0s")))
    for days, pack in (200, "r0-3"), (200, "*"), (3, "r0-3"):
        began = time.monotonic()
        printed = daemon.ctl("history", pack, "--since", f"{days}d", "--until", f"{days - 1}d", "--json").stdout
        yield Figure(f"a day of {'all packs' if pack == '*' else 'one pack'}, {days} days ago",
                     time.monotonic() - began, "s", note=f"{len(printed.splitlines())} rows")


def writes(folder, start):
    """bytes written a day on a full database, with the broker up (10 minutes)"""
    duration_s = 600
    sim, broker = start(racks(4, 4)), start(Broker())
    fill(folder, sim)
    daemon = start(Daemon(folder, {**sim.config(interval="1s", gap="0s"), "mqtt": broker.config()}))
    time.sleep(10)
    wait_polled(daemon)
    before = proc_number(f"/proc/{daemon.pid}/io", "write_bytes")
    time.sleep(duration_s)
    written = proc_number(f"/proc/{daemon.pid}/io", "write_bytes") - before
    yield Figure("written to the disk at 16 samples a second", written * 86400 / duration_s / 1e6, "MB a day")


def outage(folder, start):
    """memory while a million samples wait for the broker (5 minutes)"""
    sim, broker = start(racks(4, 4)), start(Broker(running=False))
    # Time runs 250 times faster than for 16 packs at 1 Hz, and so does the flight recorder's minute.
    settings = {**sim.config(interval="4ms", gap="0s"), "storage": {"flight_recorder": "240ms"}}
    daemon = start(Daemon(folder, {**settings, "mqtt": broker.config()}))
    for samples in 100_000, 1_000_000:
        while (storage := daemon.status()["storage"])["backlog"] < samples:
            time.sleep(1)
        yield Figure(f"peak resident memory with {samples:,} samples waiting", resident_mib(daemon), "MiB",
                     note=f"{storage['used_bytes'] / 2**20:.0f} MiB on the disk, {storage['backlog_dropped']} dropped")
