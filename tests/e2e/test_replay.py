"""bmsctl replay, and through it the shipped profiles."""

import json
from datetime import datetime

import pytest
from harness.process import Process, json_lines, run, wait_for

NOON = 1772366400  # 2026-03-01T12:00:00Z
HIGH = {"current_a": 5, "cells_v": [3.4, 3.762, 3.4, 3.4]}


def line(second, pack="shed", **fields):
    return json.dumps({"pack": pack, "time": NOON + second, **fields}, ensure_ascii=False) + "\n"


def replay(text, *options):
    return json_lines(run("bmsctl", "replay", "--json", *options, "-", input=text).stdout)


def second_of(event):
    return datetime.fromisoformat(event["time"].replace("Z", "+00:00")).timestamp() - NOON


def test_event_names_the_cell_the_value_and_the_limit():
    text = "".join(json.dumps({"pack": "shed", "time": f"2026-03-01T13:00:0{s}+01:00", **HIGH}) + "\n" for s in range(4))
    assert replay(text, "--profile", "jbd-ap21s002")[0] == {
        "type": "alarm", "pack": "shed", "name": "cell_overvoltage", "state": "raised", "severity": "critical",
        "source": "rule", "cell": 2, "field": "cell_max_v", "value": 3.762, "limit": 3.75,
        "time": "2026-03-01T12:00:02.000Z", "seq": 1,
    }
    out = run("bmsctl", "replay", "--profile", "jbd-ap21s002", "-", input=text).stdout
    assert "cell_overvoltage: cell 2 at 3.762 V, limit 3.75 V" in out
    assert out.endswith("4 samples of 1 pack: 2 alarms raised, 2 still active\n")


# Overvoltage and undervoltage as (trip, delay, release); the first stages of charge and discharge as (trip, delay).
SHEETS = {
    "jbd-ap21s002": ((3.75, 2, 3.45), (2.2, 2, 2.7), (300, 10), (-300, 10), 32),
    "jbd-dp24s002": ((3.75, 2, 3.6), (2.2, 2, 2.7), (220, 10), (-220, 10), 32),
    "jbd-ap20s004": ((3.65, 2, 3.45), (2.5, 2, 3.0), (300, 10), (-300, 10), 32),
    "ginkgo-ss16m100": ((3.65, 2, 3.35), (2.7, 3, 3.4), (150, 5), (-150, 5), 30),
    "mingtang-bm210-lfp": ((3.65, 1, 3.5), (2.5, 1, 2.9), (125, 120), (-275, 60), 30),
    "mingtang-bm210-nmc": ((4.25, 1, 4.15), (2.75, 1, 3.0), (125, 120), (-275, 60), 30),
}


def is_limit(event):
    """In these samples no board ever cuts off, which the second line notices too."""
    return event["severity"] == "critical" and event["name"] != "protection_missed"


@pytest.mark.parametrize("profile", SHEETS)
def test_profile_trips_and_releases_as_its_sheet_says(profile):
    over, under, charge, discharge, release_after = SHEETS[profile]
    text, expected = "", []
    for name, (trip, delay, release), step in (("cell_overvoltage", over, 0.001), ("cell_undervoltage", under, -0.001)):
        volts = [trip] * 10 + [trip + step] * 10 + [release + step] * 10 + [release]
        text += "".join(line(second, name, current_a=0, cells_v=[v]) for second, v in enumerate(volts))
        expected += [(name, "raised", 10 + delay), (name, "cleared", 30)]
    for name, (trip, delay), step in (("charge_overcurrent", charge, 1), ("discharge_overcurrent", discharge, -1)):
        amperes = [trip] * 10 + [trip + step] * 130 + [0] * 40
        text += "".join(line(second, name, current_a=a) for second, a in enumerate(amperes))
        expected += [(name, "raised", 10 + delay), (name, "cleared", 140 + release_after)]
    events = [e for e in replay(text, "--profile", profile) if is_limit(e)]
    assert [(e["name"], e["state"], second_of(e)) for e in events] == expected


def test_each_pack_gets_its_configured_rules(folder):
    (folder / "mine.yaml").write_text("alarms: [{name: cell_overvoltage, above: 3.7}]\n")
    (folder / "bmsd.yaml").write_text(
        """
buses:
  - name: rack
    port: %s
    packs:
      - {name: one, protocol: pace, address: 1, profile: mine.yaml}
      - {name: two, protocol: pace, address: 2, profile: mine.yaml, alarms: [{name: cell_overvoltage, delay: 3s}]}
"""
        % (folder / "port")
    )
    text = "".join(line(second, pack, **HIGH) for second in range(5) for pack in ("one", "two", "stray"))
    options = ("--config", folder / "bmsd.yaml")
    events = [e for e in replay(text, *options, "--profile", "lfp") if is_limit(e)]
    assert [(e["pack"], second_of(e)) for e in events] == [("one", 0), ("stray", 2), ("two", 3)]
    assert ':3: the configuration has no pack "stray"' in run("bmsctl", "replay", *options, "-", input=text, status=2).stderr


@pytest.mark.parametrize(
    "encoding, mark, end",
    [("utf-8", "\ufeff", "\r\n"), ("utf-8", "", "\r"), ("utf-16-le", "\ufeff", "\r\n"), ("utf-16-be", "", "\n\n")],
)
def test_file_reads_the_same_however_it_was_saved(folder, encoding, mark, end):
    text = "".join(line(second, "Küche 🔋", **HIGH) for second in range(3))
    path = folder / "samples.jsonl"
    path.write_bytes((mark + text.strip().replace("\n", end)).encode(encoding))
    events = json_lines(run("bmsctl", "replay", "--json", "--profile", "lfp", path).stdout)
    assert events == replay(text, "--profile", "lfp")
    assert events[0]["pack"] == "Küche 🔋"


BAD_LINES = {
    "time runs backwards for shed": line(-1, **HIGH),
    "cut short": line(1, **HIGH)[:-9],
    "must be JSON Lines": "time,current_a",
    'no "time"': '{"current_a": 1}',
    "seconds since 1970": '{"time": 1772366400000}',
    '"current_a" must be a number': line(1, current_a="5 A"),
    "longer than 65536 bytes": line(1, note="x" * 70000),
    "a zero byte": "\0\0\0",
}


@pytest.mark.parametrize("cause", BAD_LINES)
def test_bad_line_is_named_with_its_cause(folder, cause):
    path = folder / "samples.jsonl"
    path.write_text(line(0, **HIGH) + "\n" + BAD_LINES[cause])
    message = run("bmsctl", "replay", "--profile", "lfp", path, status=2).stderr
    assert f"{path}:3: " in message and cause in message


def test_file_that_was_not_understood_is_not_called_free_of_alarms():
    done = run("bmsctl", "replay", "--profile", "lfp", "-", input=line(0, volts=[4.4]), status=2)
    assert "no samples with usable values" in done.stderr


def test_impossible_values_raise_nothing_and_are_counted():
    text = "".join(line(second, current_a=0, cells_v=[3.3, 7.2]) for second in range(5))
    done = run("bmsctl", "replay", "--json", "--profile", "lfp", "-", input=text)
    assert done.stdout == "" and "ignored 5 physically impossible values" in done.stderr


def test_pack_spelt_in_two_ways_is_mentioned():
    text = "".join(line(0, pack, **HIGH) for pack in ("shed", "shed2", "Shed "))
    done = run("bmsctl", "replay", "--profile", "lfp", "-", input=text)
    assert done.stderr == 'bmsctl: "shed" and "Shed " are judged as two packs\n'


def test_pipe_gets_each_event_as_it_happens(start):
    process = start(Process("bmsctl", "replay", "--json", "--profile", "lfp", "-"))
    process.send_line(line(0, protections=["short_circuit"]).strip())
    event = json.loads(wait_for(lambda: process.out)[0])
    assert (event["name"], event["source"], event["severity"]) == ("short_circuit", "board", "critical")
