"""bmsctl scan and capture on real ports. The scan's time limits and its look-alikes are in scan_test.c."""

import json
import os
import pty
import signal
import tty

import pytest
import yaml

from harness.daemon import Daemon
from harness.process import Process, json_lines, run, wait_for
from harness.sim import Simulator


def scan(port, *arguments, listen="100ms", **options):
    return run("bmsctl", "scan", "--port", port, "--listen", listen, *arguments, **options)


def found(done):
    return [(pack["protocol"], pack["address"]) for pack in json_lines(done.stdout)]


def run_on(start, folder, path):
    run("bmsd", "--config", path, "--check")
    return start(Daemon(folder, {"buses": [{**bus, "gap": "0s"} for bus in yaml.safe_load(path.read_text())["buses"]]}))


def test_mixed_rack_gives_a_configuration_that_runs(start, folder):
    packs = [{"name": "a", "protocol": "pace", "address": 2}, {"name": "b", "protocol": "seplos", "address": 3}]
    sim = start(Simulator({"buses": [{"name": "bus", "baud": 9600, "packs": packs}]}))
    path = folder / "found.yaml"
    done = scan(sim.port, "--baud", 9600, "--addresses", "2-3", "--timeout", "100ms", "--json", "--output", path)
    assert found(done) == [("pace", 2), ("seplos", 3)]
    assert [pack["dip"][:4] for pack in json_lines(done.stdout)] == ["0100", "1100"]
    assert "trying seplos" in done.stderr
    daemon = run_on(start, folder, path)
    assert daemon.wait_sample("pace-2")["voltage_v"] == pytest.approx(daemon.wait_sample("seplos-3")["voltage_v"], abs=1)


def test_other_rate_is_found_and_any_port_name_is_quoted(start, folder):
    sim = start(Simulator("--protocol", "pylontech", "--address", 2, "--baud", 9600))
    port = folder / 'a: "b" #ü'
    port.symlink_to(sim.port)
    text = scan(port, "--protocol", "pylontech", "--addresses", 2).stdout
    assert text.splitlines()[1].split()[:3] == ["pylontech", "9600", "2"]
    path = folder / "pasted.yaml"
    path.write_text(text[text.index("# For"):])
    run_on(start, folder, path).wait_sample("pylontech-2")


def test_modbus_tcp_server_is_scanned(start, folder):
    sim = start(Simulator("--protocol", "eg4-modbus", "--address", 2, "--tcp", "127.0.0.1:0", "--modbus-tcp"))
    path = folder / "found.yaml"
    assert found(scan(sim.port, "--modbus-tcp", "--addresses", 2, "--json", "--output", path)) == [("eg4-modbus", 2)]
    run_on(start, folder, path).wait_sample("eg4-modbus-2")


def test_empty_port_says_what_to_check_and_writes_no_file(start, folder):
    sim = start(Simulator("--protocol", "jbd", "--fault", "silent"))
    done = scan(sim.port, "--protocol", "daly", "--addresses", 1, "--timeout", "10ms", "--json", "--output", folder / "x.yaml", status=3)
    assert ("\n  - Swap A and B" in done.stderr, done.stdout) == (True, "")
    assert not (folder / "x.yaml").exists()


def test_existing_file_is_refused_before_anything_is_sent(start, folder):
    sim = start(Simulator("--protocol", "jbd"))
    path = folder / "bmsd.yaml"
    path.write_text("precious")
    scan(sim.port, "--output", path, status=2)
    assert (path.read_text(), sim.requests()) == ("precious", [])


@pytest.mark.parametrize("protocol", ["pace", "eg4-modbus"])
def test_other_master_is_named_and_overheard_in_silence(start, folder, protocol):
    sim = start(Simulator("--protocol", protocol, "--addresses", "2-3", "--master", "50ms"))
    path = folder / "found.yaml"
    done = scan(sim.port, "--json", "--output", path, listen="600ms")
    assert "another master" in done.stderr
    assert found(done) == [(protocol, 2), (protocol, 3)]
    run_on(start, folder, path).wait_sample(f"{protocol}-3")
    assert sim.requests() == []


def test_master_that_cannot_be_overheard_is_a_refusal(start):
    sim = start(Simulator("--protocol", "jbd", "--master", "50ms"))
    done = scan(sim.port, listen="400ms", status=4)
    assert "another master" in done.stderr and "bmsctl capture" in done.stderr
    assert sim.requests() == []


def test_interrupted_scan_prints_what_it_has_found(start):
    sim = start(Simulator("--protocol", "jbd"))
    scanning = start(Process("bmsctl", "scan", "--port", sim.port, "--listen", "100ms", "--json"))
    scanning.wait_log("(1 found)")
    assert scanning.stop(signal.SIGINT) == 1
    assert [json.loads(line)["protocol"] for line in scanning.out] == ["jbd"]


def capture_until(start, port, enough, *arguments):
    """Ends the capture with Ctrl-C once enough(process) holds."""
    capturing = start(Process("bmsctl", "capture", "--port", port, "--trace", *arguments))
    capturing.wait_log("listening")
    wait_for(lambda: enough(capturing))
    assert capturing.stop(signal.SIGINT) == 0


@pytest.mark.parametrize("protocol", ["jbd", "daly", "pace", "eg4-modbus"])
def test_capture_sends_nothing_and_replays_to_the_same_values(start, folder, protocol):
    address = [] if protocol == "jbd" else ["--address", 2]
    sim = start(Simulator("--protocol", protocol, *address, "--master", "20ms"))
    sim.set("pack", cell_3_v=3.456)
    path = folder / "line.json"
    capture_until(start, sim.port, lambda capturing: len(capturing.log) > 24, "--output", path)
    assert sim.requests() == []

    replay = start(Simulator("--replay", path))
    done = run("bmsctl", "read", "--json", "--port", replay.port, "--protocol", protocol, *address)
    assert json.loads(done.stdout)["cells_v"][2] == 3.456


def test_capture_of_a_silent_line_is_no_answer(start):
    sim = start(Simulator("--protocol", "jbd"))
    done = run("bmsctl", "capture", "--port", sim.port, "--seconds", 0.1, status=3)
    assert ("nothing was heard" in done.stderr, done.stdout) == (True, "")


def test_capture_keeps_what_came_before_the_adapter_was_unplugged(start):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    capturing = start(Process("bmsctl", "capture", "--port", os.ttyname(theirs), "--trace"))
    capturing.wait_log("listening")
    os.write(ours, b"\x55\xaa\xeb\x90")
    capturing.wait_log("EB 90")
    os.close(ours)
    os.close(theirs)
    assert capturing.wait() != 0
    [case] = json.loads("\n".join(capturing.out))
    assert (case["version"], case["exchanges"]) == (1, [{"request": None, "reply": "55 AA EB 90"}])


@pytest.mark.kernel
@pytest.mark.parametrize("protocol", ["jbd-can", "daly-can", "pylontech-can"])
def test_can_board_is_found(start, folder, protocol):
    sim = start(Simulator("--protocol", protocol, "--can", "vcan0"))
    path = folder / "found.yaml"
    [pack] = json_lines(scan(sim.port, "--addresses", 1, "--json", "--output", path, listen="2s").stdout)
    assert pack["protocol"] == protocol
    assert (sim.requests() == []) == (protocol == "pylontech-can")
    run_on(start, folder, path).wait_sample(pack["pack"])


@pytest.mark.kernel
@pytest.mark.parametrize("protocol", ["jbd-can", "daly-can"])
def test_can_capture_replays_to_the_same_values(start, folder, protocol):
    sim = start(Simulator("--protocol", protocol, "--can", "vcan0"))
    sim.set("pack", cell_3_v=3.456)
    read = ("bmsctl", "read", "--json", "--port", sim.port, "--protocol", protocol)
    path = folder / "line.json"
    capture_until(start, sim.port, lambda _: run(*read) and run(*read), "--output", path)
    sim.stop()
    start(Simulator("--replay", path, "--can", "vcan0"))
    assert json.loads(run(*read).stdout)["cells_v"][2] == 3.456
