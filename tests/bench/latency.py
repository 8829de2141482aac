"""From the last byte of a board's reply to a subscriber. One thread sees both ends, on one clock."""

import bisect
import contextlib
import itertools
import json
import select
import socket
import time

import paho.mqtt.client as paho
from cabinets import everything_on, pile_up, racks
from gauges import Figure, Tap, percentile
from harness.broker import Broker
from harness.daemon import Daemon
from harness.process import BIN, Process
from harness.storage import BASE, HOT, seconds

BAUD = 115200
BUSES, PACKS = 4, 4
WARM_UP_S, MEASURED_S = 4, 20
ALARM_EVERY_S = 0.1


def subscribe(broker, arrivals):
    """A client with no thread of its own."""
    client = paho.Client(*([paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []))
    client.on_message = lambda _client, _context, message: arrivals.append((time.time(), message.payload))
    client.connect(broker.host, broker.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe([(f"{BASE}/pack/+/state", 1), (f"{BASE}/event", 1)])
    return client


def serve(taps, client, duration_s):
    owners = {end: tap for tap in taps.values() for end in tap.ends}
    until = time.monotonic() + duration_s
    while (left := until - time.monotonic()) > 0:
        for end in select.select([*owners, client.socket()], [], [], left)[0]:
            owners[end].relay(end) if end in owners else client.loop_read()


def delay_ms(taps, arrival, message):
    """A message's time is cut to the millisecond, and lies between its last byte and the bus's next request."""
    replies = taps[message["pack"].split("-")[0]].replies
    return (arrival - replies[bisect.bisect(replies, seconds(message) + 0.001) - 1]) * 1000


def observe(folder, broker, case, busy):
    packs = [f"r{bus}-{pack + 1}" for bus in range(BUSES) for pack in range(PACKS)]
    heat = itertools.cycle([f"set {pack} probe_1_c={degrees}" for degrees in (46, 39) for pack in packs])
    arrivals = []
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        sim = start(racks(BUSES, PACKS, paced=True, baud=BAUD, turnaround="5ms"))
        taps = {name: start(Tap(port, BAUD)) for name, port in sim.ports.items()}
        settings = {**everything_on(sim, broker, interval="250ms", gap="0s"), "alarms": [HOT]}
        for bus in settings["buses"]:
            bus["port"] = taps[bus["name"]].port
        client = subscribe(broker, arrivals)
        stack.callback(client.disconnect)
        daemon = start(Daemon(folder, settings))
        if busy:
            queries = start(Process("sh", "-c", 'while "$@" >/dev/null; do echo; done', "-", BIN / "bmsctl",
                                    "--socket", daemon.socket, "history", "*", "--since", "1h", "--json"))
        serve(taps, client, WARM_UP_S)
        arrivals.clear()
        for command in itertools.islice(heat, int(MEASURED_S / ALARM_EVERY_S)):
            sim.send_line(command)
            serve(taps, client, ALARM_EVERY_S)
        if busy:
            assert daemon.status()["storage"]["backlog"] > 0, "the backlog ran dry"
            assert queries.running and queries.out, queries.log

    messages = [(arrival, json.loads(payload)) for arrival, payload in arrivals]
    for what, kind in ("sample", None), ("alarm event", "alarm"):
        delays = [delay_ms(taps, arrival, message) for arrival, message in messages
                  if message.get("type") == kind and "pack" in message]
        yield Figure(f"{what}, 99th percentile, {case}", percentile(delays, 99), "ms", 5,
                     f"median {percentile(delays, 50):.2f}, worst {max(delays):.1f}, of {len(delays)}")


def latency(folder, start):
    """from a reply's last byte to a subscriber"""
    broker = start(Broker(running=False))
    with racks(BUSES, PACKS) as sim:
        pile_up(folder / "busy", sim, broker, 7000, history_interval="0s")
    broker.start()
    yield from observe(folder / "calm", broker, "calm", busy=False)
    yield from observe(folder / "busy", broker, "with backlog and queries", busy=True)
