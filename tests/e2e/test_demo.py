"""scripts/demo, as a newcomer runs it."""

import os
import re
import signal
from http.client import HTTPConnection

from harness.process import BIN, ROOT, Process, run, wait_for
from harness.sim import Simulator
from harness.terminal import Terminal

DEMO = ROOT / "scripts" / "demo"


def environment(folder):
    return {"BMSD_BIN": str(BIN), "TMPDIR": str(folder)}


def processes_using(folder):
    def command_line(pid):
        try:
            with open(f"/proc/{pid}/cmdline", errors="replace") as file:
                return file.read()
        except OSError:
            return ""

    return [pid for pid in os.listdir("/proc") if pid.isdigit() and str(folder) in command_line(pid)]


def test_demo_shows_packs_a_message_and_an_alarm_and_cleans_up_on_ctrl_c(folder, start):
    demo = start(Process(DEMO, env=environment(folder), preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)))
    wait_for(lambda: any("Ctrl-C" in line for line in demo.out), lambda: demo.out + demo.log)
    shown = "\n".join(demo.out)
    assert "rack-4" in shown and '/state {"pack":' in shown
    assert '"name":"cell_overvoltage","state":"raised"' in shown
    page = HTTPConnection("127.0.0.1", int(re.search(r"Open http://127.0.0.1:(\d+)/", shown)[1]))
    page.request("GET", "/")
    assert page.getresponse().status == 200
    page.close()
    assert processes_using(folder)
    assert demo.stop(signal.SIGINT) == 0
    assert processes_using(folder) == [] and os.listdir(folder) == []


def test_demo_ends_by_itself(folder):
    run(DEMO, "--seconds", 1, env=environment(folder))
    assert processes_using(folder) == [] and os.listdir(folder) == []


def test_demo_on_a_terminal_ends_by_itself_and_restores_it(folder, start):
    terminal = start(Terminal(DEMO, "--seconds", 1, env=environment(folder)))
    assert terminal.wait_restored() == 0
    assert processes_using(folder) == [] and os.listdir(folder) == []


def test_demo_on_a_port_shows_what_the_scan_finds_ends_in_watch_and_writes_nothing(folder, start):
    sim = start(Simulator("--protocol", "jbd"))
    sim.set("pack", cell_2_v=3.111)
    terminal = start(Terminal(DEMO, "--protocol", "jbd", sim.port, env=environment(folder)))
    terminal.wait(r"\$ bmsctl status", '/state {"pack":', "Press Enter", options=["-S-", "-J"])
    terminal.press("Enter")
    terminal.wait("1 of 1 pack online", r"2 3\.111▼", "q quit")
    terminal.press("q")
    assert terminal.wait_restored() == 0
    assert processes_using(folder) == [] and os.listdir(folder) == []
    assert sim.show("pack")["writes"] == 0 and sim.show("pack")["stray_writes"] == 0


def test_demo_refuses_a_protocol_without_a_port(folder):
    assert "needs one" in run(DEMO, "--protocol", "jbd", env=environment(folder), status=2).stderr
