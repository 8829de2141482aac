#!/usr/bin/python3
"""Measures the figures of docs/performance.md with the real programs, on loopback. scripts/bench runs this."""

import argparse
import contextlib
import json
import os
import resource
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

import cost
import growth
import latency
import line
import storage

# These mostly sleep, and count things that the others' load does not change. So they run at the same time.
TOGETHER = [line.requests, line.dead, cost.idle, cost.traffic]
ALONE = [line.cycle, line.mbpoll, latency.latency, cost.cabinet, cost.site, growth.growth, cost.fleet, storage.query]
ON_REQUEST = [cost.site_all, storage.writes, storage.outage]
MEASURES = {measure.__name__: measure for measure in TOGETHER + ALONE + ON_REQUEST}


def take(measure):
    """A measure yields figures. It gets a scratch folder, and start() for what must be stopped after it."""
    with tempfile.TemporaryDirectory(prefix="bmsd-") as folder, contextlib.ExitStack() as stack:
        return measure.__name__, list(measure(Path(folder), stack.enter_context))


def take_all(measures):
    with ThreadPoolExecutor(len(TOGETHER)) as pool:
        yield from pool.map(take, [measure for measure in measures if measure in TOGETHER])
    yield from map(take, [measure for measure in measures if measure not in TOGETHER])


def as_json(name, figure):
    return json.dumps({"measure": name, **vars(figure), "met": figure.met})


def as_text(name, figure):
    goal = "" if figure.most is None else f"at most {figure.most:g}"
    verdict = {None: "", True: "met", False: "MISSED"}[figure.met]
    return f"{name:9}{figure.what:58}{figure.value:8g} {figure.unit:9}{goal:14}{verdict:7}{figure.note}".rstrip()


def read_options():
    names = "\n".join(f"  {name:10}{measure.__doc__.splitlines()[0]}" for name, measure in MEASURES.items())
    parser = argparse.ArgumentParser(
        prog="scripts/bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Prints each figure beside its goal. A missed goal does not change the exit status.",
        epilog=f"measures (by default all but the last {len(ON_REQUEST)}):\n{names}")
    parser.add_argument("--json", action="store_true", help="a line of JSON for each figure")
    parser.add_argument("names", nargs="*", metavar="NAME")
    options = parser.parse_intermixed_args()
    for name in options.names:
        if name not in MEASURES:
            parser.error(f"unknown measure \"{name}\": the measures are {', '.join(MEASURES)}")
    return options


def main():
    options = read_options()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))  # for the fleet's pipes
    print(f"== {os.uname().machine}, {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}", file=sys.stderr)
    show, out = as_json if options.json else as_text, sys.stdout
    with contextlib.redirect_stdout(None):  # the harness prints each program's log when it ends
        for name, figures in take_all([MEASURES[name] for name in options.names] or TOGETHER + ALONE):
            for figure in figures:
                print(show(name, figure), file=out, flush=True)


if __name__ == "__main__":
    main()
