"""Changing Modbus boards with the real programs, judged at the board. mbpoll is the second opinion."""

import json
import os
from pathlib import Path

import pytest
from harness.process import json_lines, run
from harness.sim import Simulator
from test_maps import GUIDE, TCP, guide_file, values

TRIP = "cell_overvoltage.trip_v"
CAPTURES = os.environ.get("BMSD_CAPTURES")
needs_captures = pytest.mark.skipif(not CAPTURES, reason="BMSD_CAPTURES does not name a folder of captures")


def board(start, protocol, *arguments, address=3):
    return start(Simulator("--protocol", protocol, "--address", address, "--speed", 0, *arguments))


def ctl(sim, *words, protocol=None, status=0):
    pack = sim.buses[0]["packs"][0]
    line = ["--port", sim.port, "--address", pack["address"], "--gap", "0", "--listen", "0", "--timeout", "5s"]
    driver = ["--map", pack["map"]] if "map" in pack else ["--protocol", protocol or pack["protocol"]]
    return json_lines(run("bmsctl", "--json", *line, *driver, *words, status=status).stdout)[0]


def change(sim, folder, *words, **options):
    return ctl(sim, "param", "set", *words, "--yes", "--backup-dir", folder, **options)


@pytest.mark.parametrize(
    "served, asked",
    [((), ()), ((*TCP, "--modbus-tcp"), ("--modbus-tcp",))],
    ids=["rtu", "modbus-tcp"],
)
@pytest.mark.parametrize(
    "protocol, table, address, expected",
    [("pace-modbus", 4, 65, [3620]), ("jk-modbus", 4, 0x100C, [0, 3620]), ("seplos-modbus", 3, 0x130D, [3620])],
)
def test_mbpoll_finds_a_changed_limit_in_its_register(start, folder, served, asked, protocol, table, address, expected):
    sim = board(start, protocol, *served)
    change(sim, folder, f"{TRIP}=3.62", *asked)
    assert values(sim, table, address, len(expected)) == expected
    assert change(sim, folder, f"{TRIP}=3.62", *asked)["outcome"] == "unchanged"
    assert sim.show("pack")["writes"] == 1


def test_jk_takes_mbpolls_write_but_not_one_out_of_order(start):
    sim = board(start, "jk-modbus")
    write = ["mbpoll", "-0", "-1", "-o", 10, "-a", 3, "-r", 0x100C, "-m", "rtu", "-P", "none", "-b", 115200, sim.port, 0]
    run(*write, 3610)
    assert "Illegal data value" in run(*write, 3000, status=1).stderr
    assert ctl(sim, "param", "get", TRIP)["parameters"] == {TRIP: 3.61}


def test_jk_voltages_move_past_each_other_in_an_order_that_it_accepts(start, folder):
    sim = board(start, "jk-modbus")
    before = sim.show("pack")["registers"]
    assert "charge.cell_v" in change(sim, folder, f"{TRIP}=3.48", status=4)["error"]["message"]
    nmc = ["power_off.cell_v=2.9", "cell_undervoltage.trip_v=3", "empty.cell_v=3.1", "cell_undervoltage.release_v=3.5"]
    nmc += ["cell_overvoltage.release_v=4.1", "full.cell_v=4.15", "charge.cell_v=4.18", f"{TRIP}=4.2"]
    backup = change(sim, folder, *nmc, "--chemistry", "nmc")["backup"]
    assert sim.show("pack")["registers"]["0x100E"] == 4200
    ctl(sim, "param", "apply", backup, "--yes", "--force", "--backup-dir", folder)
    shown = sim.show("pack")
    assert (shown["registers"], shown["writes"], shown["refused_writes"]) == (before, 16, 0)


@pytest.mark.parametrize("served, asked, status", [("eg4-modbus", "pace-modbus", 1), ("eg4-modbus", "eg4-modbus", 4)])
def test_another_map_and_a_read_only_one_get_no_write(start, folder, served, asked, status):
    sim = board(start, served)
    change(sim, folder, "design_ah=200" if served == asked else f"{TRIP}=3.62", protocol=asked, status=status)
    assert not any(request.startswith("03 10") for request in sim.requests())


def test_old_jk_firmware_gets_no_shutdown_even_by_force(start):
    sim = board(start, "jk-modbus")
    sim.set("pack", firmware="11.36")
    assert "11.36" in ctl(sim, "shutdown", "--yes", "--force", status=4)["error"]["message"]
    assert not any(request.startswith("03 10") for request in sim.requests())


def test_the_guides_map_offers_writes(start, folder):
    path = guide_file(folder, "example-4.yaml")
    more = GUIDE.split("# more of example-4.yaml\n")[1].split("```")[0]
    read = "  - {function: 3, start: 0, count: 10}\n"
    path.write_text(path.read_text().replace("reads:\n" + read, "") + more)
    sim = start(Simulator("--map", path))
    change(sim, folder, f"{TRIP}=3.6")
    ctl(sim, "switch", "charge", "off", "--yes")
    shown = sim.show("pack")
    assert (shown["registers"]["0x0064"], shown["locked"]["charge"]) == (3600, True)


@needs_captures
def test_our_jk_writes_equal_the_vendors(start, folder):
    cases = json.loads((Path(CAPTURES) / "jk-modbus.json").read_text())
    [case] = [case for case in cases if case["id"] == "jk-modbus-vendor-writes"]
    sim = board(start, "jk-modbus", address=1)
    limits = ["cell_undervoltage.trip_v=2.83", "empty.cell_v=2.84", f"{TRIP}=4.3"]
    change(sim, folder, *limits, "discharge_overcurrent.trip_a=149", "charge_undertemperature.trip_c=-25", "--force")
    for side in ("charge", "discharge"):
        for state in ("off", "on"):
            ctl(sim, "switch", side, state, "--yes")
    assert {exchange["request"] for exchange in case["exchanges"]} <= set(sim.requests())


JK_SETTINGS = {
    "cell_undervoltage.trip_v": 2.58,
    TRIP: 3.65,
    "charge_overcurrent.trip_a": 40,
    "discharge_overcurrent.trip_a": 150,
    "charge_undertemperature.trip_c": 2,
    "mos_overtemperature.release_c": 70,
    "cell_count": 16,
    "balance.enabled": True,
    "design_ah": 314,
    "short_circuit.delay_us": 1500,
    "heater.enabled": False,
    "charge.float_enabled": True,
    "sleep.delay_s": 24 * 3600,
}
SEPLOS_SETTINGS = {
    "pack_overvoltage.trip_v": 57.6,
    "cell_undervoltage.warn_v": 2.9,
    TRIP: 3.65,
    "charge_undertemperature.trip_c": -10,
    "mos_overtemperature.trip_c": 110,
    "discharge_overcurrent.trip_a": 210,
    "design_ah": 304,
}


@needs_captures
@pytest.mark.parametrize(
    "protocol, case, expected",
    [
        ("jk-modbus", "jk-modbus-settings-address0", JK_SETTINGS),
        ("seplos-modbus", "seplos-modbus-charging", SEPLOS_SETTINGS),
    ],
)
def test_real_settings_decode_and_lie_within_our_ranges(start, protocol, case, expected):
    sim = start(Simulator("--replay", Path(CAPTURES) / f"{protocol}.json", "--case", case))
    line = ["--port", sim.port, "--protocol", protocol, "--address", 0, "--gap", "0", "--listen", "0"]
    [listing] = json_lines(run("bmsctl", "--json", *line, "param", "list").stdout)
    assert {name: listing["parameters"][name] for name in expected} == expected
    for name, details in listing["details"].items():
        assert "min" not in details or details["min"] <= listing["parameters"][name] <= details["max"], name
