"""The daemon's alarms, from a simulated board to a subscriber."""

import json

from harness.broker import Broker, Subscriber
from harness.daemon import Daemon
from harness.process import json_lines, run
from harness.sim import Simulator


def test_replay_of_published_samples_raises_what_the_daemon_raised(folder, start):
    broker = start(Broker())
    subscriber = start(Subscriber(broker))
    sim = start(Simulator("--protocol", "jbd"))
    rules = [{"name": "cell_overvoltage", "above": 3.75, "release": 3.7}]
    daemon = start(Daemon(folder / "daemon", {**sim.config(interval="50ms"), "mqtt": broker.config(), "alarms": rules}))
    topic = "bms/test/pack/pack/state"
    calm = subscriber.wait(topic, lambda sample: not sample["alarms"])
    sim.set("pack", cell_3_v=3.8)
    high = subscriber.wait(topic, lambda sample: "cell_overvoltage" in sample["alarms"])
    raised = subscriber.wait("bms/test/event", lambda event: event.get("name") == "cell_overvoltage")
    assert (raised["cell"], raised["limit"], raised["severity"]) == (3, 3.75, "critical")

    recording = f"{json.dumps(calm)}\n{json.dumps(high)}\n"
    (replayed,) = json_lines(run("bmsctl", "replay", "--json", "--config", daemon.path, "-", input=recording).stdout)
    keys = ("type", "pack", "name", "state", "severity", "source", "cell", "limit")
    assert [replayed[key] for key in keys] == [raised[key] for key in keys]
    assert replayed["value"] == high["cells_v"][2]
