"""bmsctl history and events, on what a real daemon has kept."""

import csv
import io

import pytest
from harness.daemon import Daemon
from harness.process import json_lines, run, wait_for
from harness.sim import Simulator

RULES = [{"name": "cell_overvoltage", "above": 3.75, "release": 3.7}]


def table_of(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


@pytest.fixture
def kept(folder, start):
    """A daemon that keeps every sample of pack-2 and pack-3, of which the first has raised an alarm."""
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3"))
    config = {**sim.config(interval="20ms", gap="0s"), "alarms": RULES, "storage": {"history_interval": "0s"}}
    for pack in config["buses"][0]["packs"]:
        pack["bank"] = "main"
    daemon = start(Daemon(folder / "daemon", config))
    daemon.wait_sample("pack-3")
    sim.set("pack-2", current_a=-12.5, cell_3_v=3.8, cell_5_v=7.5)
    daemon.wait_alarm("cell_overvoltage", pack="pack-2")
    return daemon


def test_csv_has_a_column_a_cell_and_replays_to_the_same_alarm(kept, folder):
    done = kept.ctl("history", "pack-2", "--since", "1h", "--csv")
    row = table_of(done)[-1]
    assert (row["pack"], row["current_a"], row["cell_3_v"]) == ("pack-2", "-12.5", "3.8")
    assert (row["cell_5_v"], row["charge_voltage_limit_v"], row["charge_enabled"]) == ("", "", "true")
    assert "cell_overvoltage" in row["alarms"].split() and "probe_1_c" in row and "packs_total" not in row

    replayed = run("bmsctl", "replay", "--json", "--config", kept.path, "-", input=done.stdout)
    assert replayed.stderr == ""

    def alarm(events):
        event = next(event for event in events if event.get("name") == "cell_overvoltage")
        return [event[key] for key in ("time", "pack", "state", "cell", "value")]

    assert alarm(json_lines(replayed.stdout)) == alarm(kept.ctl_json("events", "pack-2"))


def test_range_takes_its_start_and_leaves_its_end(kept):
    kept.wait_sample("pack-3", lambda sample: sample["seq"] > 6)
    rows = kept.ctl_json("history", "pack-3")
    since, until = rows[1]["time"], rows[5]["time"]
    wanted = [row for row in rows if since <= row["time"] < until]
    assert wanted and kept.ctl_json("history", "*-3", "--since", since, "--until", until) == wanted
    assert {row["pack"] for row in kept.ctl_json("history", "--since", "yesterday")} == {"pack-2", "pack-3"}
    assert "No samples" in kept.ctl("history", "--until", "2001-01-01").stdout
    assert table_of(kept.ctl("history", "--until", "2001-01-01", "--csv")) == []
    assert "not before" in kept.ctl("history", "--since", "1h", "--until", "2h", status=2).stderr
    assert "shed" in kept.ctl("history", "shed", status=2).stderr


def test_tables_show_values_and_alarms(kept):
    assert "-12.50" in kept.ctl("history", "pack-2").stdout
    assert "raised critical cell_overvoltage" in kept.ctl("events", "--since", "yesterday").stdout
    assert "cell_overvoltage" not in kept.ctl("events", "pack-3").stdout
    row = next(row for row in table_of(kept.ctl("events", "--csv")) if row["name"] == "cell_overvoltage")
    assert (row["pack"], row["cell"], row["probe"], row["limit"]) == ("pack-2", "3", "", "3.75")


def test_summary_is_three_rows_of_csv(kept):
    rows = table_of(kept.ctl("history", "pack-2", "--resolution", "summary", "--csv"))
    assert [row["statistic"] for row in rows[-3:]] == ["min", "mean", "max"]
    assert (rows[-3]["current_a"], rows[-1]["cell_3_v"], rows[-1]["interval_s"]) == ("-12.5", "3.8", "900")


def test_bank_is_found_by_its_name(kept):
    rows = wait_for(lambda: table_of(kept.ctl("history", "main", "--csv")))
    assert (rows[0]["bank"], rows[0]["packs_total"]) == ("main", "2")
    assert kept.ctl_json("history", "--bank", "m*")[0]["time"] == rows[0]["time"]


def test_pages_join_with_no_sample_lost_or_repeated(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    daemon = start(Daemon(folder, {**sim.config(interval="0s", gap="0s"), "storage": {"history_interval": "0s"}}))
    daemon.wait_sample("pack", lambda sample: sample["seq"] > 1100)
    numbers = [int(row["seq"]) for row in table_of(daemon.ctl("history", "pack", "--until", "now", "--csv"))]
    assert len(numbers) > 1000 and numbers == list(range(1, len(numbers) + 1))
