"""How well bmsd uses a serial line."""

import select
import statistics
import time
from collections import Counter
from datetime import datetime

from cabinets import rack, sample_counts, wait_polled
from gauges import Figure, Tap
from harness.daemon import Daemon
from harness.process import Process
from harness.sim import Simulator
from harness.storage import rows, seconds

BAUD = 9600
BITS_A_BYTE = 10
TURNAROUND_MS = 20
# The requests whose replies carry a sample's values: see docs/protocols/.
LIVE_REQUESTS = {"jbd": 2, "jbd-up": 1, "pace": 2, "pylontech": 3, "seplos": 2, "daly": 7, "pace-modbus": 1,
                 "jk-modbus": 3, "seplos-modbus": 3, "eg4-modbus": 1}


def lone(name, protocol, **bus_keys):
    address = {} if protocol in ("jbd", "daly") else {"address": 2}
    return {"name": name, "packs": [{"name": f"{name}-pack", "protocol": protocol, **address}], **bus_keys}


def whole_cycles(trace, port):
    """From the lines of --trace: the mean time, bytes and requests from one request to the same one again."""
    pieces = [(datetime.fromisoformat(words[0]).timestamp(), words[2], words[3:])
              for words in map(str.split, trace) if words[1] == port]
    first = next(data for _, way, data in pieces if way == ">")
    starts = [index for index, (_, way, data) in enumerate(pieces) if (way, data) == (">", first)]
    cycles, inside = len(starts) - 1, pieces[starts[0]:starts[-1]]
    return ((pieces[starts[-1]][0] - pieces[starts[0]][0]) * 1000 / cycles,
            sum(len(data) for _, _, data in inside) / cycles, sum(way == ">" for _, way, _ in inside) / cycles)


def cycle(folder, start):
    """the poll cycle against the wire limit"""
    line = {"baud": BAUD, "turnaround": f"{TURNAROUND_MS}ms"}
    cases = [("jbd, no gap", lone("a", "jbd", **line), 0), ("jbd, 50 ms gaps", lone("b", "jbd", **line), 50),
             ("14 pace packs, no gap", rack("c", 14, **line), 0),
             ("pace-modbus, 4 ms gap", lone("d", "pace-modbus", **line), 4)]  # Modbus needs 3.5 bytes of silence
    sim = start(Simulator({"buses": [bus for _, bus, _ in cases]}, paced=True))
    buses = [{**bus, "interval": "0s", "gap": f"{case[2]}ms"} for bus, case in zip(sim.config()["buses"], cases)]
    daemon = start(Daemon(folder, {"buses": buses}, "--trace"))
    wait_polled(daemon)
    begin = len(daemon.log)
    time.sleep(10)
    for (what, _, gap_ms), bus in zip(cases, buses):
        taken_ms, size, requests = whole_cycles(daemon.log[begin:], bus["port"])
        limit_ms = size * BITS_A_BYTE * 1000 / BAUD + requests * (TURNAROUND_MS + gap_ms)
        yield Figure(what, taken_ms / limit_ms, "x limit", 1.02,
                     f"{taken_ms:.1f} ms against {limit_ms:.1f}: {size:.0f} bytes, {requests:.0f} requests")


def requests(folder, start):
    """requests a sample, for each serial protocol"""
    sim = start(Simulator({"buses": [lone(protocol, protocol) for protocol in LIVE_REQUESTS]}))
    daemon = start(Daemon(folder, sim.config(interval="50ms", gap="0s", timeout="5s")))
    wait_polled(daemon)
    before = daemon.status()["packs"]
    wait_polled(daemon, max(sample_counts(daemon).values()) + 10)
    for first, last in zip(before, daemon.status()["packs"]):
        sent = last["traffic"]["requests"] - first["traffic"]["requests"]
        once = list(Counter(sim.requests(last["bus"])).values()).count(1)
        yield Figure(last["bus"], sent / (last["sample"]["seq"] - first["sample"]["seq"]), "requests",
                     LIVE_REQUESTS[last["bus"]], f"and {once} only once")


def rate(daemon, bus, since, until):
    """Samples a second of one of the bus's first six packs."""
    times = sorted(when for row in rows(daemon, pack=f"{bus}-[1-6]", fields=["voltage_v"])
                   if since <= (when := seconds(row)) < until)
    return (len(times) - 1) / (times[-1] - times[0]) / 6


def seconds_to_return(sim, daemon, pack):
    """At its worst: the pack comes back just after a retry has missed it."""
    timeouts = daemon.pack(pack)["traffic"]["timeouts"]
    daemon.wait_pack(pack, lambda status: status["traffic"]["timeouts"] > timeouts)
    sim.clear(pack)
    back = time.time()
    return seconds(daemon.wait_sample(pack)) - back


def dead(folder, start):
    """what 2 dead packs of 8 cost the others, and their return"""
    settling_s, retry_s = 45, 25.5
    sim = start(Simulator({"buses": [rack("six", 6), rack("eight", 8), rack("dead", 8), rack("back", 8)]}, paced=True))
    settings = {**sim.config(interval="0s", gap="0s", timeout="500ms"), "storage": {"history_interval": "0s"}}
    daemon = start(Daemon(folder, settings))
    wait_polled(daemon)
    for pack in "dead-7", "dead-8", "back-7", "back-8":
        sim.fault(pack, "silent")
    death = time.time()
    settled, end = death + settling_s, death + settling_s + 2 * retry_s
    time.sleep(settling_s)
    return_s = seconds_to_return(sim, daemon, "back-7")
    time.sleep(max(end - time.time(), 0))

    for what, since, until in (f"in the first {settling_s} s", death, settled), ("after that", settled, end):
        six, eight, left = (rate(daemon, bus, since, until) for bus in ("six", "eight", "dead"))
        yield Figure(f"rate lost by the others {what}", 100 * (1 - left / eight), "%", 10,
                     f"{100 * (1 - left / six):.1f} % against a bus of only those six")
    yield Figure("a returning pack is seen, at worst", return_s, "s", 30)


def period_ms(tap):
    """Relays a master's polls, and returns their median period."""
    while len(tap.requests) < 60:
        ends = select.select(tap.ends, [], [], 10)[0]
        assert ends, "the master has stopped polling"
        for end in ends:
            tap.relay(end)
    return statistics.median(after - before for before, after in zip(tap.requests, tap.requests[1:])) * 1000


def mbpoll(folder, start):
    """the same Modbus registers with mbpoll and with bmsd"""
    pause_ms = 11  # the least that mbpoll takes
    sim = start(Simulator({"buses": [lone("bus", "pace-modbus", turnaround=f"{TURNAROUND_MS}ms")]}, paced=True))
    with Tap(sim.port, BAUD) as tap, Process("mbpoll", "-m", "rtu", "-b", BAUD, "-P", "none", "-a", 2, "-0", "-r", 0,
                                             "-c", 37, "-l", pause_ms, tap.port):
        theirs_ms, request = period_ms(tap), sim.requests()[-1]
    time.sleep(0.5)  # for the reply that was on its way
    with Tap(sim.port, BAUD) as tap, Daemon(folder, sim.config(port=tap.port, interval="0s", gap=f"{pause_ms}ms")):
        ours_ms = period_ms(tap)
        assert set(sim.requests()[-50:]) == {request}, "bmsd reads other registers"
    yield Figure("bmsd's period over mbpoll's, 37 registers", round(ours_ms / theirs_ms, 2), "x", 1,
                 f"{ours_ms:.2f} ms against {theirs_ms:.2f}")
