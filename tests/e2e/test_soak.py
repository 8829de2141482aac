"""A very short soak, and proof that each of its checks can fail."""

import contextlib
import copy
import sys
import tempfile
from pathlib import Path

import pytest
from harness.process import ROOT
from harness.storage import seconds

sys.path.insert(0, str(ROOT / "tests" / "soak"))

from books import CHECKS, GROWTH_MAX_KIB, SAMPLE_GRACE_S, breaches
from soak import soak
from stage import Stage

SHED, VAN = "pack/shed", "pack/van"


@pytest.fixture(scope="module")
def honest():
    with tempfile.TemporaryDirectory(prefix="bmsd-") as folder, contextlib.ExitStack() as stack:
        stage = Stage(stack, Path(folder), seed=1)
        soak(stage, seed=1, duration_s=15)
    return stage.books


def test_short_soak_breaks_no_promise(honest):
    assert breaches(honest) == {}


def newest(books, subject):
    """Of the samples that the next one proves to be owed."""
    owed = {sample["seq"]: sample for sample in books.samples(subject) if seconds(sample) < books.closed}
    return owed[max(seq for seq in owed if seq + 1 in owed)]


def forget(books, record):
    books.messages = [message for message in books.messages if message[1] != record]


def rewrite(books, record, **keys):
    for payload in [payload for _, payload in books.messages if payload == record]:
        payload.update(keys)


def lose_a_sample(books):
    forget(books, newest(books, SHED))


def lose_a_sample_of_the_bank(books):
    forget(books, newest(books, "bank/main"))


def lose_too_much_in_a_kill(books):
    seq = max(sample["seq"] for sample in books.samples(SHED) if seconds(sample) < books.kills[0])
    books.sightings.append((SHED, seq + 1, books.kills[0] - SAMPLE_GRACE_S - 1))


def lose_an_event(books):
    forget(books, [event for event in books.stored_events if seconds(event) < books.closed][-1])


def record_no_change(books):
    books.changes.append(("rack-3", "switch", 0, books.closed))


def reuse_a_seq(books):
    books.messages.append((f"{SHED}/backlog", {**newest(books, SHED), "voltage_v": 1}))


def publish_an_old_sample_as_live(books):
    books.messages.insert(0, (f"{SHED}/state", newest(books, SHED)))


def lower_a_total(books):
    rewrite(books, min(books.samples(SHED), key=seconds), charged_kwh=1000)


def swap_cells(books):
    cells = next(sample["cells_v"] for sample in books.samples(VAN) if sample.get("cells_v", [None])[0])
    rewrite(books, newest(books, SHED), cells_v=cells)


def stay_in_factory_mode(books):
    books.stuck.append("shed")


def write_to_a_neighbour(books):
    settings = dict((pack, settings) for pack, settings, _ in books.boards)["rack-3"]
    settings["writes"] += 1


def write_another_value(books):
    settings = dict((pack, settings) for pack, settings, _ in books.boards)["shed"]
    books.boards.append(("shed", {**settings, "0x24": 3999}, {"0x24": 3610}))


def leak_a_descriptor(books):
    books.handles[1]["descriptors"] = books.handles[0]["descriptors"] + 1


def leak_memory(books):
    books.memory_kib = list(range(4 * GROWTH_MAX_KIB))


FORGERIES = {
    lose_a_sample: "no_sample_is_lost",
    lose_a_sample_of_the_bank: "no_sample_is_lost",
    lose_too_much_in_a_kill: "no_sample_is_lost",
    lose_an_event: "no_event_is_lost",
    record_no_change: "no_event_is_lost",
    reuse_a_seq: "no_seq_is_reused",
    publish_an_old_sample_as_live: "live_topics_never_go_back",
    lower_a_total: "energy_never_falls",
    swap_cells: "nothing_is_credited_to_the_wrong_pack",
    stay_in_factory_mode: "no_board_is_left_in_factory_mode",
    write_to_a_neighbour: "nothing_is_written_unasked",
    write_another_value: "nothing_is_written_unasked",
    leak_a_descriptor: "descriptors_and_threads_are_flat",
    leak_memory: "memory_is_flat",
}


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_check_finds_each_forgery_of_its_kind(honest, check):
    forgeries = [forge for forge, name in FORGERIES.items() if name == check.__name__]
    assert forgeries
    for forge in forgeries:
        books = copy.deepcopy(honest)
        forge(books)
        assert list(check(books)), forge.__name__
