"""Maps with the real programs. mbpoll, which we did not write, checks the simulated boards."""

import json
import re

import pytest
import yaml
from harness.daemon import Daemon
from harness.process import ROOT, run, wait_for
from harness.sim import Simulator

MODBUS_MAPS = ["pace-modbus", "jk-modbus", "seplos-modbus", "eg4-modbus"]
GUIDE = (ROOT / "docs" / "maps.md").read_text()
TCP = ("--tcp", "127.0.0.1:0")


def still_pack(start, protocol, *arguments):
    sim = start(Simulator("--protocol", protocol, "--address", 3, "--speed", 0, *arguments))
    sim.set("pack", current_a=-12.5, cell_2_v=3.456, probe_1_c=-7, protections=["short_circuit"])
    return sim


def assert_still_pack(sample):
    assert (sample["current_a"], sample["cells_v"][1], sample["temperatures_c"][0]) == (-12.5, 3.456, -7)
    assert sample["protections"] == ["short_circuit"]


def read(port, *arguments):
    return json.loads(run("bmsctl", "read", "--json", "--timeout", "10s", "--listen", "0", "--port", port, *arguments).stdout)


def mbpoll(sim, table, start, count=1, status=0):
    bus = sim.buses[0]
    if bus.get("modbus_tcp"):
        host, port = sim.port.removeprefix("tcp://").split(":")
        line = ["-m", "tcp", "-p", port, host]
    else:
        line = ["-m", "rtu", "-P", "none", "-b", bus["baud"], sim.port]
    return run("mbpoll", "-0", "-1", "-o", 10, "-a", 3, "-t", table, "-r", start, "-c", count, *line, status=status)


def values(sim, *arguments):
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", mbpoll(sim, *arguments).stdout, re.MULTILINE)]


# mbpoll's tables: 0 is coils, 3 input registers, 4 holding registers.
@pytest.mark.parametrize(
    "protocol, expected",
    [
        ("pace-modbus", {(4, 0): [65536 - 1250], (4, 10): [1 << 6], (4, 16): [3456], (4, 31): [65536 - 70]}),
        ("jk-modbus", {(4, 0x1298): [65535, 65536 - 12500], (4, 0x12A0): [0, 1 << 7], (4, 0x1202): [3456]}),
        ("seplos-modbus", {(3, 0x1001): [65536 - 1250], (0, 0x1265): [0, 1, 0], (3, 0x1110): [2731 - 70]}),
        ("eg4-modbus", {(4, 1): [65536 - 1250], (4, 27): [1 << 13], (4, 3): [3456], (4, 36): [16]}),
    ],
)
def test_mbpoll_finds_the_values_where_the_vendor_puts_them(start, protocol, expected):
    sim = still_pack(start, protocol)
    for (table, address), registers in expected.items():
        assert values(sim, table, address, len(registers)) == registers


def test_mbpoll_reads_over_modbus_tcp_and_is_refused_an_unmapped_register(start):
    sim = still_pack(start, "pace-modbus", *TCP, "--modbus-tcp")
    assert values(sim, 4, 16) == [3456]
    assert "Illegal data address" in mbpoll(sim, 4, 5000, status=1).stderr


@pytest.mark.parametrize(
    "served, asked",
    [((), ()), (TCP, ()), ((*TCP, "--modbus-tcp"), ("--modbus-tcp",))],
    ids=["rtu", "rtu-over-tcp", "modbus-tcp"],
)
@pytest.mark.parametrize("protocol", ["jk-modbus", "seplos-modbus"])
def test_registers_and_coils_are_read_on_every_transport(start, protocol, served, asked):
    sim = still_pack(start, protocol, *served)
    assert_still_pack(read(sim.port, "--protocol", protocol, "--address", 3, "--gap", "0", *asked))


@pytest.mark.parametrize("protocol", MODBUS_MAPS)
def test_listener_decodes_another_masters_polls_and_sends_nothing(start, folder, protocol):
    sim = still_pack(start, protocol, "--master", "100ms")
    daemon = start(Daemon(folder, sim.config(listen_only=True)))
    assert_still_pack(daemon.wait_sample("pack", lambda sample: {"cells_v", "protections"} <= sample.keys()))
    assert sim.show("bus")["bytes_received"] == 0


def guide_file(folder, name):
    path = folder / name
    path.write_text(re.search(rf"```yaml\n(# {re.escape(name)}:.*?)```", GUIDE, re.DOTALL)[1])
    return path


def replay(start, folder, exchange, *arguments):
    path = folder / "board.json"
    path.write_text(json.dumps([{"id": "example-4", "exchanges": [exchange]}]))
    return start(Simulator("--replay", path, *arguments))


def assert_example_4(sample):
    assert (sample["voltage_v"], sample["current_a"], sample["soc_percent"]) == (13.24, -12.5, 80)
    assert (sample["cells_v"], sample["protections"]) == ([3.31, 3.309, 3.311, 3.31], [])


def test_the_guide_leads_from_a_sheet_to_a_running_daemon(start, folder):
    request, reply = re.search(r"Request `(.*?)`, reply `(.*?)`", GUIDE).groups()
    sim = replay(start, folder, {"request": request, "reply": reply})
    sample = read(sim.port, "--map", guide_file(folder, "example-4.yaml"))
    assert_example_4(sample)
    assert sample["temperatures_c"] == [25, 26]

    config = yaml.safe_load(re.search(r"```yaml\n# bmsd.yaml\n(buses:.*?)```", GUIDE, re.DOTALL)[1])
    config["buses"][0]["port"] = sim.port
    assert_example_4(start(Daemon(folder, config)).wait_sample("house"))


@pytest.mark.kernel
def test_the_guides_can_map_reads_its_frames(start, folder):
    frames = re.findall(r"`(18\d#\w+)`", GUIDE)
    sim = replay(start, folder, {"request": None, "reply": frames}, "--can", "vcan0")
    assert_example_4(read(sim.port, "--map", guide_file(folder, "example-4-can.yaml")))


@pytest.mark.kernel
def test_pylontech_can_is_read_from_a_real_interface(start):
    sim = start(Simulator("--protocol", "pylontech-can", "--can", "vcan0", "--speed", 0, "--current", -12.5))
    assert read(sim.port, "--protocol", "pylontech-can")["current_a"] == -12.5


def test_a_mistake_in_a_map_is_wrong_usage_and_names_its_line(folder):
    path = guide_file(folder, "example-4.yaml")
    path.write_text(path.read_text().replace("soc_percent", "soc_precent"))
    done = run("bmsctl", "read", "--port", folder / "port", "--map", path, status=2)
    assert f'{path}:10: unknown field "soc_precent" (did you mean "soc_percent"?)' in done.stderr


@pytest.mark.parametrize("framing", [(), ("--modbus-tcp",)], ids=["rtu-over-tcp", "modbus-tcp"])
def test_a_peer_that_goes_away_is_read_again(start, folder, framing):
    sim = still_pack(start, "pace-modbus", *TCP, *framing)
    daemon = start(Daemon(folder, sim.config(interval="50ms")))
    daemon.wait_sample("pack")
    sim.unplug()
    sim.set("pack", current_a=7)
    sim.plug()
    daemon.wait_sample("pack", lambda sample: sample["current_a"] == 7)


def test_the_daemon_stops_in_the_middle_of_a_long_wait_for_a_reply(start, folder):
    sim = still_pack(start, "pace-modbus")
    sim.fault("pack", "silent")
    daemon = start(Daemon(folder, sim.config(timeout="60s")))
    wait_for(sim.requests, "a request")
    assert daemon.stop() == 0
