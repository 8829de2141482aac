"""bmsctl replay on the CSV of bmsctl history, as spreadsheets save it again."""

import pytest
from harness.process import json_lines, run

HEADING = "time,pack,current_a,cell_1_v,cell_2_v,probe_1_c,charge_enabled,protections,time_uncertain\n"
PLAIN = HEADING + "".join(
    f"2026-03-01T13:00:0{second}.000Z,shed,-1.25,3.301,3.762,,true,none,false\n" for second in range(4)
)


def times(form):
    text = PLAIN
    for second in range(4):
        text = text.replace(f"2026-03-01T13:00:0{second}.000Z", form(second))
    return text


def replay(folder, content, *options, status=0):
    path = folder / "samples.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return run("bmsctl", "replay", "--json", "--profile", "lfp", *options, path, status=status)


SAVED = {
    "as written": PLAIN,
    "mark and CRLF": "\ufeff" + PLAIN.replace("\n", "\r\n").replace("true", "TRUE").replace("false", "FALSE"),
    "German": times(lambda s: f"01|03|2026 13:00:0{s}").translate(str.maketrans(",.|", ";,.")).replace("true", "WAHR"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "quoted decimal commas": PLAIN.replace("-1.25,3.301,3.762", '"\u22121,25","3,301","3,762"'),
    "title and empty rows": "sep=,\nShed in March,,\n,,,\n" + PLAIN + ",,,,,,,,\n",
    "edited headings": PLAIN.replace("cell_2_v", " Cell 2 (V)").replace("time,", "Time,"),
    "a note of two lines": PLAIN.replace("time_uncertain", "note").replace("false", '"looks\n""odd"", this"'),
    "joined": PLAIN.replace("false\n", "false\n" + HEADING, 1),
    "no zone": times(lambda s: f"2026/03/01 13:00:0{s}"),
    "month's name": times(lambda s: f"1-Mar-26 1:00:0{s} PM"),
    "day numbers": times(lambda s: f"{46082 + (13 * 3600 + s) / 86400:.10f}"),
}


@pytest.mark.parametrize("form", SAVED)
def test_alarm_is_the_same_however_the_file_was_saved(folder, form):
    (event,) = [e for e in json_lines(replay(folder, SAVED[form]).stdout) if e["severity"] == "critical"]
    assert (event["pack"], event["name"], event["cell"], event["value"]) == ("shed", "cell_overvoltage", 2, 3.762)
    assert event["time"] == "2026-03-01T13:00:02.000Z"


def test_date_that_reads_both_ways_needs_the_order(folder):
    text = times(lambda s: f"3/1/2026 13:00:0{s}")
    assert 'samples.csv:2: column "time": "3/1/2026 13:00:00" could start' in replay(folder, text, status=2).stderr
    for order, date in ("mdy", "2026-03-01"), ("dmy", "2026-01-03"):
        assert json_lines(replay(folder, text, "--dates", order).stdout)[0]["time"].startswith(date)
    assert "2026-03-13" in replay(folder, text.replace("3/1/", "3/13/")).stdout


REFUSED = {
    "has lost its seconds": times(lambda s: "2026-03-01 13:00"),
    "cut short": PLAIN[:-20],
    "decimal comma": PLAIN.replace("3.762", "3,762"),
    "decimals or thousands": 'time,current_a\n0,"1,250"\n',
    '"#VALUE!" is not a number': PLAIN.replace("3.762", "#VALUE!"),
    "neither true nor false": PLAIN.replace("true", "maybe"),
    'both "cell_1_v"': PLAIN.replace("cell_2_v", "cell_1_v"),
    "never closed": PLAIN.replace("shed", '"shed', 1),
    'the column "time"': PLAIN.replace(HEADING, ""),
    "a bank's history": PLAIN.replace("pack", "bank"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_unclear_file_is_refused_with_the_cause(folder, cause):
    assert cause in replay(folder, REFUSED[cause], status=2).stderr


def test_empty_cell_is_unknown_and_not_zero(folder):
    assert replay(folder, PLAIN.replace("3.762", "")).stdout == ""


@pytest.mark.parametrize("cell", ["-1,312.5", "-1.312,5", "-1 312,5", "(1312.5)", "1312.5-", "-1312.5 a", "-1.3125E+03"])
def test_number_keeps_its_value_in_any_format(folder, cell):
    done = replay(folder, f"time;current_a\n0;{cell}\n200;{cell}\n", "--config", write_rule(folder))
    assert json_lines(done.stdout)[0]["value"] == -1312.5


def write_rule(folder):
    path = folder / "bmsd.yaml"
    rule = "{name: surge, field: current_a, below: -1000}"
    path.write_text(f"buses: [{{name: b, port: {folder}/port, packs: [{{name: p, protocol: jbd, alarms: [{rule}]}}]}}]")
    return path


def test_pack_in_other_letters_is_mentioned(folder):
    assert "a pack of its own" in replay(folder, PLAIN.replace("2.000Z,shed", "2.000Z,ｓｈｅｄ")).stderr


def test_summaries_and_unknown_columns_are_mentioned(folder):
    done = replay(folder, "time,cell_1_v,volts,statistic\n0,3.9,1,max\n9,3.9,1,max\n10,3.3,1,\n")
    assert done.stdout == "" and "summaries are skipped" in done.stderr and '"volts" is no field' in done.stderr
