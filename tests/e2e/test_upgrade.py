"""
bmsctl upgrade, seen from the board's side.

An upgrade is mostly waiting, for a silent bus or a time-out, so the cases of one test run side by side.
"""

import contextlib
import hashlib
import os
import pty
import random
import select
import signal
import struct
import subprocess
import tty
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness.daemon import Daemon
from harness.process import PATIENCE_S, Process, command_line, json_lines, run, wait_for
from harness.sim import Simulator


def side_by_side(folder, *cases):
    """Each case is a function and its further arguments. It gets a folder and a `start` of its own."""

    def one(index, function, *arguments):
        own = folder / str(index)
        own.mkdir()
        with contextlib.ExitStack() as stack:
            function(own, stack.enter_context, *arguments)

    with ThreadPoolExecutor(len(cases)) as pool:
        for future in [pool.submit(one, index, *case) for index, case in enumerate(cases)]:
            future.result()


def record(address, kind, data):
    raw = struct.pack(">BHB", len(data), address, kind) + data
    return f":{raw.hex().upper()}{-sum(raw) % 256:02X}\r\n"


class Firmware:
    """A made-up file for a simulated board, and what the board must hold afterwards."""

    def __init__(self, folder, protocol, size=1000):
        self.protocol = protocol
        code = bytearray(random.Random(size).randbytes(size))
        if protocol == "seplos":
            self.old, self.version = "16.06", "16.07"
            code[:20] = b"bmssim version 16.07"
            header = b"SWM181RCT6_64_M0EMU1101_10D_HW16RS485Y19200N9600".ljust(256, b"\x55")
            lines = [f":10000000{header[at:at + 16].hex().upper()}AA\r\n" for at in range(0, 256, 16)]
            lines += [record(at, 0, code[at : at + 16]) for at in range(0, size, 16)]
            content = "".join([*lines, record(0, 5, b"\0\0\0\xc1"), record(0, 1, b"")]).encode()
            self.path = folder / "CAN1101[V16.07.01_PN01_250101].ehex"
            sent = header + code + b"\0\0\0\xc1"
            sent += b"\0" * (-len(sent) % 256)
        else:
            self.old, self.version = "19.26", "19.36"
            code[:8] = struct.pack("<II", 0x20006F78, 0x08002145)
            code[0x200:0x210] = b"19.36".ljust(16, b"\0")
            code[0x250:0x260] = b"JK_PB2A16S20P".ljust(16, b"\0")
            content = bytes(code)
            self.path = folder / "jk.bin"
            sent = content + b"\xff" * (-size % 128)
        self.path.write_bytes(content)
        self.sha256 = hashlib.sha256(content).hexdigest()
        self.flashed = hashlib.sha256(sent).hexdigest()

    def directly(self, sim):
        """The arguments of bmsctl that send it to a lone pack."""
        return ["upgrade", "--port", sim.port, "--protocol", self.protocol, "--backup-dir", self.path.parent, self.path]

    def assert_runs_on(self, sim, pack="pack"):
        shown = sim.show(pack)
        assert (shown["firmware"], shown["flash"]["sha256"]) == (self.version, self.flashed)
        assert (shown["flash"]["running"], shown["flash"]["starts"]) == ("application", 1)


def flash(sim, pack="pack"):
    return sim.show(pack)["flash"]


def results(done):
    return [line for line in json_lines(done.stdout) if "progress" not in line]


def through_the_daemon(folder, start, protocol, size):
    firmware = Firmware(folder, protocol, size)
    sim = start(Simulator("--protocol", protocol))
    sim.fault("bus", "echo")
    daemon = start(Daemon(folder, sim.config(interval="50ms")))
    daemon.wait_sample("pack")

    done = daemon.ctl("upgrade", "pack", firmware.path, "--sha256", firmware.sha256.upper(), "--yes", "--json")
    firmware.assert_runs_on(sim)
    [result] = results(done)
    assert result["changes"] == [{"name": "firmware", "old": firmware.old, "new": firmware.version}]
    assert (result["outcome"], result["confirmed"], result["sha256"]) == ("done", True, firmware.sha256)
    if protocol == "seplos":
        daemon.ctl("param", "diff", "pack", result["backup"])
    assert not any("no longer as in the backup" in warning for warning in result["warnings"])
    writing = [line["progress"] for line in json_lines(done.stdout) if line.get("progress", {}).get("total")]
    assert writing[0]["done"] == 0 and writing[-1]["done"] == writing[-1]["total"]
    daemon.wait_pack("pack", lambda pack: pack["online"] and firmware.version in str(pack))


def on_a_terminal(folder, start):
    firmware = Firmware(folder, "seplos")
    sim = start(Simulator("--protocol", "seplos"))
    with Terminal(firmware.directly(sim)) as terminal:
        terminal.read_until("[y/N]")
        assert "gateway" in terminal.text and "RS485-1" in terminal.text
        assert flash(sim)["entries"] == 0
        os.write(terminal.master, b"y\n")
        terminal.read_until(f"[{'#' * 30}] 100 %")
        assert " left" in terminal.text
        assert terminal.popen.wait(PATIENCE_S) == 0
    firmware.assert_runs_on(sim)


class Terminal:
    """bmsctl with a pseudo-terminal as its controlling terminal."""

    def __init__(self, arguments):
        self.master, slave = pty.openpty()
        self.text = ""
        line = ["setsid", "--ctty", *command_line("bmsctl", arguments)]
        env = {**os.environ, "TERM": "vt100"}
        self.popen = subprocess.Popen(line, stdin=slave, stdout=slave, stderr=slave, env=env)
        os.close(slave)

    def read_until(self, part):
        while part not in self.text:
            assert select.select([self.master], [], [], PATIENCE_S)[0], self.text
            self.text += os.read(self.master, 4096).decode()

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
        self.master = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()
        self.hang_up()


def rack_stops_at_the_first_failure(folder, start):
    firmware = Firmware(folder, "seplos")
    variants = {"a": "firmware-16", "b": "upgrade-refuses", "c": "firmware-16"}
    packs = [{"name": name, "protocol": "seplos", "variant": variant} for name, variant in variants.items()]
    buses = [{"name": f"bus-{pack['name']}", "packs": [pack]} for pack in packs]
    sim = start(Simulator({"buses": buses}))
    daemon = start(Daemon(folder, sim.config(gap="1ms")))
    for name in variants:
        daemon.wait_sample(name)
    done = daemon.ctl("upgrade", "*", firmware.path, "--yes", "--json", status=1)
    assert [result["outcome"] for result in results(done)] == ["done", "failed", "skipped"]
    firmware.assert_runs_on(sim, "a")
    assert (flash(sim, "b")["blocks"], flash(sim, "c")["entries"]) == (2, 0)


def stuck_pack_is_recovered_through_the_daemon(folder, start):
    firmware = Firmware(folder, "seplos")
    sim = start(Simulator("--protocol", "seplos", "--variant", "upgrade-stuck"))
    daemon = start(Daemon(folder, sim.config(timeout="300ms")))
    daemon.ctl("upgrade", "pack", firmware.path, "--yes", status=3)
    done = daemon.ctl("upgrade", "pack", firmware.path, "--yes", "--recover")
    assert "pack: 100 %\n" in done.stdout and "\r" not in done.stdout
    firmware.assert_runs_on(sim)
    daemon.wait_sample("pack")


def slow_board(start, *arguments):
    """Its 30 blocks take long enough for a test to act in the middle."""
    return start(Simulator("--protocol", "seplos", "--turnaround", "60ms", *arguments))


def wait_for_the_middle(sim, pack="pack"):
    wait_for(lambda: flash(sim, pack)["blocks"] > 0, "the first block")


def daemon_is_disturbed(folder, start, disturbance):
    firmware = Firmware(folder, "seplos", 7400)
    sim = slow_board(start, "--addresses", "1-2")
    daemon = start(Daemon(folder, sim.config(interval="50ms", gap="1ms")))
    daemon.wait_sample("pack-1")
    client = start(Process("bmsctl", "--socket", daemon.socket, "upgrade", "pack-1", firmware.path, "--yes"))
    wait_for_the_middle(sim, "pack-1")
    if disturbance == "client dies":
        client.signal(signal.SIGKILL)
    elif disturbance == "client is interrupted":
        client.signal(signal.SIGINT)
    elif disturbance == "stop":
        assert daemon.stop() == 0
    else:
        daemon.reload(sim.config(interval="70ms", gap="2ms"))
        assert client.wait() == 0, client.log
    wait_for(lambda: flash(sim, "pack-1")["starts"], "the end of the transfer")
    firmware.assert_runs_on(sim, "pack-1")
    assert flash(sim, "pack-2")["entries"] == 0

    kinds = "".join("w" if request.startswith("3A 3A 3A 3A 57") else "-" for request in sim.requests())
    assert kinds.strip("-") == "w" * 32, "the bus was not held"


def terminal_is_lost(folder, start):
    firmware = Firmware(folder, "seplos", 7400)
    sim = slow_board(start)
    with Terminal([*firmware.directly(sim), "--yes"]) as terminal:
        wait_for_the_middle(sim)
        os.write(terminal.master, b"\x03\x1a\x1c\x13")
        terminal.hang_up()
        assert terminal.popen.wait(PATIENCE_S) >= 0
    firmware.assert_runs_on(sim)


def pipe_is_closed(folder, start):
    firmware = Firmware(folder, "seplos", 7400)
    sim = slow_board(start)
    with subprocess.Popen(command_line("bmsctl", [*firmware.directly(sim), "--yes"]), stdout=subprocess.PIPE) as client:
        wait_for_the_middle(sim)
        client.stdout.close()
        client.terminate()
    firmware.assert_runs_on(sim)


def test_image_arrives_whole_whatever_happens_to_the_client_or_the_daemon(folder):
    side_by_side(
        folder,
        (through_the_daemon, "seplos", 53092),
        (through_the_daemon, "jk-modbus", 102795),
        (on_a_terminal,),
        (rack_stops_at_the_first_failure,),
        (stuck_pack_is_recovered_through_the_daemon,),
        *((daemon_is_disturbed, how) for how in ("client dies", "client is interrupted", "stop", "reload")),
        (terminal_is_lost,),
        (pipe_is_closed,),
    )


def boot_loader_fails(folder, start, protocol, variant, status, reason, running):
    firmware = Firmware(folder, protocol)
    sim = start(Simulator("--protocol", protocol, "--variant", variant))
    done = run("bmsctl", *firmware.directly(sim), "--yes", "--gap", "1ms", status=status)
    assert reason in done.stderr
    assert flash(sim)["running"] == running


def line_fails_at_a_write(folder, start, fault, step):
    """The pack is stuck from the start, so it answers nothing before the boot loader's frames."""
    firmware = Firmware(folder, "seplos", 200)
    sim = start(Simulator("--protocol", "seplos", "--variant", "upgrade-stuck"))
    arguments = [*firmware.directly(sim), "--yes", "--recover", "--gap", "1ms", "--timeout", "300ms"]
    client = start(Process("bmsctl", *arguments))
    wait_for(lambda: any("checking the bus" in line for line in client.out), "the silence before the transfer")
    sim.fault("pack", fault, skip=1 + step)
    assert client.wait() in (1, 3)
    assert client.logged("--recover")
    writes = [request for request in sim.requests() if request.startswith("3A 3A 3A 3A 57")]
    assert len(writes) == len(set(writes)) <= step + 1

    sim.clear("pack")
    if flash(sim)["running"] == "boot_loader":
        run("bmsctl", *arguments)
    firmware.assert_runs_on(sim)


def adapter_is_unplugged(folder, start):
    firmware = Firmware(folder, "seplos", 7400)
    sim = slow_board(start)
    client = start(Process("bmsctl", *firmware.directly(sim), "--yes", "--gap", "1ms"))
    wait_for_the_middle(sim)
    sim.unplug()
    assert client.wait() != 0 and client.logged("--recover")
    sim.plug()
    run("bmsctl", *firmware.directly(sim), "--yes", "--recover", "--timeout", "400ms", "--gap", "1ms")
    firmware.assert_runs_on(sim)


def test_fault_at_any_step_is_a_failure_that_says_what_to_do(folder):
    side_by_side(
        folder,
        (boot_loader_fails, "seplos", "upgrade-refuses", 1, "block 3 of 5: the boot loader refused", "boot_loader"),
        (boot_loader_fails, "seplos", "upgrade-dies", 3, "--recover", "dead"),
        (boot_loader_fails, "seplos", "upgrade-old-version", 1, "reports version 16.06, not 16.07", "application"),
        (boot_loader_fails, "jk-modbus", "upgrade-refuses", 1, "block 3 of 8: the boot loader refused", "boot_loader"),
        (boot_loader_fails, "jk-modbus", "upgrade-dies", 3, "--recover", "dead"),
        (boot_loader_fails, "jk-modbus", "upgrade-old-version", 1, "reports version 19.26, not 19.36", "application"),
        *((line_fails_at_a_write, fault, step) for fault in ("silent", "bad_checksum") for step in range(4)),
        (adapter_is_unplugged,),
    )


@pytest.mark.parametrize("protocol", ["jbd", "pace"])
def test_method_that_is_not_public_is_refused_and_nothing_is_sent(folder, start, protocol):
    sim = start(Simulator("--protocol", protocol))
    done = run("bmsctl", *Firmware(folder, protocol).directly(sim), "--yes", "--force", status=4)
    assert "is not public" in done.stderr
    assert sim.show("bus")["bytes_received"] == 0


def test_board_is_untouched_without_consent_and_a_good_file(folder, start):
    firmware = Firmware(folder, "jk-modbus")
    sim = start(Simulator("--protocol", "jk-modbus"))
    arguments = [*firmware.directly(sim), "--gap", "1ms"]
    assert "19.36" in run("bmsctl", *arguments, "--dry-run").stdout
    assert "--yes" in run("bmsctl", *arguments, status=4).stderr
    assert firmware.sha256 in run("bmsctl", *arguments, "--yes", "--sha256", "0" * 64, status=4).stderr
    firmware.path.write_bytes(random.Random(1).randbytes(60000))
    assert "encrypted" in run("bmsctl", *arguments, "--yes", status=2).stderr
    firmware.path.write_bytes(bytes(512 * 1024 + 1))
    assert "larger than the limit" in run("bmsctl", *arguments, "--yes", status=2).stderr
    assert flash(sim)["entries"] == 0


def test_largest_file_fits_the_control_socket(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    daemon = start(Daemon(folder, sim.config()))
    (folder / "app.bin").write_bytes(b"\xff" * 512 * 1024)
    [result] = daemon.ctl_json("upgrade", "pack", folder / "app.bin", "--method", "ymodem", "--dry-run")
    assert (result["outcome"], result["sha256"]) == ("planned", hashlib.sha256(b"\xff" * 512 * 1024).hexdigest())


def lrzsz_receives(folder, start, method, receiver):
    """With more than 256 blocks, so that their numbers go round."""
    content = random.Random(2).randbytes(33000 if method == "xmodem" else 270001)
    (folder / "sent").mkdir()
    (folder / "sent" / "app.bin").write_bytes(content)
    master, slave = pty.openpty()
    start(open(master, "rb", buffering=0))
    start(open(slave, "rb", buffering=0))
    tty.setraw(slave)
    arguments = ["--port", os.ttyname(slave), "--method", method, folder / "sent" / "app.bin", "--yes", "--json"]
    client = start(Process("bmsctl", "upgrade", *arguments))
    wait_for(lambda: any('"waiting"' in line for line in client.out) or not client.running, "bmsctl to listen")

    # Given the terminal itself, lrzsz flushes it now and then, and loses bytes that no real line brings so soon.
    blocks = start(subprocess.Popen(["cat"], stdin=master, stdout=subprocess.PIPE))
    answers = start(subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=master))
    try:
        line = {"stdin": blocks.stdout, "stdout": answers.stdin}
        subprocess.run([*receiver, "--quiet"], **line, cwd=folder, check=True, timeout=3 * PATIENCE_S)
    finally:
        blocks.kill()
    assert client.wait() == 0, client.log
    padding = b"" if method == "ymodem" else b"\x1a" * (-len(content) % 128)
    assert (folder / "app.bin").read_bytes() == content + padding
    result = json_lines(client.out[-1])[0]
    assert result["confirmed"] is False and "NOT CONFIRMED" in result["warnings"][-1]


def test_lrzsz_receives_the_very_file(folder):
    side_by_side(
        folder,
        (lrzsz_receives, "xmodem", ["rx", "app.bin"]),
        (lrzsz_receives, "xmodem", ["rx", "--with-crc", "--errors", "20000", "app.bin"]),
        (lrzsz_receives, "xmodem-1k", ["rx", "--with-crc", "app.bin"]),
        (lrzsz_receives, "ymodem", ["rb"]),
    )
