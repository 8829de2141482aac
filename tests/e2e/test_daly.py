"""Daly boards with the real programs, and the options that a board's quirks call for."""

import json

import pytest
from harness.daemon import Daemon
from harness.process import json_lines, run, wait_for
from harness.sim import Simulator

BRISK = ("--gap", "0s", "--listen", "0", "--timeout", "10s")


def read(sim, *arguments):
    return json.loads(run("bmsctl", "read", "--json", "--port", sim.port, *BRISK, *arguments).stdout)


def old_board(start):
    sim = start(Simulator("--protocol", "daly", "--variant", "host-0x80", "--speed", 0))
    sim.set("pack", current_a=-12.5)
    return sim


def test_variant_and_inverted_current_apply_on_a_port(start):
    sim = old_board(start)
    silent = run("bmsctl", "read", "--port", sim.port, "--protocol", "daly", "--timeout", "50ms", status=3)
    assert "host-0x80" in silent.stderr

    sample = read(sim, "--protocol", "daly", "--variant", "host-0x80", "--invert-current")
    assert (sample["current_a"], sample["state"]) == (12.5, "charging")
    assert sample["power_w"] > 0


def test_variant_and_inverted_current_apply_in_the_daemon(start, folder):
    pack = {"name": "van", "protocol": "daly", "variant": "host-0x80", "invert_current": True}
    buses = [{"port": old_board(start).port, "packs": [pack]}]
    daemon = start(Daemon(folder, {"mqtt": {"enabled": False}, "buses": buses}))

    def currents():
        done = daemon.ctl("read", "--json", status=None)
        return [sample.get("current_a") for sample in json_lines(done.stdout)]

    wait_for(lambda: currents() == [12.5], "the inverted current")


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--protocol", "daly", "--variant", "host-80"], 'did you mean "host-0x80"'),
        (["--protocol", "jbd", "--password", "1234"], "6 digits"),
        (["--protocol", "jbd", "--password", "123456", "--password-file", "secret"], "not both"),
    ],
)
def test_wrong_option_is_refused_before_the_port_is_opened(folder, arguments, message):
    assert message in run("bmsctl", "read", "--port", folder / "absent", *arguments, status=2).stderr


@pytest.mark.parametrize(
    "protocol, line", [("daly", []), pytest.param("daly-can", ["--can", "vcan0"], marks=pytest.mark.kernel)]
)
def test_boards_on_one_bus_are_told_apart(start, protocol, line):
    sim = start(Simulator("--protocol", protocol, "--addresses", "1-2", "--variant", "all-frames", "--speed", 0, *line))
    currents = {1: 20.5, 2: -7}
    for address, current in currents.items():
        sim.set(f"pack-{address}", current_a=current)
    for address, current in currents.items():
        sample = read(sim, "--protocol", protocol, "--address", address)
        assert (sample["current_a"], len(sample["cells_v"])) == (current, 16)
