"""Position, from NMEA through a real gpsd to a subscriber and to bmsctl track."""

import contextlib
import signal
import socket
from xml.etree import ElementTree

import pytest
from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.gpsd import PROGRAM, Gpsd
from harness.process import PATIENCE_S, wait_for
from harness.sim import Simulator

pytestmark = pytest.mark.skipif(not PROGRAM, reason="needs gpsd")

TOPIC = "bms/test/position"
YARD = {"name": "yard", "center": list(Gpsd.HOME), "radius_m": 200, "delay": "100ms"}
QUICK = {"after": "0s", "delay": "100ms"}


def wait_position(daemon, **members):
    def position():
        return daemon.status()["position"]

    return wait_for(lambda: members.items() <= (now := position()).items() and now, position)


def drive(gpsd, daemon, north_m):
    """Returns once the daemon has seen the stop at the end."""
    wait_position(daemon, fix="3d", moving=False)
    before_km = daemon.status()["position"]["odometer_km"]
    gpsd.drive(north_m)
    wait_for(lambda: daemon.status()["position"]["odometer_km"] > before_km, "mileage")
    return wait_position(daemon, moving=False)


def changes(daemon, name):
    return [event["state"] for event in daemon.ctl_json("events") if event.get("name") == name]


def retained(broker, wanted):
    with Subscriber(broker, TOPIC) as late:
        return late.wait(TOPIC, wanted)


def test_position_is_off_unless_configured(folder, start):
    daemon = start(Daemon(folder, {"buses": []}))
    assert "position" not in daemon.status()
    assert "No fixes" in daemon.ctl("track").stdout


def test_lost_fix_is_never_shown_as_live_and_gpsd_may_come_and_go(folder, start):
    broker, gpsd = start(Broker()), start(Gpsd(running=False))
    daemon = start(Daemon(folder, {"buses": [], "mqtt": broker.config(), "position": gpsd.config(timeout="1s")}))
    daemon.wait_log("is gpsd running?")
    gpsd.start()
    fix = retained(broker, lambda fix: fix["fix"] != "none")
    assert (fix["latitude"], fix["longitude"], fix["moving"]) == (*Gpsd.HOME, False)

    def assert_lost():
        lost = retained(broker, lambda fix: fix["fix"] == "none")
        assert "latitude" not in lost and lost["last"]["latitude"] == 48

    def assert_found():
        retained(broker, lambda fix: fix["fix"] != "none")

    gpsd.has_fix = False
    assert_lost()
    gpsd.has_fix = True
    assert_found()
    gpsd.stop()
    assert_lost()
    gpsd.start()
    assert_found()
    assert daemon.stop() == 0
    assert_lost()


def test_alarms_and_mileage_survive_restarts(folder, start):
    gpsd = start(Gpsd())
    config = {"buses": [], "position": gpsd.config(parked={"when": "always", **QUICK}, geofences=[YARD])}
    daemon = start(Daemon(folder, config))
    wait_position(daemon, parked=True)
    odometer_km = drive(gpsd, daemon, 500)["odometer_km"]
    assert odometer_km == pytest.approx(0.5, abs=0.02)
    daemon.wait_alarm("geofence_yard", gateway="test", severity="warning")
    daemon.wait_alarm("moved_while_parked", severity="critical")
    wait_for(lambda: changes(daemon, "geofence_yard"))
    assert daemon.stop() == 0

    start(Daemon(folder, config)).stop(signal.SIGKILL)
    daemon = start(Daemon(folder, config))
    assert wait_position(daemon, fix="3d")["odometer_km"] == odometer_km
    assert {"geofence_yard", "moved_while_parked"} <= {alarm["name"] for alarm in daemon.alarms()}
    gpsd.drive(0)
    for name in "geofence_yard", "moved_while_parked":
        wait_for(lambda: changes(daemon, name)[-1] == "cleared", name)
        assert changes(daemon, name) == ["raised", "cleared"]


def test_reload_keeps_an_alarm_until_its_geofence_goes(folder, start):
    gpsd = start(Gpsd())
    fence = {**YARD, "keep": "outside"}
    daemon = start(Daemon(folder, {"buses": [], "position": gpsd.config(geofences=[fence])}))
    daemon.wait_alarm("geofence_yard")
    daemon.reload({"buses": [], "position": gpsd.config(geofences=[{**YARD, "name": "other"}, fence])})
    assert changes(daemon, "geofence_yard") == ["raised"]
    daemon.reload({"buses": []})
    assert changes(daemon, "geofence_yard") == ["raised", "cleared"]
    assert "position" not in daemon.status()


def test_discharging_pack_ends_the_parking(folder, start):
    sim, gpsd = start(Simulator("--protocol", "jbd")), start(Gpsd())
    sim.set("pack", current_a=0)
    daemon = start(Daemon(folder, {**sim.config(interval="20ms"), "position": gpsd.config(parked={"after": "1s"})}))
    wait_position(daemon, parked=True)
    sim.set("pack", current_a=-40)
    wait_position(daemon, parked=False)


def test_trip_out_of_coverage_is_sent_later_and_tracked(folder, start):
    broker, gpsd = start(Broker(running=False)), start(Gpsd())
    config = {"buses": [], "mqtt": broker.config(), "position": gpsd.config(interval="200ms")}
    daemon = start(Daemon(folder, config))
    drive(gpsd, daemon, 1000)

    lines = daemon.ctl_json("track", "--since", "1h")
    fixes = [line for line in lines if "latitude" in line and line["type"] == "position"]
    trips = [line for line in lines if line["type"] == "trip"]
    assert [line["type"] for line in lines if "duration_s" in line] == ["stop", "trip", "stop"]
    assert (trips[0]["distance_km"], trips[0]["top_speed_kmh"]) == (pytest.approx(1, abs=0.02), 72)
    assert lines[-1] == {"type": "total", "distance_km": trips[0]["distance_km"]}
    assert (fixes[-1]["altitude_m"], fixes[-1]["speed_kmh"]) == (512, 0)
    assert "48.00899, -11.50000" in daemon.ctl("track").stdout

    gpx = ElementTree.fromstring(daemon.ctl("track", "--gpx").stdout)
    assert [float(point.get("lat")) for point in gpx.findall(".//{*}trkpt")] == [fix["latitude"] for fix in fixes]
    assert len(gpx.findall("{*}wpt")) == 2

    assert daemon.stop() == 0
    broker.start()
    subscriber = start(Subscriber(broker))
    start(Daemon(folder, config))
    subscriber.wait(f"{TOPIC}/backlog", lambda fix: fix["seq"] == fixes[-1]["seq"])
    sent = {message.value["seq"] for message in subscriber.messages(f"{TOPIC}/backlog")}
    assert sent >= {fix["seq"] for fix in fixes}


@pytest.mark.parametrize("last_words", [b'{"class":"TPV","mode":3,"lat":4', b"x" * 100000], ids=["cut", "endless"])
def test_server_that_breaks_off_is_tried_again(folder, start, last_words):
    server = start(socket.create_server(("127.0.0.1", 0)))
    server.settimeout(PATIENCE_S)
    daemon = start(Daemon(folder, {"buses": [], "position": {"gpsd": f"127.0.0.1:{server.getsockname()[1]}"}}))
    with server.accept()[0] as connection, contextlib.suppress(ConnectionError):
        connection.recv(1000)
        connection.sendall(last_words)
    with server.accept()[0]:
        assert daemon.status()["position"]["fix"] == "none"
