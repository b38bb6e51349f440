"""Simulated trains against the real cores, with the test as dispatcher."""

from qmb_client import NewRoute, NewTrain
from qmb_protocol import calls
from qmb_sim.train.consist import Consist
from qmb_sim.virtual_office import VirtualCad
from qmb_sim.world import World
from support.layouts import extent, place
from support.railroad import START_MS, WiredOffice, accepted, build_call


def consist(train_class="freight", length_ft=4000, vital_rear=True, hp_per_ton=4, **more):
    return Consist(train_class, length_ft, 5000, hp_per_ton, vital_rear, **more)


class Trial:
    def __init__(self, territory, seed=1):
        self.world = World(territory, seed, START_MS)
        self.alarms = []
        self.heard = []
        self.journal = []
        self.newest = {}
        self.unheard = lambda topic, message: False
        self.office = WiredOffice(territory, START_MS, self._send, self._note)
        self.cad = VirtualCad(self.office)
        self.run(20)

    def add(self, id, where, made_of=None, to=None, **route):
        made_of = made_of or consist()
        start = extent(where) if " " in where else where
        self.cad.register_train(
            NewTrain(
                id=id,
                train_class=made_of.train_class,
                length_ft=made_of.length_ft,
                vital_rear=made_of.vital_rear,
                **{"footprint" if " " in where else "enters_at": start},
            )
        )
        train = self.world.add_train(id, made_of, start)
        if to:
            self.route(id, to, **route)
        return train

    def route(self, train, to, **more):
        return self.cad.set_route(NewRoute(train=train, to=place(to), **more))

    def call(self, kind, /, *ids, **body):
        """Time passes until the answer comes."""
        ticket = self.office.ask(kind.service, build_call(kind, ids, body))
        self.run_until(lambda: ticket in self.office.answers, 60)
        return self.office.answers.pop(ticket)

    def do(self, kind, /, *ids, **body):
        return accepted(self.call(kind, *ids, **body))

    def dictate(self, train):
        """Reads the train its PTCEA by voice, and records the read-back."""
        self.world.dictate(train, self.newest[train, "authority"])
        revision = self.do(calls.GetAuthority, train).revision
        self.do(calls.RecordReadBack, train, revision=revision)

    def run(self, seconds):
        for _ in range(seconds):
            heard = [each for each in self.world.step() if not self.unheard(*each)]
            self.heard += heard
            self.office.exchange(heard, self.world.now_ms + 100)

    def run_until(self, condition, limit_s=3600):
        for _ in range(limit_s):
            if condition():
                return
            self.run(1)
        raise AssertionError(f"not within {limit_s} s")

    def run_to_a_stop(self, train):
        self.run_until(lambda: train.body.speed_mph > 0)
        self.run_until(lambda: train.body.speed_mph == 0)

    def speeds(self, train, until_ft):
        """The train's speed by its odometer, each second."""
        seen = {}

        def record():
            seen[train.body.head_ft] = train.body.speed_mph
            return train.body.head_ft >= until_ft

        self.run_until(record)
        return seen

    @property
    def violations(self):
        return [each.detail for each in self.world.checker.violations]

    def _send(self, topic, message, now_ms):
        self.newest[topic.id, message.type] = message
        if not self.unheard(topic, message):
            self.world.hear(topic, message, now_ms)
        elif topic.channel == "down" and topic.party == "train":
            self.world.checker.sent(topic.id, message, now_ms)

    def _note(self, _, entry):
        self.journal.append(entry)
        if entry.kind == "alarm_raised":
            self.alarms.append((entry.detail["alarm"], entry.subject))
