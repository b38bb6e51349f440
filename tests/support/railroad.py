"""The real cores on a virtual clock, with a wayside that works and trains played by the test."""

from collections import defaultdict

from qmb_protocol import calls, signing
from qmb_protocol.answers import Refusal
from qmb_protocol.ordering import Stamper
from qmb_protocol.requests import NewRoute, NewTrain
from qmb_protocol.topics import Topic
from qmb_protocol.train import Ack, Authority, Rollup, Shorten, ShortenReply
from qmb_protocol.wayside import CircuitReport, Throw
from qmb_rail import extents
from qmb_runtime.ledger import counters_on_restore
from qmb_safety.checker import Checker
from qmb_sim.virtual_office import VirtualOffice
from qmb_sim.wayside import Wayside
from support.layouts import extent, place

START_MS = 1_767_225_600_000
KEY = bytes(32)


class WiredOffice(VirtualOffice):
    """Every message goes through its wire format, and a service's can be held back."""

    def __init__(self, *args):
        self.held_back = {}
        super().__init__(*args)

    def back_up(self):
        return {service: dict(records) for service, records in self.committed.items()}

    def restore(self, backup):
        for service, records in backup.items():
            counters = {
                id: each.last for (table, id), each in records.items() if table == "counters"
            }
            marks = {
                ("counters", each.id): each for each in counters_on_restore(counters, self.now_ms)
            }
            self.committed[service] = records | marks
            self.start(service)
        self.tick()

    def deliver(self, topic, message):
        if topic.party == "office" and topic.id in self.held_back:
            self.held_back[topic.id].append((topic, message))
            return
        decoded = signing.decode(KEY, topic, signing.encode(KEY, topic, message))
        assert not isinstance(decoded, signing.Drop), decoded
        super().deliver(topic, decoded)


class Railroad:
    def __init__(self, territory, *, warm_up_s=8):
        self.territory = territory
        self.sent = []
        self.journal = []
        self.checker = Checker(territory.layout)
        self.office = WiredOffice(territory, START_MS, self._hear, self._note)
        self.wayside = Wayside(territory, START_MS)
        self.wheels = {}  # What shunts the circuits, in place of a train of that name if any.
        self.silent = set()  # WIUs that send nothing.
        self.deaf = set()  # WIUs that hear nothing.
        self.readings = {}  # What a WIU reports of a circuit instead of the truth.
        self._stampers = defaultdict(Stamper)
        self.wait(warm_up_s)

    # Time

    @property
    def now_ms(self):
        return self.office.now_ms

    def wait(self, seconds):
        for _ in range(seconds):
            self.office.now_ms += 1000
            self.wayside.step(self._all_wheels(), self.now_ms)
            self.checker.look([], self.wayside.positions, self.now_ms)
            for wiu in self.territory.wius:
                if wiu not in self.silent:
                    self.office.deliver(*self.stamped("wiu", wiu, self.status(wiu)))
            self.office.tick()

    def restart(self, *services):
        for service in services:
            self.office.start(service)

    def hold_back(self, service):
        self.office.held_back[service] = []

    def let_through(self, service):
        for held in self.office.held_back.pop(service):
            self.office.deliver(*held)
        self.office.settle()

    # CAD

    def ask(self, service, call):
        """None if the answer has yet to come. It will be under `self.ticket`."""
        self.ticket = self.office.ask(service, call)
        return self.office.answers.get(self.ticket)

    def call(self, kind, /, *ids, **body):
        """`railroad.call(calls.Reverse, "A", to=...)`: the ids in order, then the body's fields."""
        self.ticket = self.office.ask(kind.service, build_call(kind, ids, body))
        return self.office.answers.get(self.ticket)

    def do(self, kind, /, *ids, **body):
        return accepted(self.call(kind, *ids, **body))

    def try_register(self, id, where, **more):
        start = {"footprint": extent(where)} if " " in where else {"enters_at": where}
        length_ft = extents.length_ft(start.get("footprint", ())) or 1000
        fields = {"class": "freight", "length_ft": length_ft, **start, **more}
        return self.ask("authority", calls.RegisterTrain(body=NewTrain(id=id, **fields)))

    def register(self, id, where, **more):
        return accepted(self.try_register(id, where, **more))

    def try_route(self, train, to, **more):
        route = NewRoute(train=train, to=place(to) if isinstance(to, str) else to, **more)
        return self.ask("interlocking", calls.SetRoute(body=route))

    def route(self, train, to, **more):
        return accepted(self.try_route(train, to, **more))

    def throw(self, switch, position):
        return self.ask("interlocking", calls.ThrowSwitch(id=switch, body={"position": position}))

    def throw_unheard(self, switch, position):
        """Returns the command, which its WIU did not get."""
        wiu = self.territory.switches[switch].wiu
        self.deaf.add(wiu)
        self.throw(switch, position)
        self.deaf.remove(wiu)
        (command,) = self.messages(wiu, Throw)
        return command

    def authority(self, train):
        return self.ask("authority", calls.GetAuthority(train=train))

    def holds(self, train):
        return extents.describe(self.authority(train).extent)

    def restrictions(self, train):
        found = self.authority(train).restrictions
        return [(extents.describe(each.extent), each.speed_mph, each.reason) for each in found]

    def train(self, id):
        return self.ask("authority", calls.GetTrain(train=id))

    def route_state(self, route):
        return self.ask("interlocking", calls.GetRoute(id=route.id)).state

    def switch(self, id):
        return self.ask("interlocking", calls.GetSwitch(id=id))

    def circuit(self, id):
        return self.ask("ngtc", calls.GetCircuit(id=id))

    def alarms(self):
        pages = [self.ask(service, calls.ListAlarms()) for service in self.office.committed]
        return sorted((alarm.kind, alarm.subject) for page in pages for alarm in page.items)

    def drops(self, service):
        return {each.reason: each.count for each in self.ask(service, calls.ListDrops()).items}

    # The field

    def stamped(self, party, id, message, at_ms=None):
        stamper = self._stampers[party, id] if at_ms is None else Stamper()
        message = stamper.stamp(message, self.now_ms if at_ms is None else at_ms)
        return Topic(self.territory.id, party, id, "up"), message

    def send(self, party, id, message, at_ms=None):
        self.office.deliver(*self.stamped(party, id, message, at_ms))
        self.office.settle()

    def ack(self, train, revision=None):
        self.send("train", train, Ack(revision=revision or self.authority(train).revision))

    def roll_up(self, train, to, head, *, revision=None, speed_mph=0, vital=False):
        rollup = Rollup(
            revision=self.authority(train).revision if revision is None else revision,
            from_limit=place(to),
            head=place(head),
            speed_mph=speed_mph,
            vital=vital,
        )
        self.checker.sent(train, rollup, self.now_ms)
        self.send("train", train, rollup)

    def reply(self, train, accepted, revision=None):
        """To the newest request to shorten, unless another revision is given."""
        revision = revision or self.messages(train, Shorten)[-1].revision
        reply = ShortenReply(revision=revision, accepted=accepted)
        self.checker.sent(train, reply, self.now_ms)
        self.send("train", train, reply)

    def asked(self, train):
        return [
            (each.revision, str(each.to))
            for each in dict.fromkeys(
                each.model_copy(update={"seq": 0, "sent_at_ms": 0})
                for each in self.messages(train, Shorten)
            )
        ]

    def status(self, wiu):
        status = self.wayside.status(wiu)
        false = {circuit: report for (by, circuit), report in self.readings.items() if by == wiu}
        return status.model_copy(update={"circuits": {**status.circuits, **false}})

    def make_read(self, wiu, circuit, **report):
        self.readings[wiu, circuit] = CircuitReport(**report)

    def messages(self, to, kind=Authority):
        return [each for topic, each in self.sent if topic.id == to and isinstance(each, kind)]

    def throws(self, switch):
        found = [each for _, each in self.sent if isinstance(each, Throw) and each.switch == switch]
        return list(dict.fromkeys((each.command, each.position) for each in found))

    @property
    def violations(self):
        return [each.detail for each in self.checker.violations]

    def _all_wheels(self):
        """Each train stands where it last said that it was."""
        trains = [
            each
            for (table, _), each in self.office.committed["authority"].items()
            if table == "trains"
        ]
        standing = {
            each.id: each.part(each.head_ft - each.length_ft, each.head_ft) for each in trains
        }
        return [span for each in (standing | self.wheels).values() for span in each]

    def _hear(self, topic, message, now_ms):
        self.sent.append((topic, message))
        if topic.party == "train":
            self.checker.sent(topic.id, message, now_ms)
        elif topic.id not in self.deaf:
            self.wayside.hear(topic.id, message, now_ms)

    def _note(self, _, entry):
        self.journal.append(entry)


def accepted(answer):
    assert answer is not None
    assert not isinstance(answer, Refusal), answer
    return answer


def build_call(kind, ids, body):
    names = [name for name in kind.model_fields if name != "body"]
    fields = dict(zip(names, ids, strict=True))
    return kind(**fields, body=body) if "body" in kind.model_fields else kind(**fields)
