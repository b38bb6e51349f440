"""Every ordering of messages and crashes between the real authority and interlocking cores.

    PYTHONPATH=tests uv run python -m support.exploration DEPTH

Trains A and B stand on the two legs of one switch, and both want the track beyond it. A message
that has been sent may arrive at any later time, any number of times, or never, and no replay guard
stops it. That also covers a crash between a commit and its messages. The clock stands still.
"""

import sys
from collections import defaultdict
from dataclasses import dataclass, field
from types import FunctionType

from qmb_protocol import calls
from qmb_protocol.base import Value
from qmb_protocol.office import Holdings, Linings, Statuses
from qmb_protocol.requests import NewRoute, NewTrain
from qmb_protocol.topics import Topic, office_topic
from qmb_protocol.train import Authority, Rollup, Shorten, ShortenReply
from qmb_protocol.wayside import RelayedStatus, Throw
from qmb_rail import extents
from qmb_runtime.host import Host
from qmb_runtime.ledger import BrokenInvariant
from qmb_safety.checker import Checker
from qmb_safety.sighting import Sighting
from qmb_sim.virtual_office import CORES
from support.layouts import build, extent, switch, track
from support.railroad import START_MS

TERRITORY = build(
    [track("N", "NW", "SW", 2000), track("R", "RW", "SW", 2000), track("M", "SW", "E", 6000)],
    switches=[switch("SW", "M", "N", "R")],
    circuits=[],
)
LENGTH_FT = 500
# Each train's whole way, and where along it the head can be: start, foul of the switch, and end.
WAYS = {"A": extent("N 1000→2000, M 0→5000"), "B": extent("R 1000→2000, M 0→3000")}
STOPS_FT = {"A": (500, 1600, 6000), "B": (500, 1600, 4000)}
ROUTES = {
    train: calls.SetRoute(body=NewRoute(train=train, to=extents.front(way), stack=True))
    for train, way in WAYS.items()
}
CANCELS = {train: calls.TakeBack(train=train) for train in WAYS}
CRASH = "crash"


class Service:
    def __init__(self, name):
        self.name = name
        self.stored = defaultdict(dict)
        self.take(CRASH)

    def take(self, given):
        if given == CRASH:
            self.host = Host(CORES[self.name], TERRITORY, self.stored, START_MS)
            self.host._guard.check = lambda *_: None
        elif isinstance(given, calls.Call):
            self.host.call(given, "ticket", "cad", START_MS)
        else:
            self.host.deliver(*given, START_MS)
        step = self.host.finish()
        for (table, id), record in step.changes.items():
            self.stored[table].pop(id, None)
            if record:
                self.stored[table][id] = record.model_dump_json()
        return [(topic, message.but(seq=0)) for topic, message in step.messages]


@dataclass
class Train:
    """It takes the newest PTCEA, gives up what it is asked for if it can, and runs when it may."""

    id: str
    revision: int = 0
    to_ft: int = 0
    stop: int = 0

    def take(self, given):
        way, stops_ft = WAYS[self.id], STOPS_FT[self.id]
        if given == "run":
            if self.stop == 2 or stops_ft[self.stop + 1] > self.to_ft:
                return []
            self.stop += 1
            ends = {"from_limit": extents.rear(self.under), "head": extents.front(self.under)}
            return [self._up(Rollup(revision=self.revision, speed_mph=0, vital=False, **ends))]
        _, message = given
        if message.revision <= self.revision:
            return []
        limit = message.to if isinstance(message, Shorten) else extents.front(message.extent)
        to_ft = TERRITORY.graph.distances_to(way, limit)[0]
        if isinstance(message, Authority):
            self.revision, self.to_ft = message.revision, to_ft
            return []
        if accepted := stops_ft[self.stop] <= to_ft:
            self.revision, self.to_ft = message.revision, min(to_ft, self.to_ft)
        return [self._up(ShortenReply(revision=message.revision, accepted=accepted))]

    @property
    def under(self):
        head_ft = STOPS_FT[self.id][self.stop]
        return extents.cut(WAYS[self.id], head_ft - LENGTH_FT, head_ft)

    def _up(self, message):
        stamped = message.but(sent_at_ms=START_MS, seq=self.stop)
        return Topic(TERRITORY.id, "train", self.id, "up"), stamped


@dataclass
class Machine:
    """The switch and its WIU. It reports every change, by way of the relay."""

    position: str = "normal"
    bound_for: str = "normal"
    command: int = 0
    seq: int = 0

    def take(self, given):
        if given == "finish" and self.position == "moving":
            self.position = self.bound_for
        elif isinstance(given, tuple) and given[1].command > self.command:
            self.command, self.bound_for = given[1].command, given[1].position
            self.position = self.position if self.position == self.bound_for else "moving"
        elif given != "start":
            return []
        self.seq += 1
        switches = {"SW": {"position": self.position, "command": self.command}}
        status = RelayedStatus(wiu="W-SW", seq=self.seq, sent_at_ms=START_MS, switches=switches)
        message = Statuses(sent_at_ms=START_MS, statuses=(status,))
        return [(office_topic(TERRITORY.id, "wsm_relay"), message)]


class Judge:
    def __init__(self):
        self.checker = Checker(TERRITORY.layout)

    def take(self, given):
        sent, trains, position = given
        for topic, message in sent:
            self.checker.sent(topic.id, message, START_MS)
        seen = [Sighting(each.id, "freight", each.under, 0) for each in trains if each.revision]
        self.checker.look(seen, {"SW": position}, START_MS)
        return [each.detail for each in self.checker.violations]


# What a part's behaviour does not depend on, or depends on only through something else that it has.
IGNORED = {"_stamper", "_guard", "_stored", "drops", "actor", "ticket", "step"}
FIXED = [TERRITORY, TERRITORY.settings, TERRITORY.zones, TERRITORY.layout]


SHARED = (Value, type, FunctionType)
_texts = {}  # Each value's JSON, by its address. The value is kept, so that is never reused.


def is_shared(value):
    return not hasattr(value, "__dict__") or isinstance(value, SHARED)


def clone(value, copies):
    """What `deepcopy` does, without copying what is immutable."""
    if id(value) in copies:
        return copies[id(value)]
    if isinstance(value, dict):
        copied = copies[id(value)] = value.copy()
        copied.update({key: clone(each, copies) for key, each in value.items()})
    elif isinstance(value, list | set):
        copied = copies[id(value)] = type(value)(clone(each, copies) for each in value)
    elif is_shared(value):
        return value
    else:
        copied = copies[id(value)] = object.__new__(type(value))
        vars(copied).update({key: clone(each, copies) for key, each in vars(value).items()})
    return copied


def fingerprint(value, seen):
    if isinstance(value, Value):
        if id(value) not in _texts:
            _texts[id(value)] = sys.intern(value.model_dump_json()), value
        return _texts[id(value)][0]
    if isinstance(value, dict):
        return tuple((k, fingerprint(v, seen)) for k, v in sorted(value.items()) if v != {})
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, list | tuple):
        return tuple(fingerprint(each, seen) for each in value)
    if is_shared(value):
        return value
    if id(value) in seen:
        return None
    seen.add(id(value))
    return tuple(fingerprint(v, seen) for k, v in vars(value).items() if k not in IGNORED)


class Part:
    """One party's states, numbered. What an input does to each is worked out only once."""

    def __init__(self, first, *fixed):
        self.states, self._numbers, self._moves = [], {}, {}
        self._fixed = {id(each): each for each in (*FIXED, *fixed)}
        self._number(first)

    def move(self, number, key, given):
        if (number, key) not in self._moves:
            state = clone(self.states[number], dict(self._fixed))
            output = state.take(given)
            self._moves[number, key] = self._number(state), output
        return self._moves[number, key]

    def _number(self, state):
        number = self._numbers.setdefault(fingerprint(state, {*self._fixed}), len(self.states))
        if number == len(self.states):
            self.states.append(state)
        return number


class Unsafe(AssertionError):
    pass


AUTHORITY, INTERLOCKING, A, B, MACHINE, JUDGE, SENT, ASKED = range(8)
# A choice is a party, a name for what it is given, that thing, and a bit if it is a call by CAD.
ROUTE = [(INTERLOCKING, f"route {id}", ROUTES[id], 1 << n) for n, id in enumerate(WAYS)]
CANCEL = [(INTERLOCKING, f"cancel {id}", CANCELS[id], 4 << n) for n, id in enumerate(WAYS)]
CRASHES = [(party, CRASH, CRASH, 0) for party in (AUTHORITY, INTERLOCKING)]
RUN = [(party, "run", "run", 0) for party in (A, B)]
FINISH = (MACHINE, "finish", "finish", 0)
STORIES = [
    [*ROUTE, RUN[0], RUN[0], FINISH, RUN[1], RUN[1]],  # B follows A through the switch.
    [*ROUTE, CANCEL[0], FINISH, RUN[1]],  # A gives way to B.
    [ROUTE[1], ROUTE[0], CANCEL[1], FINISH, RUN[0]],  # B gives way, with the switch on the move.
    [*ROUTE, RUN[0], CANCEL[0]],  # A loses its route while it is foul of the switch.
]
NAMES = ["authority", "interlocking", "A", "B", "SW"]


@dataclass
class Explorer:
    """A state is each party's number, the set of messages sent so far, and the calls made."""

    messages: list = field(default_factory=list)
    _bits: dict = field(default_factory=dict)
    _sent: dict = field(default_factory=dict)

    def __post_init__(self):
        judge = Judge()
        firsts = (*map(Service, NAMES[:2]), Train("A"), Train("B"), Machine())
        self.parts = [*map(Part, firsts), Part(judge, judge.checker._plan)]

    def starts(self):
        """Every state of the plain runs, in which nothing is late or lost."""
        state = self.apply((0,) * 8, MACHINE, "start", "start")
        for id, way in WAYS.items():
            footprint = extents.cut(way, 0, LENGTH_FT)
            new = NewTrain(id=id, train_class="freight", length_ft=LENGTH_FT, footprint=footprint)
            *_, state = self._follow(state, (AUTHORITY, id, calls.RegisterTrain(body=new)))
        starts = [registered := state]
        for story in STORIES:
            state = registered
            for choice in story:
                starts += self._follow(state, choice)
                state = starts[-1]
        return list(dict.fromkeys(starts))

    def explore(self, depth):
        """Returns the number of states, all of them safe."""
        frontier = self.starts()
        came_from = dict.fromkeys(frontier)
        for _ in range(depth):
            reached = []
            for state in frontier:
                for party, key, given, asked in self._choices(state):
                    try:
                        after = self.apply(state, party, key, given, asked)
                    except (Unsafe, BrokenInvariant) as error:
                        steps = self._story(came_from, (state, party, given))
                        raise Unsafe("\n".join([*steps, str(error)])) from None
                    if after not in came_from:
                        came_from[after] = state, party, given
                        reached.append(after)
            frontier = reached
        return len(came_from)

    def apply(self, state, party, key, given, asked=0):
        number, output = self.parts[party].move(state[party], key, given)
        if number == state[party] and not output and not asked:
            return state
        if (sent := self._sent.get((party, state[party], key))) is None:
            sent = self._sent[party, state[party], key] = tuple(map(self._bit, output))
        after = list(state)
        after[party], after[ASKED] = number, state[ASKED] | asked
        for bit in sent:
            after[SENT] |= 1 << bit
        trains = [self.parts[each].states[after[each]] for each in (A, B)]
        position = self.parts[MACHINE].states[after[MACHINE]].position
        outward = [each for each in output if each[0].party != "office"]
        after[JUDGE], faults = self.parts[JUDGE].move(
            state[JUDGE],
            (
                sent if outward else (),
                *((each.stop, not each.revision) for each in trains),
                position,
            ),
            (outward, trains, position),
        )
        if faults:
            raise Unsafe(faults[0])
        return tuple(after)

    def _choices(self, state):
        yield from self._deliveries(state)
        yield from (choice for choice in (*ROUTE, *CANCEL) if not state[ASKED] & choice[3])
        yield from (*CRASHES, *RUN, FINISH)

    def _deliveries(self, state):
        sent = state[SENT]
        while sent:
            bit = sent.bit_length() - 1
            sent ^= 1 << bit
            party, message = self.messages[bit]
            yield party, bit, message, 0

    def _follow(self, state, choice):
        """Each state from a choice on, as the new messages arrive in their order."""
        delivered = state[SENT] if state[AUTHORITY] else 0
        yield (state := self.apply(state, *choice))
        while new := [each for each in self._deliveries(state) if not delivered >> each[1] & 1]:
            delivered |= 1 << new[-1][1]
            yield (state := self.apply(state, *new[-1]))

    def _bit(self, sent):
        topic, message = sent
        key = topic, message.model_dump_json()
        if key not in self._bits:
            self._bits[key] = len(self.messages)
            self.messages.append((_receiver(topic, message), sent))
        return self._bits[key]

    def _story(self, came_from, last):
        steps = []
        while last:
            state, party, given = last
            what = given[1] if isinstance(given, tuple) else given
            steps.append(f"{NAMES[party]}: {what!r:.200}")
            last = came_from[state]
        return steps[::-1]


def _receiver(topic, message):
    if isinstance(message, Holdings | Statuses):
        return INTERLOCKING
    if isinstance(message, Linings) or topic.channel == "up":
        return AUTHORITY
    return MACHINE if isinstance(message, Throw) else NAMES.index(topic.id)


if __name__ == "__main__":
    explorer = Explorer()
    count = explorer.explore(int(sys.argv[1]))
    cores = sum(len(part.states) for part in explorer.parts[:2])
    print(f"{count:,} states within {sys.argv[1]} steps of {len(explorer.starts())}, all safe.")
    print(f"The two cores were in {cores:,} different states.")
