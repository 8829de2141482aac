"""bmsctl param as people use it. What counts is what the simulated board holds afterwards."""

import pytest
import yaml

from harness.daemon import Daemon
from harness.process import ROOT, json_lines, run
from harness.sim import Simulator

TRIP, RELEASE = "cell_overvoltage.trip_v", "cell_overvoltage.release_v"
QUICK = {"interval": "1h", "gap": "0ms", "timeout": "2s"}


def serve(start, folder, **packs):
    """Each pack on a bus of its own; JBD unless it says otherwise."""
    buses = [{"name": f"bus-{name}", "packs": [{"name": name, "protocol": "jbd", **keys}]} for name, keys in packs.items()]
    sim = start(Simulator({"buses": buses}))
    return sim, start(Daemon(folder, sim.config(**QUICK)))


def direct(sim, folder, *arguments, protocol="jbd", **options):
    port = ["--port", sim.port, "--protocol", protocol, "--gap", "0ms", "--listen", "0", "--timeout", "2s"]
    return run("bmsctl", *port, "param", *arguments, env={"HOME": str(folder), "XDG_STATE_HOME": ""}, **options)


def write_file(folder, parameters, **header):
    path = folder / "wanted.yaml"
    path.write_text(yaml.safe_dump({**header, "parameters": parameters}))
    return path


def test_reading_takes_globs_and_writes_nothing(start, folder):
    sim, daemon = serve(start, folder, shed={"profile": "lfp"})
    assert daemon.ctl("param", "get", "shed", TRIP).stdout == f"{TRIP}=3.65\n"
    assert daemon.ctl("param", "get", "sh*", "cell_*.release_v").stdout.splitlines() == [
        f"shed {RELEASE}=3.5",
        "shed cell_undervoltage.release_v=2.8",
    ]
    assert "a cell is too high" in daemon.ctl("param", "list", "shed", TRIP).stdout
    [listing] = daemon.ctl_json("param", "list", "shed")
    assert listing["details"][TRIP]["unit"] == "V"
    dump = yaml.safe_load(daemon.ctl("param", "dump", "shed").stdout)
    assert (dump["version"], dump["chemistry"], dump["cells"]) == (1, "lfp", 16)
    assert dump["parameters"] == listing["parameters"]
    assert f'did you mean "{TRIP}"' in daemon.ctl("param", "get", "shed", TRIP[:-2], status=2).stderr
    board = sim.show("shed")
    assert (board["writes"], board["saves"], board["factory_mode"]) == (0, 0, False)


def test_change_needs_consent_and_its_backup_undoes_it(start, folder):
    sim, daemon = serve(start, folder, shed={"profile": "lfp"})
    before = sim.show("shed")["saved_registers"]
    change = ("param", "set", "shed", f"{TRIP}=3.6", "discharge_overcurrent.trip_a=230")
    plan = daemon.ctl(*change, "--dry-run").stdout
    assert "3.65 -> 3.6" in plan and "trip counter" in plan
    daemon.ctl(*change, status=4)
    assert sim.show("shed")["writes"] == 0 and not (daemon.state_dir / "backups").exists()

    [result] = daemon.ctl_json(*change, "--yes")
    assert sim.show("shed")["saved_registers"] == {**before, "0x24": 3600, "0x29": 0xA628}
    assert daemon.ctl_json(*change, "--yes")[0]["outcome"] == "unchanged"
    assert sim.show("shed")["writes"] == 2
    [backup] = (daemon.state_dir / "backups").iterdir()
    assert result["backup"] == str(backup)
    daemon.ctl("param", "apply", "shed", backup, "--yes")
    assert sim.show("shed")["saved_registers"] == before


def test_port_keeps_backups_in_the_users_folder_and_writes_nothing_without_one(start, folder):
    sim = start(Simulator("--protocol", "jbd"))
    (folder / "file").touch()
    failed = direct(sim, folder, "set", f"{TRIP}=3.6", "--yes", "--backup-dir", folder / "file", status=1)
    assert "cannot save a backup" in failed.stderr and sim.show("pack")["writes"] == 0
    direct(sim, folder, "apply", ROOT / "tests/data/parameters-v1.yaml", "--yes")
    assert sim.show("pack")["saved_registers"]["0x20"] == 5760
    [backup] = (folder / ".local/state/bmsd/backups").iterdir()
    assert yaml.safe_load(backup.read_text())["parameters"][TRIP] == 3.65


def test_unsafe_value_needs_force_or_the_right_chemistry(start, folder):
    sim = start(Simulator("--protocol", "jbd"))
    assert "--chemistry" in direct(sim, folder, "set", f"{TRIP}=4.2", "--yes", status=4).stderr
    direct(sim, folder, "set", f"{TRIP}=4.2", "--yes", "--profile", "lfp", status=4)
    direct(sim, folder, "set", f"{TRIP}=3.4", "--yes", "--force", status=4)
    assert sim.show("pack")["writes"] == 0
    direct(sim, folder, "set", f"{TRIP}=4.2", "--yes", "--chemistry", "nmc")
    direct(sim, folder, "set", f"{TRIP}=4.4", "--yes", "--profile", "lfp", "--force")
    assert sim.show("pack")["saved_registers"]["0x24"] == 4400


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["lst", "shed"], 'did you mean "list"'),
        (["get"], "name a pack"),
        (["set", "shed"], "NAME=VALUE"),
        (["set", "shed", TRIP], "NAME=VALUE"),
        (["set", "shed", f"{TRIP}=3,6"], "a point for decimals"),
        (["set", "shed", f"{TRIP}=3.6", f"{TRIP}=3.7"], "twice"),
        (["set", "shed", f"{TRIP}=3.6", "--chemistry", "lead"], "lfp, nmc or lto"),
        (["apply", "shed"], "FILE or --profile"),
        (["apply", "shed", "missing.yaml"], "missing.yaml"),
        (["diff", "shed", "--profile", "lfp"], "no figure from a product sheet"),
    ],
)
def test_wrong_usage_is_caught_before_any_board_is_asked(folder, arguments, words):
    assert words in run("bmsctl", "--socket", folder / "none", "param", *arguments, status=2).stderr


def test_diff_tells_same_from_different_from_failed(start, folder):
    sim = start(Simulator({"buses": [{"name": n, "packs": [{"name": n + "1", "protocol": "jbd"}]} for n in "ab"]}))
    sim.fault("b1", "silent")
    config = sim.config(**QUICK)
    config["buses"][1]["timeout"] = "50ms"
    daemon = start(Daemon(folder, config))
    daemon.ctl("param", "diff", "a1", write_file(folder, {TRIP: 3.65, "cycles": 9999, "heater.on_c": 1}))
    different = write_file(folder, {TRIP: 3.6})
    assert "3.6 V" in daemon.ctl("param", "diff", "a1", different, status=1).stdout
    daemon.ctl("param", "diff", "*", different, status=3)


def test_board_is_brought_to_its_product_sheet(start, folder):
    sim, daemon = serve(start, folder, shed={"cells": 8})
    sheet = ("shed", "--profile", "jbd-dp24s002")
    daemon.ctl("param", "diff", *sheet, status=1)
    assert "mos_overtemperature.trip_c" in daemon.ctl("param", "apply", *sheet, "--yes").stdout
    registers = sim.show("shed")["saved_registers"]
    assert [registers[r] for r in ("0x24", "0x26", "0x20", "0x22", "0x28")] == [3750, 2200, 3000, 1760, 22000]
    assert daemon.ctl_json("param", "apply", *sheet, "--yes")[0]["outcome"] == "unchanged"


def test_one_file_commissions_a_rack_and_spares_packs_of_other_cells(start, folder):
    lfp = {"profile": "lfp"}
    sim, daemon = serve(
        start,
        folder,
        r1=lfp,
        r2=lfp,
        r3={**lfp, "variant": "indexed"},
        r4={**lfp, "cells": 15},
        r5={"profile": "nmc"},
        spare=lfp,
    )
    daemon.ctl("param", "set", "r1", f"{TRIP}=3.6", "pack_overvoltage.trip_v=57.6", "cycles=321", "--yes")
    (folder / "rack.yaml").write_text(daemon.ctl("param", "dump", "r1").stdout)
    before = sim.show("r2")["saved_registers"]

    results = daemon.ctl_json("param", "apply", "r?", folder / "rack.yaml", "--yes", status=1)
    assert [result["outcome"] for result in results] == ["unchanged", "done", "done", "refused", "refused"]
    assert sim.show("r2")["saved_registers"] == {**before, "0x24": 3600, "0x20": 5760}
    assert sim.show("r3")["saved_registers"]["20"] == 3600
    assert [sim.show(name)["writes"] for name in ("r4", "r5", "spare")] == [0, 0, 0]
    daemon.ctl("param", "diff", "r[12]", folder / "rack.yaml")
    assert {"name": "short_circuit.trip_a", "reason": "read_only"} in results[2]["skipped"]


def test_board_that_acknowledges_and_reverts_is_a_failure(start, folder):
    sim, daemon = serve(start, folder, shed={"variant": "reverting"})
    assert "reads back as 3.65 V" in daemon.ctl("param", "set", "shed", f"{TRIP}=3.6", "--yes", status=1).stderr
    assert not sim.show("shed")["factory_mode"]


def test_locked_board_needs_its_password(start, folder):
    sim = start(Simulator({"buses": [{"name": "bus", "packs": [{"name": "pack", "protocol": "jbd", "variant": "password"}]}]}))
    assert "password" in direct(sim, folder, "set", f"{TRIP}=3.6", "--yes", status=4).stderr
    direct(sim, folder, "set", f"{TRIP}=3.6", "--yes", "--password", "123456")
    assert sim.show("pack")["saved_registers"]["0x24"] == 3600


def test_protocol_without_public_writes_is_read_only(start, folder):
    sim = start(Simulator("--protocol", "pylontech"))
    refused = direct(sim, folder, "set", f"{TRIP}=3.6", "--yes", protocol="pylontech", status=4)
    assert "can only be read" in refused.stderr and sim.requests() == []
    assert json_lines(direct(sim, folder, "get", "--json", protocol="pylontech").stdout)[0]["parameters"]
