"""The Debian package from install to purge. Too slow for scripts/test: `scripts/package --check` runs it."""

import os
import re
from pathlib import Path

import pytest
from harness.process import json_lines, run, wait_for
from harness.service import (
    CONFIG, CREDENTIALS, STATE, assert_watchdog_restarts_a_stuck_thread, configure, journal, only_in_the_vm,
    serial_bus, show, systemctl, wait_show,
)
from harness.sim import Simulator

pytestmark = [pytest.mark.kernel, only_in_the_vm]

DEB = os.environ.get("BMSD_TEST_DEB")
DEBIAN_ONLY = {"usr/share/doc/bmsd/changelog", "usr/share/doc/bmsd/copyright"}


def files_under(root):
    """As Debian 13 places them, and uncompressed."""
    names = (str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir())
    return {re.sub("^lib/", "usr/lib/", name).removesuffix(".gz") for name in names}


@pytest.fixture
def dpkg(folder):
    """With a database of its own: this machine's, and its triggers such as man-db, take minutes in the VM."""
    database = folder / "dpkg"
    (database / "updates").mkdir(parents=True)
    (database / "status").touch()
    options = f"--admindir={database}", "--force-depends", "--force-confold"
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    return lambda *arguments: run("dpkg", *options, *arguments, env={"PATH": path}).stdout


def newer_package(folder):
    """The same with a higher version, and a change to its configuration file."""
    tree = folder / "newer"
    run("dpkg-deb", "--raw-extract", DEB, tree)
    control = tree / "DEBIAN/control"
    control.write_text(re.sub(r"(?m)^Version: .*", r"\g<0>+1", control.read_text()))
    with open(tree / "etc/bmsd/bmsd.yaml", "a", encoding="utf-8") as example:
        example.write("# newer\n")
    run("dpkg-deb", "--build", "-Znone", tree, folder / "newer.deb")
    return folder / "newer.deb"


def ctl_json(*arguments):
    return json_lines(run("bmsctl", "--json", *arguments).stdout)


def test_it_holds_what_cmake_installs(folder):
    run("dpkg-deb", "--extract", DEB, folder)
    assert files_under(folder) - DEBIAN_ONLY == files_under(Path(os.environ["BMSD_TEST_INSTALLED"]))


def test_it_is_installed_used_upgraded_removed_and_purged(folder, start, dpkg):
    Path("/usr/sbin/policy-rc.d").unlink(missing_ok=True)  # a container's, which keeps services from starting
    assert "bmsctl scan" in dpkg("--install", DEB)
    assert (show("ActiveState"), show("UnitFileState")) == ("active", "enabled"), journal()
    assert show("StatusText").startswith("no packs are configured")
    assert CREDENTIALS.stat().st_mode & 0o777 == 0o700

    rules = run("udevadm", "test", "/sys/bus/gpio/devices/gpiochip0").stderr
    assert not re.search(r"bmsd\.rules.*(Invalid|Unknown|ignoring)", rules)
    chip = Path("/dev/gpiochip0")
    assert (chip.group(), chip.stat().st_mode & 0o777) == ("gpio", 0o660)

    sim = start(Simulator("--protocol", "jbd", "--soc", 73))
    bus = serial_bus(sim)
    bus["packs"][0]["profile"] = "lfp"
    configure(buses=[bus])
    systemctl("reload", "bmsd")
    wait_show("StatusText", "1 of 1 pack online")
    [before] = ctl_json("read")
    assert before["soc_percent"] == pytest.approx(73, abs=1)
    [change] = ctl_json("param", "set", "pack", "balance.start_v=3.41", "--yes")[-1:]
    backup = Path(change["backup"])

    config, process = CONFIG.read_text(), show("MainPID")
    assert "bmsctl scan" not in dpkg("--install", newer_package(folder))
    assert CONFIG.read_text() == config and show("MainPID") not in (process, "0")
    wait_show("StatusText", "1 of 1 pack online")
    assert ctl_json("read")[0]["seq"] > before["seq"]
    wait_for(lambda: any(row["seq"] <= before["seq"] for row in ctl_json("history", "pack")), "the old history")

    assert show("NRestarts") == "0"
    assert_watchdog_restarts_a_stuck_thread(bus)

    dpkg("--remove", "bmsd")
    assert show("ActiveState") == show("ActiveState", "bmsd-clock") == "inactive"
    assert CONFIG.exists() and (STATE / "bmsd.db").exists() and not Path("/usr/bin/bmsd").exists()

    assert "keeping /var/lib/bmsd/backups" in dpkg("--purge", "bmsd")
    assert not CONFIG.parent.exists()
    assert backup.exists() and list(STATE.iterdir()) == [STATE / "backups"]
