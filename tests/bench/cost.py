"""What bmsd takes of the processor, the memory and the uplink."""

import re
import statistics
import time

from cabinets import everything_on, racks, sample_counts, supervised, wait_polled
from gauges import Figure, private_mib, processor_s, resident_mib, wake_ups
from harness.broker import Authority, Broker
from harness.daemon import Daemon
from harness.process import json_lines, run, wait_for
from harness.web import Site

SCRAPE_S = 15
# A whole number of scrapes, and long enough to fill the flight recorder.
RUN_S = 60
TCP_IP_HEADER_BYTES = 52
GATEWAYS = 200


def watch_running(daemons, percent_most, mib_most):
    """`daemons` are those to measure at once, by their descriptions."""
    for daemon in daemons.values():
        wait_polled(daemon, 4)
    sites = [Site.of(daemon) for daemon in daemons.values() if "http" in daemon.config]
    counts = {what: sample_counts(daemon) for what, daemon in daemons.items()}
    used_s = {what: processor_s(daemon) for what, daemon in daemons.items()}
    began = time.monotonic()
    for scrape in range(1, RUN_S // SCRAPE_S + 1):
        for server in sites:
            server.text("/metrics")
        time.sleep(began + scrape * SCRAPE_S - time.monotonic())
    used_s = {what: processor_s(daemon) - used_s[what] for what, daemon in daemons.items()}

    for what, daemon in daemons.items():
        taken = [count - counts[what][pack] for pack, count in sample_counts(daemon).items()]
        yield Figure(f"{what}: processor", 100 * used_s[what] / RUN_S, "% core", percent_most,
                     f"{1e6 * used_s[what] / sum(taken):.0f} us a sample")
        yield Figure(f"{what}: peak resident memory", resident_mib(daemon), "MiB", mib_most,
                     f"{private_mib(daemon):.1f} MiB of heap and stacks now")
        yield Figure(f"{what}: most samples that a pack lacks", max(RUN_S - min(taken), 0), "samples", 1,
                     f"of {RUN_S}; one may fall outside the window")


def cabinet(folder, start):
    """16 packs at one sample a second, everything on"""
    daemons = {}
    for buses, baud in (2, 115200), (8, 9600):
        sim, broker = start(racks(buses, 16 // buses, paced=True, baud=baud)), start(Broker())
        settings = everything_on(sim, broker, interval="1s", gap="10ms")
        daemons[f"{buses} buses at {baud}"] = start(supervised(folder / str(baud), settings))
    yield from watch_running(daemons, 0.5, 14)


def large_site(start):
    return start(racks(32, 14, paced=True, baud=115200, turnaround="10ms")), start(Broker())


def site(folder, start):
    """448 packs on 32 buses at one sample a second, with MQTT, the store and profiles"""
    sim, broker = large_site(start)
    settings = {**sim.config(interval="1s", gap="0s"), "mqtt": broker.config()}
    yield from watch_running({"448 packs": start(supervised(folder / "site", settings))}, 10, 32)


def site_all(folder, start):
    """those 448 packs with everything on"""
    settings = everything_on(*large_site(start), lambda bus: f"bank-{bus['name']}", interval="1s", gap="0s")
    yield from watch_running({"448 packs": start(supervised(folder / "site", settings))}, 10, 32)


def idle(folder, start):
    """wake-ups between two polls an hour apart"""
    sims, brokers = [start(racks(2, 8)) for _ in range(2)], [start(Broker()) for _ in range(2)]
    plain, full = (everything_on(sim, broker, *bank, interval="1h", gap="0s")
                   for sim, broker, bank in zip(sims, brokers, ([None], [])))
    daemons = {"MQTT, Home Assistant, HTTP and the store": start(Daemon(folder / "plain", plain)),
               "those, a bank and systemd's watchdog": start(supervised(folder / "full", full))}
    time.sleep(30)  # for the first samples to be written
    before = {what: (wake_ups(daemon), processor_s(daemon)) for what, daemon in daemons.items()}
    time.sleep(60)
    for what, daemon in daemons.items():
        yield Figure(what, wake_ups(daemon) - before[what][0], "a minute", 0,
                     f"{1000 * (processor_s(daemon) - before[what][1]):.1f} ms of processor time")


def link_bytes(broker):
    """What its one client has sent and received, with the headers of IPv4 and TCP."""
    counters = run("ss", "-Htin", "state", "established", "dst", f"{broker.host}:{broker.port}").stdout
    count = {key: int(value) for key, value in re.findall(r"(\w+):(\d+)", counters)}
    return count["bytes_sent"] + count["bytes_received"] + TCP_IP_HEADER_BYTES * (count["segs_out"] + count["segs_in"])


def traffic(folder, start):
    """the bytes a day of one pack, with and without publish_interval"""
    authority = Authority(folder)
    certificate, brokers = authority.issue("broker"), {}
    for interval in "0s", "10s", "1m":
        sim, brokers[interval] = start(racks(1, 1)), start(Broker(tls=certificate))
        mqtt = brokers[interval].config(publish_interval=interval, tls={"ca_file": str(authority.cert)})
        daemon = start(Daemon(folder / interval, {**sim.config(interval="1s", gap="0s"), "mqtt": mqtt}))
    wait_polled(daemon, 15)
    before = {interval: link_bytes(broker) for interval, broker in brokers.items()}
    time.sleep(60)
    for interval, broker in brokers.items():
        yield Figure(f"one pack over TLS, publish_interval {interval}",
                     (link_bytes(broker) - before[interval]) * 1440 / 1e6, "MB a day")


def fleet(folder, start):
    """bmsctl status across 200 gateways"""
    broker, sim = start(Broker()), start(racks(GATEWAYS, 1))
    daemons = [start(Daemon(folder / bus["name"], {"gateway": bus["name"], "buses": [bus], "mqtt": broker.config()}))
               for bus in sim.config(interval="1s")["buses"]]
    for daemon in daemons:
        wait_for(lambda: daemon.status()["mqtt"]["connected"] and daemon.status()["packs"][0]["online"])
    times = []
    for _ in range(5):
        began = time.monotonic()
        printed = run("bmsctl", "--broker", f"{broker.host}:{broker.port}", "--gateway", "*", "status", "--json")
        times.append(time.monotonic() - began)
        assert sum(answer["answered"] for answer in json_lines(printed.stdout)) == GATEWAYS
    yield Figure(f"bmsctl status across {GATEWAYS} gateways, slowest of 5", max(times), "s", 2,
                 f"median {statistics.median(times):.2f}")
