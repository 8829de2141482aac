"""switch and shutdown on every protocol that has them, with a fault at every step, judged at the board."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.process import json_lines, run
from harness.sim import Simulator

SWITCHES = ["jbd", "jbd-up", "pace", "daly", "jk-modbus"]
SHUTDOWNS = ["jbd", "pace", "pylontech", "seplos", "jk-modbus", "seplos-modbus"]
FAULTS = [("silent", {"times": 1}), ("lost_reply", {"times": 1}), ("silent", {})]


class Bench:
    """A bus for each (protocol, fault), with one pack of the same name. They are all used at once."""

    def __init__(self, start, cases):
        self.cases = {f"{protocol}-{i}": fault for i, (protocol, fault) in enumerate(cases)}
        buses = [
            {"name": f"bus-{name}", "packs": [{"name": name, "protocol": name.rsplit("-", 1)[0], "current_a": 0}]}
            for name in self.cases
        ]
        self.sim = start(Simulator({"buses": buses}))
        for name, fault in self.cases.items():
            if fault:
                self.sim.fault(name, fault[0], **fault[1])

    def run(self, *words):
        """{pack: (exit status, result)}"""

        def one(bus):
            pack = bus["packs"][0]
            address = ["--address", pack["address"]] if "address" in pack else []
            line = ["--port", bus["port"], "--protocol", pack["protocol"], *address, "--gap", "0", "--listen", "0", "--timeout", "400ms"]
            done = run("bmsctl", "--json", *line, *words, status=None)
            return pack["name"], (done.returncode, json_lines(done.stdout)[0])

        with ThreadPoolExecutor(len(self.cases)) as pool:
            return dict(pool.map(one, self.sim.buses))

    def requests(self, name):
        return self.sim.requests(f"bus-{name}")


def with_a_fault_at_every_step(start, protocols, words, is_done):
    """Yields (protocol, fault, exit status, result, the board's state, times the command was sent)."""
    clean = Bench(start, [(protocol, None) for protocol in protocols])
    assert all(status == 0 for status, _ in clean.run(*words, "--dry-run").values())
    reads = {name: clean.requests(name) for name in clean.cases}
    assert not any(is_done(clean.sim.show(name)) for name in clean.cases)

    cases, commands = [], {}
    for protocol, (name, (status, result)) in zip(protocols, clean.run(*words, "--yes").items()):
        assert (status, result["outcome"]) == (0, "done"), result
        assert is_done(clean.sim.show(name)), name
        sent = clean.requests(name)[len(reads[name]) :]
        written = next(i for i, request in enumerate(sent) if request not in reads[name])
        commands[protocol] = sent[written]
        # The dry run is the same reads over again, so the steps start after it.
        steps = range(min(len(reads[name]), written), written + 2)
        cases += [(protocol, (kind, {"skip": step, **more})) for step in steps for kind, more in FAULTS]

    bench = Bench(start, cases)
    for (protocol, fault), (name, (status, result)) in zip(cases, bench.run(*words, "--yes").items()):
        yield protocol, fault, status, result, bench.sim.show(name), bench.requests(name).count(commands[protocol])


def test_switch_tells_the_truth_whichever_step_fails(start):
    def is_done(board):
        return board["locked"]["charge"]

    statuses = set()
    for case in with_a_fault_at_every_step(start, SWITCHES, ["switch", "charge", "off"], is_done):
        _, (_, fault), status, result, board, sent = case
        assert sent <= 1 and not board["locked"]["discharge"], case
        if status == 0:
            assert is_done(board), case
        elif is_done(board):
            assert "times" not in fault and "not known" in result["error"]["message"], case
        statuses.add(status)
    assert statuses >= {0, 1, 3}


def test_shutdown_is_sent_once_whichever_step_fails(start):
    def is_done(board):
        return board["powered_down"] or not board["discharge_enabled"]

    statuses = set()
    for case in with_a_fault_at_every_step(start, SHUTDOWNS, ["shutdown"], is_done):
        _, (_, fault), status, result, board, sent = case
        assert sent <= 1, case
        if "times" in fault:
            assert (status == 0) == is_done(board), case
        elif status == 0 and not is_done(board):  # a cable that came off with the command
            assert any("did not acknowledge" in warning for warning in result["warnings"]), case
        statuses.add(status)
    assert statuses >= {0, 1, 3}


@pytest.mark.parametrize(
    "protocol, words",
    [("pylontech", ["switch", "charge", "off"]), ("jbd-up", ["shutdown"]), ("pace", ["shutdown", "--storage"])],
)
def test_what_a_protocol_cannot_do_is_refused_with_nothing_sent(start, protocol, words):
    bench = Bench(start, [(protocol, None)])
    ((name, (status, result)),) = bench.run(*words, "--yes").items()
    assert (status, result["error"]["kind"]) == (4, "unsupported")
    assert bench.requests(name) == []
