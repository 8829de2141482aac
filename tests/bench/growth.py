"""Each kind of work, and ten times as much of it."""

import time

from cabinets import pile_up, racks, sample_counts, wait_polled
from gauges import Figure, processor_s, resident_mib
from harness.broker import Broker
from harness.daemon import Daemon
from harness.storage import rows
from storage import fill

# Work that is exactly linear comes out a little above 10 as often as below.
NOISE = 1.1


def polling(folder, buses, rule_count=0):
    """The processor time of one round of polls, and the memory."""
    rules = [{"name": f"rule_{i}", "field": "cell_max_v", "above": 4 + i / 1000} for i in range(rule_count)]
    with racks(buses, 10) as sim, Broker() as broker:
        settings = {**sim.config(interval="250ms", gap="0s"), "alarms": rules, "mqtt": broker.config()}
        with Daemon(folder, settings) as daemon:
            wait_polled(daemon)
            before, used_s = sum(sample_counts(daemon).values()), processor_s(daemon)
            time.sleep(4)
            rows(daemon, "events")  # makes the store write its batch
            used_s = processor_s(daemon) - used_s
            return used_s * 10 * buses / (sum(sample_counts(daemon).values()) - before), resident_mib(daemon)


def packs(folder, scale):
    return polling(folder, 3 * scale)


def rules(folder, scale):
    return polling(folder, 3, 20 * scale)


def backlog(folder, scale):
    """The processor time to drain it."""
    samples = 5000 * scale
    with racks(4, 4) as sim, Broker(running=False) as broker:
        pile_up(folder, sim, broker, samples)
        settings = {**sim.config(interval="1h"), "storage": {"backlog_rate": 10000}, "mqtt": broker.config()}
        with Daemon(folder, settings) as daemon:
            waiting, used_s = daemon.status()["storage"]["backlog"], processor_s(daemon)
            broker.start()
            while daemon.call(command="status", pack="r0-1")["storage"]["backlog"] > 0:
                time.sleep(0.25)
            return (processor_s(daemon) - used_s) * samples / waiting, resident_mib(daemon)


def history(folder, scale):
    """The processor time to read all of one pack's."""
    with racks(4, 4) as sim:
        fill(folder, sim, summary_days=0, history_days=scale / 2)
        with Daemon(folder, sim.config(interval="1h")) as daemon:
            used_s = processor_s(daemon)
            printed = daemon.ctl("history", "r0-1", "--since", "6d", "--json").stdout
            assert printed.count("\n") >= 4320 * scale
            return processor_s(daemon) - used_s, resident_mib(daemon)


def growth(folder, _start):
    """ten times the packs, rules, backlog or history"""
    kinds = {packs: "30 to 300", rules: "20 to 200", backlog: "5,000 to 50,000", history: "12 h to 5 d"}
    for work, sizes in kinds.items():
        small_s, small_mib = work(folder / f"small-{work.__name__}", 1)
        large_s, large_mib = work(folder / f"large-{work.__name__}", 10)
        what = f"{work.__name__}, {sizes}"
        yield Figure(f"{what}: processor time", large_s / small_s, "x", 10 * NOISE,
                     f"{1000 * small_s:.1f} to {1000 * large_s:.1f} ms")
        yield Figure(f"{what}: peak resident memory", large_mib / small_mib, "x", 10,
                     f"{small_mib:.1f} to {large_mib:.1f} MiB")
