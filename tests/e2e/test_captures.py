"""
Bytes from real boards give their known values, through bmsctl and through bmsd to a subscriber.

$BMSD_CAPTURES names a folder of capture files whose cases have "expect". A case that expects nothing must
give no reading. Choose cases with -k, such as -k jbd-up.
"""

import contextlib
import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import json_lines, run, wait_for
from harness.sim import Simulator

CAPTURES = os.environ.get("BMSD_CAPTURES")
FILES = sorted(Path(CAPTURES).glob("*.json")) if CAPTURES else []
CASES = [{**case, "file": path} for path in FILES for case in json.loads(path.read_text())]
UNORDERED = ("protections", "warnings")

pytestmark = pytest.mark.skipif(not CAPTURES, reason="BMSD_CAPTURES does not name a folder of captures")


def each_case(can):
    chosen = [case for case in CASES if case["protocol"].endswith("-can") == can]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def serve(case, *arguments):
    return Simulator("--replay", case["file"], "--case", case["id"], *arguments)


def read_directly(case, *sim_arguments):
    address = [] if case["address"] is None else ["--address", case["address"]]
    with serve(case, *sim_arguments) as sim:
        return run("bmsctl", "read", "--json", "--port", sim.port, "--protocol", case["protocol"], *address, status=None)


@contextlib.contextmanager
def gateway(cases, *sim_arguments):
    """One daemon with a bus for each case. Yields its subscriber."""
    with contextlib.ExitStack() as stack:
        start = stack.enter_context
        buses = []
        for case in cases:
            address = {} if case["address"] is None else {"address": case["address"]}
            pack = {"name": case["id"], "protocol": case["protocol"], **address}
            buses.append({"port": start(serve(case, *sim_arguments)).port, "packs": [pack]})
        broker = start(Broker())
        subscriber = start(Subscriber(broker))
        folder = Path(start(tempfile.TemporaryDirectory(prefix="bmsd-")))
        start(Daemon(folder, {"mqtt": broker.config(), "buses": buses}))
        yield subscriber


def assert_values(sample, case):
    def tidy(values):
        return {
            name: sorted(values[name]) if name in UNORDERED and values.get(name) else values.get(name)
            for name in case["expect"]
        }

    assert tidy(sample) == tidy(case["expect"])


def assert_read(done, case):
    if not case["expect"]:
        assert (done.returncode in (1, 3, 4), done.stdout) == (True, ""), done.stderr
        return
    assert done.returncode == 0, done.stderr
    [sample] = json_lines(done.stdout)
    assert_values(sample, case)


def assert_published(subscriber, case):
    topic = f"bms/test/pack/{case['id']}"
    if case["expect"]:
        assert_values(subscriber.wait(f"{topic}/state"), case)
    else:
        lost = {"pack": case["id"], "name": "pack_offline"}.items()
        wait_for(lambda: any(lost <= event.value.items() for event in subscriber.messages("bms/test/event")), lost)
        assert subscriber.messages(f"{topic}/state") == []


def selected_cases(request, test):
    return [item.callspec.params["case"] for item in request.session.items if item.originalname == test.__name__]


@pytest.fixture(scope="module")
def readings(request):
    """All cases are read at once, because most of the time is spent waiting for replies that a case lacks."""
    cases = selected_cases(request, test_bmsctl_reads_the_expected_values)
    with ThreadPoolExecutor(16) as pool:
        yield {case["id"]: pool.submit(read_directly, case) for case in cases}


@pytest.fixture(scope="module")
def subscriber(request):
    with gateway(selected_cases(request, test_bmsd_publishes_the_expected_values)) as subscribed:
        yield subscribed


def test_there_are_captures():
    assert CASES, f"no case in {CAPTURES}"


@each_case(can=False)
def test_bmsctl_reads_the_expected_values(readings, case):
    assert_read(readings[case["id"]].result(), case)


@each_case(can=False)
def test_bmsd_publishes_the_expected_values(subscriber, case):
    assert_published(subscriber, case)


@pytest.mark.kernel
@each_case(can=True)
def test_can_gives_the_expected_values_both_ways(case):
    assert_read(read_directly(case, "--can", "vcan0"), case)
    with gateway([case], "--can", "vcan0") as subscribed:
        assert_published(subscribed, case)
