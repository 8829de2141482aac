"""/metrics, and the rules and the dashboard that are built on it."""

import json
import re

import pytest
import yaml
from harness.broker import Broker
from harness.daemon import Daemon
from harness.process import ROOT, run, wait_for
from harness.sim import Simulator
from harness.web import HTTP, Prometheus, Site, need

RULES = ROOT / "config/prometheus/bmsd.rules.yml"
DASHBOARD = ROOT / "config/grafana/bmsd.json"
MODEL = 'a"b\\n} 1 <i>'


@pytest.fixture
def cabinet(folder, start):
    """A bank of two packs; and "shed", with a cell too high and a model name that needs escaping."""
    shed = {"name": "shed", "protocol": "jbd", "model": MODEL, "soc_percent": 80, "current_a": -10, "cell_7_v": 3.8}
    rack = {"name": "rack-{address}", "protocol": "pace", "addresses": "2-3", "bank": "main", "current_a": 5}
    sim = start(Simulator({"speed": 0, "buses": [{"name": "relay", "packs": [shed]}, {"name": "rack", "packs": [rack]}]}))
    more = {"mqtt": start(Broker()).config(), "alarms": [{"name": "cell_overvoltage", "above": 3.75, "release": 3.7}]}
    daemon = start(Daemon(folder / "daemon", {**sim.config(interval="100ms", timeout="300ms"), **HTTP, **more}))
    daemon.wait_alarm("cell_overvoltage")
    daemon.wait_pack("shed", lambda pack: pack["model"])
    site = Site.of(daemon)
    site.wait_metric('bmsd_bank_packs_online{bank="main"}', 2)
    return sim, site


def test_values_are_in_base_units_and_pass_promtool(cabinet):
    _, site = cabinet
    metrics = site.wait_metric("bmsd_mqtt_connected", 1)
    assert {
        'bmsd_pack_soc_ratio{pack="shed"}': 0.8,
        'bmsd_pack_current_amperes{pack="shed"}': -10,
        'bmsd_pack_design_coulombs{pack="rack-2"}': 360000,
        'bmsd_pack_cell_voltage_volts{pack="shed",cell="7"}': 3.8,
        'bmsd_pack_state{pack="shed",state="discharging"}': 1,
        'bmsd_pack_state{pack="shed",state="idle"}': 0,
        'bmsd_pack_protections{pack="shed"}': 0,
        'bmsd_bank_current_amperes{bank="main"}': 10,
        'bmsd_bank_packs{bank="main"}': 2,
        'bmsd_alarm_active{pack="shed",name="cell_overvoltage",severity="critical",source="rule"}': 1,
        'bmsd_bus_open{bus="rack"}': 1,
        'bmsd_storage_state{state="ok"}': 1,
        "bmsd_backlog_dropped_messages_total": 0,
    }.items() <= metrics.items()
    assert 'bmsd_pack_soh_ratio{pack="shed"}' not in metrics, "JBD boards do not report it"
    run(need("promtool"), "check", "metrics", input=site.text("/metrics"))


def test_an_offline_pack_has_no_readings(cabinet):
    sim, site = cabinet
    sim.unplug("rack")
    site.wait_metric('bmsd_bank_online{bank="main"}', 0)
    metrics = site.wait_metric('bmsd_pack_online{pack="rack-2"}', 0)
    left = [name for name in metrics if re.match(r'bmsd_(pack|bank)_.*="(rack-2|main)"', name)]
    assert 'bmsd_pack_sample_age_seconds{pack="rack-2"}' in left
    assert not [name for name in left if re.search("volts|amperes|watts|ratio|celsius|coulombs|joules|state|enabled", name)]
    assert 'bmsd_pack_voltage_volts{pack="shed"}' in metrics


def test_prometheus_scrapes_it_and_every_query_of_the_dashboard_finds_data(cabinet, folder, start):
    _, site = cabinet
    prometheus = start(Prometheus(folder, site, RULES))
    (alert,) = wait_for(lambda: prometheus.query('ALERTS{name="cell_overvoltage", alertstate="firing"}'))
    assert (alert["metric"]["pack"], alert["metric"]["severity"]) == ("shed", "critical")
    assert prometheus.query('bmsd_pack_info{pack="shed"}')[0]["metric"]["model"] == MODEL

    dashboard = json.loads(DASHBOARD.read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel.get("targets", [])]
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            queries.append(f"count by ({label}) ({series}) unless vector(0)")
    queries += re.findall(r"bmsd_\w+", RULES.read_text())
    values = {"$instance": "%s:%d" % site.address, "$pack": ".*", "$__rate_interval": "1m", "$__range": "1h"}
    for query in queries:
        expression = re.sub(r"\$\w+", lambda name: values[name[0]], query)
        wait_for(lambda: prometheus.query(expression), expression)


def test_each_alert_fires_when_it_should():
    tests = ROOT / "tests/data/prometheus-rules-test.yml"
    run(need("promtool"), "test", "rules", tests)
    tested = {case["alertname"] for case in yaml.safe_load(tests.read_text())["tests"][0]["alert_rule_test"]}
    assert tested == {rule["alert"] for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]}


def test_448_packs_are_served_whole(folder, start):
    buses = [
        {"name": f"b{bus}", "packs": [{"name": f"b{bus}-{{address}}", "protocol": "pace", "addresses": "2-15"}]}
        for bus in range(32)
    ]
    sim = start(Simulator({"buses": buses}))
    site = Site.of(start(Daemon(folder, {**sim.config(interval="5s", gap="0ms"), **HTTP})))
    wait_for(lambda: sum(name.startswith("bmsd_pack_cell_voltage_volts") for name in site.metrics()) == 448 * 16)
    assert len({pack["pack"] for pack in site.api("status")["packs"]}) == 448
