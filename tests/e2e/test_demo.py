"""scripts/demo, as a newcomer runs it."""

import os
import signal

from harness.process import BIN, ROOT, Process, run, wait_for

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
    assert processes_using(folder)
    assert demo.stop(signal.SIGINT) == 0
    assert processes_using(folder) == [] and os.listdir(folder) == []


def test_demo_ends_by_itself(folder):
    run(DEMO, "--seconds", 1, env=environment(folder))
    assert processes_using(folder) == [] and os.listdir(folder) == []
