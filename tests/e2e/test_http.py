"""The HTTP port: what it answers, and that no client can get in the way."""

import contextlib
import json
import socket
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest
from harness.daemon import Daemon
from harness.gpsd import PROGRAM, Gpsd
from harness.process import PATIENCE_S, free_port, run, wait_for
from harness.sim import Simulator
from harness.web import HTTP, Site

HIGH_CELL = [{"name": "cell_overvoltage", "above": 3.75, "release": 3.7}]


@pytest.fixture
def gateway(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    config = {**sim.config(interval="50ms"), **HTTP, "alarms": HIGH_CELL, "storage": {"history_interval": "0s"}}
    daemon = start(Daemon(folder, config))
    daemon.wait_sample("pack")
    return sim, daemon, Site.of(daemon)


def connect(site, start, text=""):
    client = start(socket.socket())
    client.settimeout(PATIENCE_S)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.connect(site.address)
    client.sendall(text.encode())
    return client


def read_to_end(client):
    received = b""
    with contextlib.suppress(ConnectionError):
        while part := client.recv(65536):
            received += part
    return received


def http_threads(daemon):
    return [task for task in Path(f"/proc/{daemon.pid}/task").iterdir() if (task / "comm").read_text() == "http\n"]


def test_it_is_off_unless_given_and_follows_a_reload(folder, start):
    daemon = start(Daemon(folder, {"buses": []}))
    assert "http" not in daemon.status() and not http_threads(daemon)

    daemon.reload({"buses": [], **HTTP})
    first = Site.of(daemon)
    assert daemon.logged(f"status page at {first.url}")
    with contextlib.closing(first.connect()) as kept:
        kept.connect()
        daemon.reload({"buses": [], "gateway": "renamed", **HTTP})
        for _ in range(2):
            kept.request("GET", "/api/v1/status")
            assert json.load(kept.getresponse())["gateway"] == "renamed"

    port = free_port()
    daemon.reload({"buses": [], "http": {"listen": f"localhost:{port}"}})
    assert Site.of(daemon).api("status")["http"] == {"url": f"http://127.0.0.1:{port}/", "error": None}

    daemon.reload({"buses": []})
    assert "http" not in daemon.status() and not http_threads(daemon)


def test_packs_are_watched_while_the_port_is_taken(folder, start):
    other = start(socket.create_server(("127.0.0.1", 0)))
    sim = start(Simulator("--protocol", "jbd"))
    config = {**sim.config(), "http": {"listen": "127.0.0.1:%d" % other.getsockname()[1]}}
    daemon = start(Daemon(folder, config))
    daemon.wait_sample("pack")
    assert "Address already in use" in daemon.status()["http"]["error"]
    other.close()
    daemon.reload(config)
    assert Site.of(daemon).api("status")["packs"][0]["online"]


@pytest.mark.parametrize(
    "section, message",
    [
        ("{listen: 9470}", "an IP address and a port"),
        ("{listen: 'pi.local:9470'}", "an IP address and a port"),
        ("{listen: '127.0.0.1:70000'}", "up to 65535"),
        ("{positon: true}", 'did you mean "position"'),
    ],
)
def test_a_wrong_section_is_refused_with_its_line(folder, section, message):
    (folder / "bmsd.yaml").write_text(f"buses: []\nhttp: {section}\n")
    said = run("bmsd", "--check", "--config", folder / "bmsd.yaml", status=2).stderr
    assert "bmsd.yaml:2:" in said and message in said


def test_it_only_reads_and_every_response_is_guarded(gateway):
    _, _, site = gateway
    cases = [("GET", path, 200) for path in ("/", "/main.js", "/metrics", "/api/v1/status", "/api/v1/fields")]
    cases += [("HEAD", path, 200) for path in ("/", "/metrics", "/api/v1/events")]
    cases += [("GET", path, 404) for path in ("/api/v1/switch", "/api/v1/positions", "/../bmsd.yaml")]
    cases += [(method, "/api/v1/status", 405) for method in ("POST", "PUT", "DELETE", "OPTIONS")]
    for method, path, status in cases:
        response = site.request(path, method)
        assert (method, path, response.status) == (method, path, status)
        assert response.headers["Content-Security-Policy"].startswith("default-src 'none'")
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        assert int(response.headers["Content-Length"]) > 0


def test_wrong_parameters_are_named(gateway):
    _, _, site = gateway
    for query, message in {
        "history?pak=pack": 'did you mean "pack"',
        "history?command=switch": 'no parameter "command"',
        "history?limit=ten": '"limit" must be a whole number',
        "history?limit=0": "limit",
        "history?since=yesterday": "since",
        "history?pack": '"pack" must be',
        "history?pack=a%00b": '"pack" must be',
        "history?pack=%ff": '"pack" must be',
        "history?%ff=1": "no parameter",
        "history?pack=a&pack=b": "twice",
        "history?pack=" + "x" * 600: "longer than",
        "events?points=3": 'no parameter "points"',
    }.items():
        response = site.request(f"/api/v1/{query}")
        assert (query, response.status) == (query, 400)
        assert message in json.loads(response.text)["error"]["message"]


def test_history_and_events_are_those_of_the_store(gateway):
    sim, daemon, site = gateway
    sim.set("pack", cell_3_v=3.8)
    daemon.wait_alarm("cell_overvoltage")
    sim.set("pack", cell_3_v=3.3)
    wait_for(lambda: not daemon.alarms())

    (newest,) = site.api("events", newest_first="true", limit=1)["rows"]
    assert (newest["name"], newest["state"]) == ("cell_overvoltage", "cleared")
    assert site.api("status")["event_seq"] == newest["seq"]

    first = site.api("history", pack="pack", limit=1)
    second = site.api("history", pack="pack", limit=1, cursor=first["cursor"])
    assert first["rows"] + second["rows"] == daemon.call(command="history", pack="pack", limit=2)["rows"]

    since, until = ((datetime.now(timezone.utc) + timedelta(hours=hours)).isoformat() for hours in (-1, 1))
    rows = site.api("history", pack="pack", since=since, until=until, points=5, fields="cell_max_v,current_a")["rows"]
    assert max(row["max"]["cell_max_v"] for row in rows) == 3.8 and "voltage_v" not in rows[0]


@pytest.mark.skipif(not PROGRAM, reason="gpsd is not installed")
def test_position_is_served_only_when_asked_for(folder, start):
    gpsd = start(Gpsd())
    fence = {"name": "yard", "center": [47.0, -11.5], "radius_m": 100, "delay": "0s"}
    config = {"buses": [], "position": gpsd.config(geofences=[fence])}
    daemon = start(Daemon(folder, {**config, "http": {**HTTP["http"], "position": True}}))
    daemon.wait_alarm("geofence_yard")
    site = Site.of(daemon)
    assert site.api("status")["position"]["longitude"] == -11.5
    assert "-11.5" in site.text("/api/v1/events")

    daemon.reload({**config, **HTTP})
    site = Site.of(daemon)
    for path in ("/api/v1/status", "/api/v1/events", "/metrics"):
        assert "yard" in site.text(path) and "-11.5" not in site.text(path)


def test_slow_clients_neither_hold_up_an_alarm_nor_keep_others_out(gateway, start):
    sim, daemon, site = gateway
    unfinished = [connect(site, start, "GET /metrics HTTP/1.1\r\nHost: x") for _ in range(100)]
    for _ in range(100):
        connect(site, start, "GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n" * 50)  # and never reads
    sim.set("pack", cell_3_v=3.8)
    daemon.wait_alarm("cell_overvoltage")
    site.wait_metric('bmsd_alarms{severity="critical"}', 1)
    assert read_to_end(unfinished[0]) == b""


def test_a_crowd_gets_an_answer_each_also_across_a_reload(gateway, start):
    _, daemon, site = gateway

    def crowd():
        paths = [f"history?limit={limit}" for limit in range(1, 21)] + ["status"] * 20
        return [connect(site, start, f"GET /api/v1/{path} HTTP/1.0\r\n\r\n") for path in paths]

    statuses = [read_to_end(client).split()[1] for client in crowd()]
    assert set(statuses[:20]) <= {b"200", b"503"} and statuses[:20].count(b"200") >= 8
    assert set(statuses[20:]) == {b"200"}

    crowd()
    daemon.reload({**daemon.config, "http": {**HTTP["http"], "position": True}})
    assert Site.of(daemon).api("history", limit=1)["rows"]


def test_what_is_not_a_request_ends_only_its_own_connection(gateway, start):
    _, _, site = gateway
    for text in (
        "\x16\x03\x01 hello\r\n\r\n",
        f"GET /{'x' * 40000} HTTP/1.1\r\n\r\n",
        "GET / HTTP/1.1\r\nHost: x\r\nContent-Length: 1000000000\r\n\r\nmore",
        "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 1000000000\r\n\r\n",
    ):
        assert b" 200 " not in read_to_end(connect(site, start, text))
    assert site.api("status")["gateway"] == "test"


def test_its_thread_sleeps_while_nobody_asks(gateway):
    _, daemon, site = gateway
    site.metrics()
    (thread,) = http_threads(daemon)

    def sleeps_through_8_samples():
        before, seq = (thread / "status").read_text(), daemon.wait_sample("pack")["seq"]
        daemon.wait_sample("pack", lambda sample: sample["seq"] >= seq + 8)
        switches = [text[text.index("voluntary_ctxt") :] for text in (before, (thread / "status").read_text())]
        return switches[0] == switches[1] and "(sleeping)" in before

    wait_for(sleeps_through_8_samples)
