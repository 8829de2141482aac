"""bmsctl watch, in a real terminal."""

import os
import re
import signal

import pytest
from harness.daemon import Daemon
from harness.process import Process, json_lines, run, wait_for
from harness.sim import Simulator
from harness.terminal import Terminal

DIM = r"\x1b\[(\d+;)*2(;\d+)*m"
COLOURED = r"\x1b\[(\d+;)*3[1-7][;m]"


@pytest.fixture
def sim(start):
    return start(Simulator({"buses": [
        {"name": "one", "packs": [{"name": "shed", "protocol": "jbd", "cells": 32, "current_a": -12}]},
        {"name": "two", "packs": [{"name": "rack-{address}", "protocol": "pace", "addresses": "1-15"}]},
    ]}))


def configuration(sim):
    config = sim.config(interval="300ms", gap="0ms", timeout="500ms")
    for pack in config["buses"][1]["packs"][:2]:
        pack["bank"] = "main"
    return config


@pytest.fixture
def daemon(start, folder, sim):
    return start(Daemon(folder, configuration(sim)))


@pytest.fixture
def watch(start, daemon):
    return lambda *arguments, **options: start(
        Terminal("bmsctl", "--socket", daemon.socket, "watch", *arguments, **options))


def cells_on(screen):
    return sorted(int(number) for number in re.findall(r"(\d+)[ *]\d\.\d{3}[ v^▼▲][#▇]", screen))


def test_banks_packs_32_cells_and_alarms_fit_80_by_24_and_the_weak_cell_stands_out(sim, watch):
    sim.set("shed", cell_27_v=2.9, warnings=[], protections=["short_circuit"])
    terminal = watch()
    terminal.wait(r"^ +bank main +(idle|charging|discharging)", r"^> +rack-1 ", "16 of 16 packs online")
    terminal.press("Down", "j")
    screen = terminal.wait(r"^>!shed", r"Cell 27 is \d+ mV low", r"27 2\.900▼", r"^critical +shed +short_circuit",
                           r"^Switches +charge o\w+ +discharge o\w+", r"^Probes +\d+\.\d.* °C", r"^q quit",
                           r"rows 1-\d of 17")
    assert cells_on(screen) == list(range(1, 33))
    bars = {int(cell): len(bar) for cell, bar in re.findall(r"(\d+)[ *]\d\.\d{3}.(▇+)", screen)}
    assert bars.pop(27) * 3 < min(bars.values())
    terminal.wait(r"\x1b\[(\d+;)*7m(\x1b\[\d+m)*27 2\.900", COLOURED, options=["-e"])

    terminal.press("Home")
    terminal.wait(r"^> bank main", r"^Packs +in all 2 +online 2", r"^Cells +lowest \d\.\d+ V in rack-")


def test_it_scrolls_and_follows_the_size_of_the_terminal(watch):
    terminal = watch()
    terminal.wait(r"^> +rack-1 ", r"rows 1-")
    terminal.press("End", "Up")
    assert "bank main" not in terminal.wait(r"^> rack-14 ", "── rack-14 ")
    terminal.resize(132, 50)
    terminal.wait("bank main", r"^> rack-14 ", r"^  shed ", "WATTS", r"q quit.*\n\Z")
    terminal.resize(20, 3)
    terminal.wait("Needs 40x10")
    terminal.resize(40, 10)
    terminal.wait(r"^> rack-14 ", r"q quit.*\n\Z")


def test_alarms_that_do_not_fit_are_counted_worst_first_and_a_key_shows_them_all(sim, watch):
    for number in range(1, 9):
        sim.set(f"rack-{number}", warnings=["cell_overvoltage"])
    sim.set("shed", protections=["short_circuit"])
    terminal = watch()
    terminal.wait(r"\d+ alarms +1 to 3 shown.*\ncritical +shed", r"\b(9|1\d) alarms")
    terminal.press("a")
    terminal.wait(*(rf"^warning +rack-{number} +cell_overvoltage" for number in range(1, 9)), "a packs")
    terminal.resize(40, 24)
    terminal.wait(r"^critical shed +short_circuit.*\n {15}.*board\)$")
    terminal.press("a")
    terminal.wait(r"^critical shed +short_circuit.*…$")


def test_it_works_in_ascii_without_colour_and_a_boards_text_stays_text(sim, folder, start):
    sim.set("shed", cell_3_v=2.9, model=b"\x1b[2J%n%s\x07\x9b1m")
    daemon = start(Daemon(folder, configuration(sim)))
    for env in {"TERM": "vt100"}, {"NO_COLOR": "1"}:
        terminal = start(Terminal("bmsctl", "--socket", daemon.socket, "watch", "shed", env={"LC_ALL": "C", **env}))
        screen = terminal.wait(r"\?\[2J%n%s\?\?1m", r" 3 2\.900v#", r"^Probes .*\d C", r"^> shed", "Up Down select")
        assert screen.isascii() and "rack" not in screen and cells_on(screen) == list(range(1, 33))
        assert not re.search(COLOURED, terminal.text("-e"))


def test_a_silent_pack_and_a_daemon_that_hangs_or_restarts_are_shown_as_stale(sim, daemon, watch, folder, start):
    terminal = watch("shed")
    live = r"^> shed +discharging"
    terminal.wait(live)
    sim.fault("shed", "silent")
    terminal.wait(r"shed +offline", "STALE: last known values", "0 of 1 pack online")
    assert "\x1b[32m" not in terminal.text("-e").partition("STALE")[2].partition("Switches")[0]
    terminal.wait(DIM + r"(\x1b\[\d+m)* +\d+ +\d+\.\d\d +-12\.\d\d", options=["-e"])
    sim.clear("shed")
    terminal.wait(live)

    stale = "NO ANSWER from bmsd", r"shed +stale", "STALE", "Alarms are not known"
    daemon.signal(signal.SIGSTOP)
    terminal.wait(*stale)
    daemon.signal(signal.SIGCONT)
    terminal.wait(live)
    daemon.stop()
    terminal.wait(*stale)
    start(Daemon(folder, configuration(sim)))
    assert "STALE" not in terminal.wait(live, "No alarms")


def test_every_way_out_restores_the_terminal(watch):
    ways = [("q", 0), ("C-c", 0), ("C-\\", 128 + signal.SIGQUIT), (signal.SIGTERM, 0), (signal.SIGHUP, 0),
            (signal.SIGABRT, 128 + signal.SIGABRT)]
    for way, status in ways:
        terminal = watch()
        terminal.wait("q quit")
        if isinstance(way, str):
            terminal.press(way)
        else:
            os.kill(terminal.pid, way)
        assert terminal.wait_restored() == status, way


def test_what_keeps_it_from_starting_is_said(daemon, watch, folder, start):
    assert "needs a terminal" in daemon.ctl("watch", status=2).stderr
    assert 'did you mean "shed"' in daemon.ctl("watch", "--json", "shad", status=2).stderr
    assert "cannot reach bmsd" in run("bmsctl", "--socket", folder / "none", "watch", "--json", status=3).stderr
    for terminal, words, status in [
        (watch("shad"), "no pack matches", 2),
        (watch(env={"TERM": "dumb"}), "cannot draw", 2),
        (watch(env={"TERM": "no-such-type"}), "cannot draw", 2),
        (start(Terminal("bmsctl", "--socket", folder / "none", "watch")), "cannot reach bmsd", 3),
    ]:
        terminal.wait(words)
        assert terminal.wait_restored() == status


def test_json_streams_every_sample_once_and_carries_on_after_a_restart(sim, folder, start):
    config = sim.config(interval="20ms", gap="0ms")
    daemon = start(Daemon(folder, config))
    stream = start(Process("bmsctl", "--socket", daemon.socket, "watch", "--json", "sh*"))
    wait_for(lambda: len(stream.out) >= 20)
    daemon.stop()
    stream.wait_log("bmsd has gone")
    start(Daemon(folder, config))
    before = len(stream.out)
    wait_for(lambda: len(stream.out) > before + 5)
    samples = json_lines("\n".join(stream.out))
    numbers = [sample["seq"] for sample in samples]
    assert {sample["pack"] for sample in samples} == {"shed"} and len(samples[0]["cells_v"]) == 32
    assert numbers[:20] == list(range(numbers[0], numbers[0] + 20)) and numbers == sorted(set(numbers))


def test_json_has_banks_too_and_streams_cannot_crowd_out_commands(daemon, start):
    stream = start(Process("bmsctl", "--socket", daemon.socket, "watch", "--json"))
    wait_for(lambda: any(line.startswith('{"bank":"main"') for line in stream.out))
    for _ in range(15):
        client = start(daemon.connect())
        client.sendall(b'{"command": "samples", "pack": "shed"}\n')
        assert client.recv(15) == b'{"progress":{}}'
    assert "at most 16" in daemon.ctl("watch", "--json", status=4).stderr
    assert daemon.status()["gateway"] == "test"
