"""What is done to the cabinet. Each method in a deck is one card."""

import random
import signal
import time
from collections import Counter

import cabinet
from harness.process import PATIENCE_S, Process, json_lines
from harness.storage import seconds
from harness.web import Site

FAULTS = ("bad_checksum", "noise", "truncate", "split", "glue", "echo", "reflect", "wrong_address", "lost_reply",
          "silent", "impossible")
ROUTES = ("/", "/metrics", "/api/v1/status", "/api/v1/history?limit=200", "/api/v1/events?newest_first=true")
PAUSE_S = 0.25


class Mischief:
    """A trouble lasts up to `longest_s`, and others begin meanwhile. Timing has a say in what comes next."""

    def __init__(self, stage, seed, longest_s):
        self.stage, self.sim, self.longest_s = stage, stage.sim, longest_s
        self.random = random.Random(seed)
        self.tally = Counter()
        self._troubles = {}  # what is troubled: when that ends, and how
        self._broker_rests_until = 0
        # These wait for a live connection, so that they strike with messages under way.
        self._broker_cards = [self.stop_broker, self.cut_link, self.stall_link, self.remote_switch]
        self.gentle_deck = [*self._broker_cards, self.unplug, self.corrupt, self.corrupt, self.delay, self.reload,
                            self.heat, self.browse, self.switch, self.set_parameter, self.unplug_in_a_write]
        self.whole_deck = [*self.gentle_deck, self.kill, self.restart, self.kill_in_a_write]

    def play(self, deck, duration_s):
        """Shuffles and deals it over and over, and past the time if a card has never been played."""
        end, hand = time.monotonic() + duration_s, []
        while time.monotonic() < end or not all(self.tally[card.__name__] for card in deck):
            card = self._next_card(hand)
            if card:
                hand.remove(card)
                card()
                self.tally[card.__name__] += 1
            elif time.monotonic() < end or not hand:
                hand += [card for card in self.random.sample(deck, len(deck)) if card not in hand]
            self._pass_time(self.random.uniform(0, self.longest_s / 8))

    def _next_card(self, hand):
        ready = time.monotonic() > self._broker_rests_until and self.stage.observe()["mqtt"]["connected"]
        return next((card for card in hand if card not in self._broker_cards or ready), None)

    def end_troubles(self, due=float("inf")):
        for name in [name for name, (end, _) in self._troubles.items() if end <= due]:
            self._end(name)

    def _pass_time(self, duration_s):
        end = time.monotonic() + duration_s
        while True:
            self.end_troubles(time.monotonic())
            self.stage.observe()
            if (left := end - time.monotonic()) <= 0:
                return
            time.sleep(min(left, PAUSE_S))

    def _end(self, name):
        if name in self._troubles:
            self._troubles.pop(name)[1]()

    def _trouble(self, name, begin, end):
        self._end(name)
        begin()
        self._troubles[name] = time.monotonic() + self.random.uniform(0.1, 1) * self.longest_s, end

    def _trouble_bus(self, bus, begin):
        """One at a time: a late reply that also bears the next pack's address is beyond any master."""
        self._trouble(bus, begin, lambda: self.stage.mend(bus))

    def _trouble_broker(self, begin, end):
        self._trouble("broker", begin, end)
        self._broker_rests_until = self._troubles["broker"][0] + self.longest_s

    def unplug(self, bus=None):
        bus = bus or self.random.choice(cabinet.BUSES)
        self._trouble_bus(bus, lambda: self.sim.unplug(bus))

    def corrupt(self):
        bus, kind, every = self.random.choice(cabinet.BUSES), self.random.choice(FAULTS), self.random.randint(1, 7)
        self._trouble_bus(bus, lambda: self.sim.fault(bus, kind, every=every))

    def delay(self):
        """Past the time-out, so that a reply may come while the next pack is being asked."""
        bus, delay_ms = self.random.choice(cabinet.BUSES), cabinet.TIMEOUT_MS + self.random.randint(0, 500)
        every = self.random.randint(1, 4)
        self._trouble_bus(bus, lambda: self.sim.fault(bus, "late", every=every, delay=f"{delay_ms}ms"))

    def stop_broker(self):
        broker, way = self.stage.broker, self.stage.way
        self._trouble_broker(lambda: (way.turn_away(), broker.stop()), lambda: (broker.start(), way.restore()))

    def cut_link(self):
        self._trouble_broker(self.stage.way.cut, self.stage.way.restore)

    def stall_link(self):
        way = self.stage.way
        self._trouble_broker(way.stall, lambda: (way.cut(), way.restore()))

    def reload(self):
        choice = self.random.choice
        self.stage.reload(interval=choice(("200ms", "250ms")), keepalive=choice(("5s", "6s")),
                          whole=choice((True, False)))

    def heat(self):
        name = self.random.choice(cabinet.PACKS).name
        self._trouble(f"probe of {name}", lambda: self.sim.set(name, probe_1_c=43),
                      lambda: self.sim.set(name, probe_1_c=None))

    def browse(self):
        site = Site.of(self.stage.daemon)
        for route in ROUTES:
            site.text(route)

    def kill(self):
        self.stage.restart_daemon(signal.SIGKILL)

    def restart(self):
        self.stage.restart_daemon(signal.SIGTERM)

    def _command(self, pack, words, asked, route=(), meanwhile=None):
        stage, start = self.stage, time.time()
        stage.note_board(pack)
        client = Process("bmsctl", *(route or ("--socket", stage.daemon.socket)), "--json", "--yes", *words)
        try:
            if meanwhile:
                meanwhile(client)
            client.wait(3 * PATIENCE_S)
        finally:
            client.stop(signal.SIGKILL)
        outcome = next((result.get("outcome") for result in json_lines("\n".join(client.out))), None)
        self.tally[f"commands {outcome or 'unanswered'}"] += 1
        if outcome == "done":
            stage.books.changes.append((pack.name, words[0], start, time.time()))
        elif route:
            # The gateway may still be at it. A dry run waits its turn behind that.
            stage.daemon.ctl("--dry-run", *words, status=None)
        stage.see_factory_mode_end(pack)
        stage.note_board(pack, asked)

    def switch(self, route=()):
        pack = self.random.choice([pack for pack in cabinet.PACKS if pack.switches])
        which = self.random.choice(("charge", "discharge"))
        locked = self.sim.show(pack.name)["locked"][which]
        words = "switch", pack.name, which, "on" if locked else "off"
        self._command(pack, words, {f"{which} locked": not locked}, route)

    def remote_switch(self):
        broker = self.stage.broker
        self.switch(("--broker", f"{broker.host}:{broker.port}", "--gateway", cabinet.GATEWAY, "--wait", "3s"))

    def set_parameter(self, pack=None, meanwhile=None):
        pack = pack or self.random.choice([pack for pack in cabinet.PACKS if pack.parameter])
        now = cabinet.settings(self.sim.show(pack.name))[pack.parameter]
        millivolts = self.random.choice([value for value in cabinet.MILLIVOLTS if value != now][:3])
        self._command(pack, ("param", "set", pack.name, f"{cabinet.PARAMETER}={millivolts / 1000}"),
                      {pack.parameter: millivolts}, meanwhile=meanwhile)

    def _interrupt_a_write(self, blow):
        """Strikes once a JBD board is in factory mode: as the dry run reads it, or from the first write on."""
        pack = next(pack for pack in cabinet.PACKS if pack.protocol == "jbd")
        self._end(pack.bus)
        mended = time.time()
        self.stage.daemon.wait_sample(pack.name, lambda sample: seconds(sample) > mended)
        writes = self.sim.show(pack.name)["writes"] + self.random.randint(0, 1)

        def meanwhile(client):
            while client.running:
                shown = self.sim.show(pack.name)
                if shown["factory_mode"] and shown["writes"] >= writes:
                    self.tally["blows in factory mode"] += 1
                    return blow(pack)

        self.set_parameter(pack, meanwhile)

    def kill_in_a_write(self):
        self._interrupt_a_write(lambda _: self.kill())

    def unplug_in_a_write(self):
        self._interrupt_a_write(lambda pack: self.unplug(pack.bus))
