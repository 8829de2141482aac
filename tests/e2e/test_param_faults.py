"""A fault at every step of a write, on every protocol that writes, judged from the simulated board's side."""

import json
import signal

import pytest

from harness.daemon import Daemon
from harness.process import Process, run, wait_for
from harness.sim import Simulator

NAMES = ("cell_overvoltage.trip_v", "cell_overvoltage.release_v")
JBD_NEW = (3450, 3400)  # the trip falls below the old release, so only one order of writes is valid
JBD_WRITES = ("DD 5A 24", "DD 5A 25", "DD 5A FA")


def jbd(*keys):
    return lambda shown: tuple(shown["saved_registers"][key] for key in keys)


def modbus(*addresses):
    return lambda shown: tuple(shown["registers"][f"0x{address:04X}"] for address in addresses)


def pace(shown):
    group = bytes.fromhex(shown["groups"]["D1"])
    return int.from_bytes(group[3:5], "big"), int.from_bytes(group[5:7], "big")


# The pack's keys, how to find the millivolts of NAMES in `show`, and their new values.
BOARDS = {
    "jbd": ({"protocol": "jbd"}, jbd("0x24", "0x25"), JBD_NEW),
    "jbd-indexed": ({"protocol": "jbd", "variant": "indexed"}, jbd("20", "21"), JBD_NEW),
    "pace": ({"protocol": "pace", "address": 2}, pace, (3620, 3350)),
    "pace-modbus": ({"protocol": "pace-modbus"}, modbus(65, 66), (3620, 3350)),
    "jk-modbus": ({"protocol": "jk-modbus"}, modbus(0x100E, 0x1012), (3600, 3350)),
    "seplos-modbus": ({"protocol": "seplos-modbus"}, modbus(0x130D, 0x130C), (3600, 3350)),
}
FAULTS = [("lost_reply", {"times": 1}), ("silent", {"times": 1}), ("lost_reply", {}), ("silent", {})]


def serve(start, folder, keys, count, timeout):
    """Packs p0, p1 and so on, each on a bus of its own, so that their time-outs pass side by side."""
    buses = [{"name": f"b{n}", "packs": [{"name": f"p{n}", "profile": "lfp", **keys}]} for n in range(count)]
    sim = start(Simulator({"buses": buses}))
    daemon = start(Daemon(folder, sim.config(interval="1h", gap="0ms", timeout=timeout)))
    return sim, daemon


def call(daemon, operation, pack, millivolts=(), **keys):
    """Straight on the socket, since bmsctl would make a dry run first."""
    values = {name: value / 1000 for name, value in zip(NAMES, millivolts)}
    request = {"command": "param", "operation": operation, "pack": pack, "values": values, **keys}
    with daemon.connect() as client, client.makefile() as lines:
        client.sendall(json.dumps(request).encode() + b"\n")
        return next(answer for answer in map(json.loads, lines) if "progress" not in answer)["result"]["results"]


def steps_of_a_write(start, folder, keys, truth, new):
    """The numbers of the requests that write, and of those around them: a poll may slip in ahead."""
    sim, daemon = serve(start, folder / "clean", keys, 1, "5s")
    call(daemon, "set", "p0", new, dry_run=True)
    reads = set(sim.requests("b0"))
    sim.reset("b0")
    assert call(daemon, "set", "p0", new)[0]["outcome"] == "done"
    assert truth(sim.show("p0")) == new
    writes = [n for n, request in enumerate(sim.requests("b0")) if request not in reads]
    return range(max(0, writes[0] - 5), writes[-1] + 6)


def test_board_that_enforces_a_chain_refuses_no_step(start, folder):
    sim, daemon = serve(start, folder, {"protocol": "jk-modbus"}, 1, "5s")
    chain = ("cell_overvoltage.release_v", "full.cell_v", "charge.cell_v", "cell_overvoltage.trip_v")
    for lowest in (3300, 3700):
        daemon.ctl("param", "set", "p0", "--yes", *(f"{name}={(lowest + n) / 1000}" for n, name in enumerate(chain)))
        shown = sim.show("p0")
        assert modbus(0x1012, 0x101A, 0x1022, 0x100E)(shown) == tuple(range(lowest, lowest + 4))
    assert (shown["writes"], shown["refused_writes"]) == (8, 0)


@pytest.mark.parametrize("board", BOARDS)
def test_result_tells_the_truth_whichever_step_fails(start, folder, board):
    keys, truth, new = BOARDS[board]
    cases = [(step, *fault) for step in steps_of_a_write(start, folder, keys, truth, new) for fault in FAULTS]
    sim, daemon = serve(start, folder, keys, len(cases), "100ms")
    old = truth(sim.show("p0"))
    call(daemon, "get", "p*")
    for n, (step, kind, options) in enumerate(cases):
        sim.fault(f"p{n}", kind, skip=step, **options)

    results = {result["pack"]: result for result in call(daemon, "set", "p*", new)}
    for n, case in enumerate(cases):
        result, shown = results[f"p{n}"], sim.show(f"p{n}")
        held, state = truth(shown), result.get("state", "old")
        assert held[0] > held[1] and not shown.get("stray_writes"), (case, result)
        assert (result["outcome"] == "done") == (state == "new"), (case, result)
        assert held == {"old": old, "new": new}.get(state, held), (case, result)
        reported = {entry["name"]: entry["now"] for entry in result.get("board", [])}
        for name, value in zip(NAMES, held):
            assert reported.get(name) in (None, value / 1000), (case, result)
        assert not shown.get("factory_mode") or "write mode" in str(result["warnings"]), (case, result)
        sim.clear(f"p{n}")
    assert {"new", "unknown"} <= {result.get("state") for result in results.values()}

    # Whatever state a board was left in, repeating the command finishes the job.
    wait_for(lambda: all(r["outcome"] in ("done", "unchanged") for r in call(daemon, "set", "p*", new)))
    for n, case in enumerate(cases):
        shown = sim.show(f"p{n}")
        assert truth(shown) == new and not shown.get("factory_mode"), case


def assignments(millivolts):
    return [f"{name}={value / 1000}" for name, value in zip(NAMES, millivolts)]


def hold_in_factory_mode(start, sim, *route):
    """Returns a bmsctl whose first write has been carried out, and which waits in vain for the reply."""
    command = ("bmsctl", "--yes", "param", "set", *route)

    def set_to(millivolts):
        run(*command, *assignments(millivolts))
        if "--socket" in route:  # bmsd polls after a change, which must not fall into the next count
            wait_for(lambda: sim.requests("b0")[-1].startswith("DD A5 04"), "the poll after the change")

    set_to(JBD_NEW)
    sim.reset("b0")
    set_to((3650, 3500))
    first_write = next(n for n, request in enumerate(sim.requests("b0")) if request.startswith(JBD_WRITES))
    writes = sim.show("p0")["writes"]
    sim.fault("p0", "lost_reply", skip=first_write, times=1)
    client = start(Process(*command, *assignments(JBD_NEW)))
    wait_for(lambda: sim.show("p0")["writes"] > writes, "the first write")
    return client


def assert_whole_and_out_of_factory_mode(sim):
    """On a loaded machine the interruption may come too late to stop the change."""
    shown = sim.show("p0")
    assert not shown["factory_mode"]
    assert jbd("0x24", "0x25")(shown) in ((3650, 3500), JBD_NEW)
    assert shown["registers"] == shown["saved_registers"]


def test_ctrl_c_on_a_port_restores_and_leaves_factory_mode(start, folder):
    sim = start(Simulator({"buses": [{"name": "b0", "packs": [{"name": "p0", "protocol": "jbd"}]}]}))
    port = ("--port", sim.port, "--protocol", "jbd", "--gap", "0ms", "--timeout", "1s", "--backup-dir", folder)
    client = hold_in_factory_mode(start, sim, *port)
    client.signal(signal.SIGINT)
    status = client.wait()
    assert_whole_and_out_of_factory_mode(sim)
    assert (status == 0) == (sim.show("p0")["registers"]["0x24"] == JBD_NEW[0])


@pytest.mark.parametrize("board", ["jbd", "jbd-indexed"])
def test_unsaved_value_of_a_killed_bmsctl_is_not_taken_for_done(start, folder, board):
    keys, truth, _ = BOARDS[board]
    sim = start(Simulator({"buses": [{"name": "b0", "packs": [{"name": "p0", **keys}]}]}))
    port = ("--port", sim.port, "--protocol", "jbd", "--gap", "0ms", "--timeout", "10s", "--backup-dir", folder)
    hold_in_factory_mode(start, sim, *port).stop(signal.SIGKILL)
    assert sim.show("p0")["factory_mode"]
    run("bmsctl", "--yes", "param", "set", *port, assignments(JBD_NEW)[1])
    assert truth(sim.show("p0")) == (3650, JBD_NEW[1]) and not sim.show("p0")["factory_mode"]


@pytest.mark.parametrize("ending", ["ctrl-c", "client killed", "daemon stopped"])
def test_interrupted_change_is_restored_and_leaves_factory_mode(start, folder, ending):
    sim, daemon = serve(start, folder, {"protocol": "jbd"}, 1, "1s")
    client = hold_in_factory_mode(start, sim, "--socket", daemon.socket, "p0")
    if ending == "daemon stopped":
        assert daemon.stop() == 0
    else:
        client.signal(signal.SIGINT if ending == "ctrl-c" else signal.SIGKILL)
    client.wait()
    if ending == "client killed":
        daemon.stop()
    assert_whole_and_out_of_factory_mode(sim)


def test_daemon_that_was_killed_ends_factory_mode_when_it_starts_again(start, folder):
    sim, daemon = serve(start, folder, {"protocol": "jbd"}, 1, "10s")
    client = hold_in_factory_mode(start, sim, "--socket", daemon.socket, "p0")
    daemon.stop(signal.SIGKILL)
    assert client.wait() != 0 and sim.show("p0")["factory_mode"]
    start(Daemon(folder, daemon.config))
    wait_for(lambda: not sim.show("p0")["factory_mode"], "factory mode to end")
    assert_whole_and_out_of_factory_mode(sim)
