"""The simulated cabinets that several measures use."""

import contextlib
import socket
import threading
import time

from harness.daemon import Daemon
from harness.process import wait_for
from harness.sim import Simulator


def rack(name, packs, **bus_keys):
    """A bus of discharging 16-cell PACE packs whose readings wander, named NAME-1 and so on."""
    pack = {"name": f"{name}-{{address}}", "protocol": "pace", "addresses": f"1-{packs}", "profile": "lfp",
            "current_a": -20.37, "sensor_noise": True}
    return {"name": name, "packs": [pack], **bus_keys}


def racks(buses, packs, paced=False, **bus_keys):
    return Simulator({"buses": [rack(f"r{bus}", packs, **bus_keys) for bus in range(buses)]}, paced=paced)


def everything_on(sim, broker, bank=lambda bus: "main", **bus_keys):
    """MQTT, Home Assistant, HTTP, and a bank that bank(bus) names. The store is always on; the packs have profiles."""
    settings = sim.config(**bus_keys)
    for bus in settings["buses"] if bank else []:
        bus["packs"] = [{**pack, "bank": bank(bus)} for pack in bus["packs"]]
    return {**settings, "mqtt": broker.config(), "home_assistant": {"enabled": True}, "http": {"listen": "127.0.0.1:0"}}


@contextlib.contextmanager
def supervised(folder, settings):
    """A daemon that feeds a watchdog, as under the shipped systemd unit."""
    folder.mkdir()
    environment = {"NOTIFY_SOCKET": str(folder / "notify"), "WATCHDOG_USEC": "30000000"}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(environment["NOTIFY_SOCKET"])
        reader = threading.Thread(target=lambda: all(iter(lambda: manager.recv(4096), b"")))
        reader.start()
        try:
            with Daemon(folder, settings, env=environment) as daemon:
                yield daemon
        finally:
            manager.shutdown(socket.SHUT_RD)
            reader.join()


def sample_counts(daemon):
    """A bus at a time, since the status of hundreds of packs would be the peak of the daemon's memory."""
    return {pack["pack"]: pack["sample"]["seq"] if pack["online"] else 0 for bus in daemon.config["buses"]
            for pack in daemon.call(command="status", pack=f"{bus['name']}-*")["packs"]}


def wait_polled(daemon, times=2):
    """From the second sample on, the identity has been read."""
    wait_for(lambda: min(sample_counts(daemon).values()) >= times, "every pack's first samples")


def pile_up(folder, sim, broker, samples, **storage):
    """Leaves that many samples, or a few more, in the backlog. The broker must be down."""
    settings = {**sim.config(interval="0s", gap="0s"), "storage": {"flight_recorder": "0s", **storage}}
    with Daemon(folder, {**settings, "mqtt": broker.config()}) as daemon:
        while daemon.call(command="status", pack="r0-1")["storage"]["backlog"] < samples:
            time.sleep(0.05)
