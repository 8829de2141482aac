"""What a soak records, and the checks on it. Each check yields its breaches."""

import bisect
import itertools
import statistics
from collections import defaultdict
from dataclasses import dataclass, field

from cabinet import PACKS, SUBJECTS
from harness.storage import seconds

# How long before a kill a record may have been taken and still be lost.
SAMPLE_GRACE_S = 10
EVENT_GRACE_S = 2  # for one sync of a busy disk
GROWTH_MAX_KIB = 256
COUNTERS = ("writes", "saves")
TOTALS = ("charged_kwh", "discharged_kwh")


@dataclass
class Books:
    messages: list = field(default_factory=list)  # (topic below the gateway, payload), as the subscriber got them
    sightings: list = field(default_factory=list)  # (subject, seq, time) from the control socket
    stored_events: list = field(default_factory=list)
    kills: list = field(default_factory=list)  # the times by which bmsd was dead
    closed: float = 0  # what was taken later may still be on its way
    changes: list = field(default_factory=list)  # (pack, command, start, end) of those reported as done
    boards: list = field(default_factory=list)  # (pack, settings, {setting: what was asked for since the last entry})
    stuck: list = field(default_factory=list)  # packs that stayed in factory mode
    handles: list = field(default_factory=list)  # counts of descriptors and threads, at the start and at the end
    memory_kib: list = field(default_factory=list)  # through the last run of bmsd; empty if it is not to be judged

    def on(self, *topics):
        return [payload for topic, payload in self.messages if topic in topics]

    def samples(self, subject):
        return self.on(f"{subject}/state", f"{subject}/backlog")

    def is_excused(self, time, grace_s):
        return time > self.closed or any(0 <= kill - time <= grace_s for kill in self.kills)


def missing(books, known, delivered, grace_s):
    """Between two kills seq has no gaps, so one record that is owed proves all before it. `known` is (seq, time)."""
    runs = defaultdict(list)
    for seq, time in known:
        runs[bisect.bisect(books.kills, time)].append((seq, time))
    for run, records in runs.items():
        first = min(records)[0] if run else 1
        last = max((seq for seq, time in records if not books.is_excused(time, grace_s)), default=0)
        yield from (seq for seq in range(first, last + 1) if seq not in delivered)


def stamps(records):
    return [(record["seq"], seconds(record)) for record in records]


def no_sample_is_lost(books):
    for subject in SUBJECTS:
        got = stamps(books.samples(subject))
        sighted = [(seq, time) for name, seq, time in books.sightings if name == subject]
        if not got:
            yield f"{subject}: no sample at all"
        elif lost := list(missing(books, got + sighted, dict(got), SAMPLE_GRACE_S)):
            yield f"{subject}: {len(lost)} never came, from seq {lost[0]} to {lost[-1]}"


def no_event_is_lost(books):
    events = books.on("event")
    got, stored = stamps(events), stamps(books.stored_events)
    for place, held in ("the broker", got), ("the database", stored):
        if lost := list(missing(books, got + stored, dict(held), EVENT_GRACE_S)):
            yield f"{place} lacks {len(lost)}, from seq {lost[0]} to {lost[-1]}"
    for pack, command, start, end in books.changes:
        wanted = {"type": "change", "pack": pack, "command": command, "outcome": "done"}.items()
        if not books.is_excused(end, EVENT_GRACE_S) and not any(
                wanted <= event.items() and start <= seconds(event) <= end for event in events):
            yield f"{pack}: none for the {command} that was done at {end:.3f}"


def no_seq_is_reused(books):
    for name, records in [*((subject, books.samples(subject)) for subject in SUBJECTS), ("event", books.on("event"))]:
        first = {}
        for record in records:
            if first.setdefault(record["seq"], record) != record:
                yield f"{name}: seq {record['seq']} stands for two messages"


def live_topics_never_go_back(books):
    """At QoS 1 the broker itself may repeat a message, so only its first arrival counts."""
    for topic in *(f"{subject}/state" for subject in SUBJECTS), "event":
        for before, after in itertools.pairwise(dict.fromkeys(record["seq"] for record in books.on(topic))):
            if after < before:
                yield f"{topic}: seq {after} came after {before}"


def energy_never_falls(books):
    for subject in SUBJECTS:
        samples = sorted(books.samples(subject), key=lambda sample: sample["seq"])
        for (before, after), total in itertools.product(itertools.pairwise(samples), TOTALS):
            if after.get(total, -1) < before.get(total, 0):
                yield f"{subject}: {total} went from {before.get(total)} to {after.get(total)} at seq {after['seq']}"


def nothing_is_credited_to_the_wrong_pack(books):
    for pack in PACKS:
        # Its current never reverses, so one of its totals never moves.
        own = {"pack": pack.name, TOTALS[pack.current_a > 0]: 0, **pack.marks}
        for sample in books.samples(f"pack/{pack.name}"):
            values = {**sample, "cell_1_v": sample.get("cells_v", [None])[0]}
            for key, value in own.items():
                if values.get(key) not in (None, value):
                    yield f"{pack.name}: seq {sample['seq']} has {key} {values[key]}, not {value}"


def no_board_is_left_in_factory_mode(books):
    yield from (f"{pack} stayed in it after a command" for pack in books.stuck)


def nothing_is_written_unasked(books):
    last = {}
    for pack, settings, asked in books.boards:
        for key, old in last.get(pack, {}).items():
            new = settings[key]
            if new != old and not (asked and key in COUNTERS) and (key, new) not in asked.items():
                yield f"{pack}: {key} went from {old} to {new}; asked for: {asked or 'nothing'}"
        last[pack] = settings


def descriptors_and_threads_are_flat(books):
    first, last = books.handles
    yield from (f"{first[kind]} {kind} became {last[kind]}" for kind in first if last[kind] > first[kind])


def memory_thirds(books):
    size = len(books.memory_kib) // 3
    return [statistics.median_low(books.memory_kib[n * size:(n + 1) * size]) for n in range(3)]


def memory_is_flat(books):
    """The first third is for caches to fill."""
    if books.memory_kib:
        _, middle, last = memory_thirds(books)
        if last - middle > GROWTH_MAX_KIB:
            yield f"it grew from {middle} to {last} KiB"


CHECKS = (no_sample_is_lost, no_event_is_lost, no_seq_is_reused, live_topics_never_go_back, energy_never_falls,
          nothing_is_credited_to_the_wrong_pack, no_board_is_left_in_factory_mode, nothing_is_written_unasked,
          descriptors_and_threads_are_flat, memory_is_flat)


def breaches(books):
    """For each check that fails, its name and what it found."""
    return {check.__name__: found for check in CHECKS if (found := list(check(books)))}
