"""scripts/bench still runs. Its one measure that counts, and times nothing, is also held to its goals."""

import sys

from harness.process import ROOT, json_lines, run

BENCH = ROOT / "tests" / "bench" / "bench.py"


def test_a_sample_takes_no_request_for_what_does_not_change():
    figures = json_lines(run(sys.executable, BENCH, "--json", "requests").stdout)
    assert {"jbd", "pace", "pace-modbus"} <= {figure["what"] for figure in figures}
    assert [figure for figure in figures if not figure["met"]] == []


def test_unknown_measure_is_refused_with_the_known_ones():
    assert "latency" in run(sys.executable, BENCH, "latnecy", status=2).stderr
