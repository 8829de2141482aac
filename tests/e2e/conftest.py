import contextlib
import os
import sys
import tempfile
from pathlib import Path

import pytest

sys.dont_write_bytecode = True


@pytest.fixture
def folder():
    """A scratch folder. Unlike tmp_path, its path is short enough for a Unix socket."""
    with tempfile.TemporaryDirectory(prefix="bmsd-") as path:
        yield Path(path)


@pytest.fixture
def start(folder):
    """start(Daemon(...)) returns the daemon, and stops it when the test ends: the last started first."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


def pytest_runtest_setup(item):
    if item.get_closest_marker("kernel") and "BMSD_TEST_KERNEL" not in os.environ:
        pytest.skip("needs a kernel with CAN and GPIO: run tests/run-kernel-tests")


def pytest_runtest_logreport(report):
    """CTest hides the output of a test that passes, so scripts/test collects the skips from this file."""
    path = os.environ.get("BMSD_TEST_OUTCOMES")
    if path and (report.when == "call" or not report.passed):
        reason = report.longrepr[2] if report.skipped else ""
        with open(path, "a", encoding="utf-8") as outcomes:
            outcomes.write(f"{report.outcome}\t{report.nodeid}\t{reason}\n")
