"""Runs a cabinet through random trouble, and then checks the books. See scripts/soak."""

import argparse
import contextlib
import dataclasses
import io
import json
import random
import signal
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from books import CHECKS, breaches, memory_is_flat, memory_thirds
from cabinet import BANK, SUBJECTS
from mischief import Mischief
from stage import Stage

MEMORY_NEEDS_S = 600
OVERTIME_S = 300
SECONDS_MAX = 4 * 3600  # the books are kept in memory


def soak(stage, seed, duration_s):
    """Returns how often each thing was done. The second half has no restart, so that a leak can show."""
    mischief = Mischief(stage, seed, longest_s=min(duration_s / 10, 20))
    mischief.play(mischief.whole_deck, duration_s / 2)
    mischief.play(mischief.gentle_deck, duration_s / 2)
    mischief.end_troubles()
    if duration_s >= MEMORY_NEEDS_S:
        stage.books.memory_kib = list(stage.memory_kib)
    stage.close_books()
    return mischief.tally


def report(books, tally, found):
    def count(leaf, subjects=SUBJECTS):
        return sum(len({sample["seq"] for sample in books.on(f"{subject}/{leaf}")}) for subject in subjects)

    print("done:", ", ".join(f"{name.replace('_', ' ')} {times}" for name, times in sorted(tally.items())))
    print(f"samples: {count('state')} live, {count('backlog')} from the backlog",
          f"({count('backlog', [f'bank/{BANK}'])} of the bank); events: {len(books.stored_events)}")
    print(*(f"{kind}: {first} then {books.handles[1][kind]}" for kind, first in books.handles[0].items()), sep="; ")
    if books.memory_kib:
        print("anonymous memory in each third of the last run of bmsd:", *memory_thirds(books), "KiB")
    for check in CHECKS:
        lines = found.get(check.__name__, [])
        verdict = "FAILED" if lines else "skipped" if check is memory_is_flat and not books.memory_kib else "ok"
        print(f"{verdict:8}{check.__name__.replace('_', ' ')}", *lines[:5], sep="\n          ")


def keep_evidence(stage):
    folder = Path(tempfile.mkdtemp(prefix="bmsd-soak-"))
    (folder / "books.json").write_text(json.dumps(dataclasses.asdict(stage.books)))
    (folder / "bmsd.log").write_text("".join(f"{line}\n" for log in stage.logs for line in log))
    print(f"the books and bmsd's log are in {folder}")


def arguments():
    parser = argparse.ArgumentParser(prog="scripts/soak", epilog="--tsan runs the threaded tests under TSan instead.")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--minutes", type=int, default=20, metavar="N", help="20 by default; 10 or more judge memory")
    length.add_argument("--seconds", type=int, metavar="N")
    parser.add_argument("--seed", type=int, default=random.randrange(1, 10**6), metavar="N", help="random by default")
    options = parser.parse_args()
    duration_s = 60 * options.minutes if options.seconds is None else options.seconds
    if not 1 <= duration_s <= SECONDS_MAX:
        parser.error(f"a soak lasts from 1 second to {SECONDS_MAX // 60} minutes")
    if not 1 <= options.seed <= 10**9:
        parser.error(f"--seed must be from 1 to {10**9}")
    return options.seed, duration_s


def give_up(number, _frame):
    sys.exit("the soak has overrun its time" if number == signal.SIGALRM else "interrupted")


def main():
    seed, duration_s = arguments()
    print(f"soaking for {duration_s} s with --seed {seed}", flush=True)
    for number in signal.SIGALRM, signal.SIGTERM, signal.SIGINT, signal.SIGHUP:
        signal.signal(number, give_up)
    signal.alarm(duration_s + OVERTIME_S)
    stage = None
    try:
        # The harness prints each program's log as it ends.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bmsd-")))
            stage = Stage(stack, folder, seed)
            tally = soak(stage, seed, duration_s)
    except BaseException:
        if stage:
            keep_evidence(stage)
        raise
    signal.alarm(0)
    found = breaches(stage.books)
    report(stage.books, tally, found)
    if found:
        keep_evidence(stage)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
