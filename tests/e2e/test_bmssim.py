"""bmssim, seen from the wire by a client that shares no code with it."""

import contextlib
import errno
import fcntl
import json
import os
import select
import socket
import struct
import termios
import time

import pytest
import yaml
from harness.process import PATIENCE_S, ROOT, Process, json_lines, run, wait_for
from harness.sim import Simulator

READ_CELLS = bytes.fromhex("DD A5 04 00 FF FC 77")
READ_MODEL = bytes.fromhex("DD A5 05 00 FF FB 77")
CELLS_SIZE = 7 + 2 * 16


class Client(contextlib.AbstractContextManager):
    def __init__(self, port, baud=None):
        if port.startswith("tcp://"):
            host, number = port.removeprefix("tcp://").split(":")
            self.fd = socket.create_connection((host, int(number))).detach()
        else:
            self.fd = os.open(port, os.O_RDWR | os.O_NOCTTY)
        if baud:
            mode = termios.tcgetattr(self.fd)
            mode[4] = mode[5] = baud
            termios.tcsetattr(self.fd, termios.TCSANOW, mode)

    def __exit__(self, *_):
        os.close(self.fd)

    def send(self, data):
        os.write(self.fd, data)

    def read(self, size):
        """Fewer bytes only if the other end has hung up."""
        data = b""
        while len(data) < size:
            assert select.select([self.fd], [], [], PATIENCE_S)[0], f"only {data.hex(' ')} came"
            if not (part := os.read(self.fd, size - len(data))):
                break
            data += part
        return data

    def ask(self, request=READ_CELLS, size=CELLS_SIZE):
        self.send(request)
        return self.read(size)


def cells_mv(reply):
    return list(struct.unpack(">16H", reply[4:-3]))


def wait_count(sim, counter, count):
    wait_for(lambda: sim.show("bus")[counter] >= count, lambda: sim.show("bus"))


def write_capture(folder, *exchanges, **keys):
    path = folder / "capture.json"
    case = {"exchanges": [{"request": request, "reply": reply} for request, reply in exchanges], **keys}
    path.write_text(json.dumps([case]))
    return path


@pytest.fixture
def sim(start):
    return start(Simulator("--protocol", "jbd", "--speed", 0))


@pytest.fixture
def client(start, sim):
    return start(Client(sim.port))


def test_the_wire_carries_the_state_that_was_set(sim, client):
    sim.set("pack", cell_7_v=3.812, model="My pack")
    reported = cells_mv(client.ask())
    assert reported[6] == 3812
    assert reported == [round(volts * 1000) for volts in sim.show("pack")["cells_v"]]
    assert client.ask(READ_MODEL, 14)[4:-3] == b"My pack"


def test_a_reply_never_comes_sooner_than_on_a_wire(start):
    sim = start(Simulator("--protocol", "jbd", "--baud", 2400, "--turnaround", "50ms", paced=True))
    client = start(Client(sim.port))
    began = time.monotonic()
    client.ask()
    assert time.monotonic() - began >= (len(READ_CELLS) + CELLS_SIZE) * 10 / 2400 + 0.05


def test_a_board_hears_nothing_at_another_baud_rate(sim):
    with Client(sim.port, termios.B19200) as client:
        client.send(READ_MODEL)
        wait_count(sim, "bytes_at_wrong_baud", len(READ_MODEL))
    with Client(sim.port, termios.B9600) as client:
        assert client.ask()[:2] == b"\xdd\x04"
    assert sim.show("bus")["replies"] == 1


def test_all_that_a_client_sent_is_listed(sim, client):
    client.ask(b"hello" + READ_CELLS)
    client.send(b"\xdd\xa5")
    wait_count(sim, "bytes_received", 14)
    assert sim.requests() == ["68 65 6C 6C 6F", "DD A5 04 00 FF FC 77", "DD A5"]
    sim.reset()
    assert sim.requests() == [] and sim.show("bus")["bytes_received"] == 0


def test_a_client_that_dies_holding_the_port_does_not_lock_out_the_next(sim):
    tiocgexcl = 0x80045440

    def is_free():
        try:
            with Client(sim.port) as client:  # root gets in regardless, so look at the flag too
                return fcntl.ioctl(client.fd, tiocgexcl, b"\0" * 4) == b"\0" * 4
        except OSError as error:
            assert error.errno == errno.EBUSY
            return False

    with Client(sim.port) as client:
        fcntl.ioctl(client.fd, termios.TIOCEXCL)
    wait_for(is_free)


def test_each_fault_of_the_line_does_what_it_says(sim, client):
    clean = client.ask()
    damaged = bytearray(clean)
    damaged[CELLS_SIZE // 2] ^= 1
    for kind, expected in {
        "echo": READ_CELLS + clean,
        "reflect": READ_CELLS,
        "bad_checksum": damaged,
        "truncate": clean[: CELLS_SIZE // 2],
        "split": clean,
        "glue": clean + clean,
        "silent": b"",
        "lost_reply": b"",
    }.items():
        sim.fault("bus", kind, times=1)
        assert client.ask(size=len(expected)) == expected, kind
        assert client.ask() == clean, kind
        assert sim.show("bus")["faults"][kind] == 1

    sim.fault("pack", "noise", bytes=9, times=1)
    assert client.ask(size=9 + CELLS_SIZE)[9:] == clean
    sim.fault("pack", "impossible")
    assert cells_mv(client.ask())[0] == 7900
    sim.clear("pack")
    assert client.ask() == clean


def test_a_board_that_is_powered_down_hears_nothing(sim, client):
    sim.set("pack", awake=False)
    client.send(READ_MODEL)
    wait_count(sim, "requests", 1)
    assert sim.show("pack")["powered_down"]
    sim.set("pack", awake=True)
    assert client.ask()[:2] == b"\xdd\x04"


def test_a_late_reply_comes_after_the_next_one(sim, client):
    sim.set("pack", model="M")
    sim.fault("pack", "late", delay="300ms", times=1)
    replies = client.ask(READ_CELLS + READ_MODEL, 8 + CELLS_SIZE)
    assert (replies[:2], replies[8:10]) == (b"\xdd\x05", b"\xdd\x04")


def test_a_fault_stays_with_its_pack(start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3", "--fault", "pack-3 wrong_address address=9"))
    read = ("bmsctl", "read", "--port", sim.port, "--protocol", "pace", "--address")
    run(*read, 2)
    assert sim.show("pack-3")["faults"] == {"wrong_address": 0}
    assert "answered by 9" in run(*read, 3, status=None).stderr


def test_several_protocols_share_a_line(start):
    packs = [
        {"name": "a", "protocol": "pace", "address": 2, "soc_percent": 20},
        {"name": "b", "protocol": "pace-modbus", "address": 3, "soc_percent": 40},
        {"name": "c", "protocol": "seplos", "address": 4, "soc_percent": 60},
    ]
    sim = start(Simulator({"buses": [{"name": "bus", "packs": packs}]}))
    for pack in packs:
        where = ("--port", sim.port, "--protocol", pack["protocol"], "--address", pack["address"])
        sample = json.loads(run("bmsctl", "read", "--json", "--baud", 9600, *where).stdout)
        assert sample["soc_percent"] == pack["soc_percent"]


def test_an_unplugged_adapter_hangs_up_and_returns_under_its_link(sim, client):
    sim.unplug()
    assert not os.path.lexists(sim.port)
    assert client.read(1) == b""
    sim.plug()
    with Client(sim.port) as again:
        assert len(again.ask()) == CELLS_SIZE


def test_a_serial_server_goes_mute_drops_and_returns(start):
    sim = start(Simulator("--protocol", "jbd", "--tcp", "127.0.0.1:0"))
    first = start(Client(sim.port))
    first.ask()
    sim.mute()
    first.send(READ_CELLS)
    second = start(Client(sim.port))
    second.ask()
    assert sim.show("bus")["requests"] == 2 and not select.select([first.fd], [], [], 0)[0]

    sim.unplug()
    assert second.read(1) == b""
    with pytest.raises(ConnectionRefusedError):
        Client(sim.port)
    sim.plug()
    assert len(start(Client(sim.port)).ask()) == CELLS_SIZE


def test_modbus_tcp_answers_under_the_requests_transaction(start):
    sim = start(Simulator("--protocol", "pace-modbus", "--address", 1, "--tcp", "127.0.0.1:0", "--modbus-tcp"))
    sim.set("pack", voltage_v=51.23)
    reply = start(Client(sim.port)).ask(bytes.fromhex("BEEF 0000 0006 01 03 0001 0001"), 11)
    assert reply == bytes.fromhex("BEEF 0000 0005 01 03 02") + struct.pack(">H", 5123)


def test_a_foreign_master_is_overheard(start):
    sim = start(Simulator("--protocol", "pace", "--addresses", "2-3", "--master", "50ms"))
    client = start(Client(sim.port))
    heard = b""
    while not all(part in heard for part in (b"~25024642", b"~25024600", b"~25034642", b"~25034600")):
        heard += client.read(64)
        assert len(heard) < 100_000
    assert sim.show("bus")["bytes_received"] == 0
    assert sim.buses[0]["listen_only"]


def test_a_replay_answers_in_turn_and_is_otherwise_silent(start, folder):
    capture = write_capture(folder, ("01 02", "AA"), ("03", None), ("01 02", "BB CC"), ("04", "EE"))
    client = start(Client(start(Simulator("--replay", capture)).port, termios.B115200))
    assert client.ask(bytes.fromhex("0102 09 03 0102 0102 04"), 5) == bytes.fromhex("AA BBCC AA EE")


def test_a_replay_repeats_its_broadcasts(start, folder):
    capture = write_capture(folder, (None, "01 02"), ("09", "0A"), (None, "03"))
    client = start(Client(start(Simulator("--replay", capture)).port))
    assert client.read(5) == bytes.fromhex("01 02 03 01 02")


@pytest.mark.kernel
def test_a_replay_on_can_answers_and_broadcasts(start, folder):
    capture = write_capture(folder, (["100#R8"], ["100#0102", "101#03"]), (None, ["351#AA"]))
    sim = start(Simulator("--replay", capture, "--can", "vcan0", paced=True))
    can = start(socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW))
    can.settimeout(PATIENCE_S)
    can.bind(("vcan0",))
    can.send(struct.pack("=IB3x8x", 0x100 | socket.CAN_RTR_FLAG, 8))
    heard = {}
    for _ in range(int(PATIENCE_S)):
        identifier, size, data = struct.unpack("=IB3x8s", can.recv(16))
        heard[identifier] = data[:size]
        if len(heard) == 3:
            break
    assert heard == {0x100: b"\1\2", 0x101: b"\3", 0x351: b"\xaa"}
    assert sim.requests() == ["100#R8"]


@pytest.mark.kernel
@pytest.mark.parametrize("protocol", ["jbd-can", "pylontech-can"])
def test_a_pack_is_served_on_can(start, protocol):
    sim = start(Simulator("--protocol", protocol, "--can", "vcan0", "--soc", 73, paced=True))
    sample = json.loads(run("bmsctl", "read", "--json", "--port", sim.port, "--protocol", protocol).stdout)
    assert sample["soc_percent"] == 73


@pytest.mark.parametrize("path", sorted((ROOT / "config" / "cabinets").glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_prints_a_configuration_that_bmsd_accepts(start, folder, path):
    process = start(Process("bmssim", path.stem))
    process.send_line("skip 0")
    wait_for(lambda: "ok" in process.out or not process.running)
    config = folder / "bmsd.yaml"
    config.write_text("\n".join(process.out[:-1]))
    assert len(yaml.safe_load(config.read_text())["buses"]) == len(yaml.safe_load(path.read_text())["buses"])
    run("bmsd", "--config", config, "--check")


def test_the_demo_pack_cuts_off_within_eight_seconds(start):
    sim = start(Simulator("demo", "--speed", 0))
    sim.skip("8s")
    assert sim.show("shed")["protections"] == ["cell_overvoltage"]
    assert sim.show("rack-2")["protections"] == []


def test_the_end_of_input_does_not_stop_it(sim, client):
    sim.popen.stdin.write("show bus")
    sim.popen.stdin.close()
    wait_for(lambda: len(sim.out) == 2)
    assert len(client.ask()) == CELLS_SIZE
    assert sim.stop() == 0 and not os.path.lexists(sim.port)


def test_a_bad_command_gets_one_line_that_says_why(sim):
    causes = {
        "": "unknown command",
        "set pack": "usage: set PACK",
        "set pakc soc_percent=1": 'did you mean "pack"',
        "set pack curent_a=1": 'did you mean "current_a"',
        "set pack soc_percent=101": "soc_percent",
        'set pack model="open': "quote is not closed",
        "fault pack echo": "give it to the bus",
        "fault bus late cell=3": 'unknown key "cell"',
        "unplug pack": "its bus is bus",
        "mute bus": "no TCP connection",
        "x" * 5000: "longer than 4095",
    }
    for line, cause in causes.items():
        assert cause in sim.attempt(line)["error"]
    assert len(json_lines("\n".join(sim.out))) == 1 + len(causes)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("version: 2\nbuses: []", ":1: "),
        ("buses:\n- name: a\n  packs:\n  - {name: a, protocol: jbd}", ':4: duplicate name "a"'),
        ("buses:\n- name: a\n  packs:\n  - {name: b, protocol: jbd-can}", ":4: jbd-can runs on CAN"),
        ("buses:\n- name: a\n  packs:\n  - {name: b, protocol: jbd, cels: 4}", 'did you mean "cells"'),
        ("buses:\n- name: a\n  packs: []\n  faults: [echo, echo]", ":4: echo is given twice"),
    ],
)
def test_a_bad_cabinet_is_refused_with_place_and_cause(folder, text, cause):
    (folder / "cabinet.yaml").write_text(text)
    assert cause in run("bmssim", folder / "cabinet.yaml", status=2).stderr


def test_a_bad_capture_is_refused_with_place_and_cause(folder):
    def refusal(*exchanges, arguments=(), **keys):
        return run("bmssim", "--replay", write_capture(folder, *exchanges, **keys), *arguments, status=2).stderr

    assert 'exchange 2: "reply" is not hex' in refusal(("01", "02"), ("01", "0G"))
    assert "newer bmssim" in refusal(("01", "02"), version=2)
    assert 'no case "b", only a' in refusal(("01", "02"), id="a", arguments=("--case", "b"))
    assert "give --can" in refusal((None, ["351#00"]))


def test_a_link_never_replaces_a_users_file(folder):
    (folder / "notes").write_text("mine")
    assert "File exists" in run("bmssim", "--protocol", "jbd", "--link", folder / "notes", status=1).stderr
    assert (folder / "notes").read_text() == "mine"
