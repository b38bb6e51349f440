"""Everything that the interlocking knows, and the one place where locks are made and unmade."""

from collections import defaultdict
from collections.abc import Collection

from qmb_interlocking.agenda import Agenda
from qmb_interlocking.gates import Gate
from qmb_interlocking.records import Block, Command, Lock, Movement
from qmb_protocol.office import Circuits, Closure
from qmb_protocol.readings import Readings, join_ends
from qmb_rail.territory import Territory
from qmb_rail.values import Position, Span
from qmb_rail.zones import Passage, paths_differ
from qmb_runtime.alarms import Alarms
from qmb_runtime.ledger import BrokenInvariant, Ledger

POSITIONS: dict[str | None, Position] = {"normal": "normal", "reverse": "reverse"}


class Plant:
    def __init__(self, territory: Territory, ledger: Ledger, alarms: Alarms) -> None:
        self.territory = territory
        self.settings = territory.settings
        self.ledger = ledger
        self.alarms = alarms
        self.movements = ledger.table(Movement)
        self.locks = ledger.table(Lock)
        self.commands = ledger.table(Command)
        self.blocks = ledger.table(Block)
        self.gates = {id: Gate(e, territory, ledger) for id, e in territory.neighbours.items()}
        self.closures: tuple[Closure, ...] = ()
        self.readings = Readings(territory)
        self.circuits: Circuits | None = None
        self.obstructed: tuple[Span, ...] | None = None  # None until the authority service says.
        self.current = {each.id: each for each in self.movements.all() if not each.lining.has_left}
        self.traffic_changed = True  # Whether a route that is waiting is worth trying again.
        self.followers_in_doubt = True  # Whether a train ahead may have changed its plans (X7).
        self.has_waiting_routes = True
        self.agenda = Agenda(trains=set(self.current))
        self._in_zone: dict[str, dict[str, Lock]] = defaultdict(dict)
        self._of_train: dict[str, dict[str, Lock]] = defaultdict(dict)
        # The clock may have stepped since these times were stored, so they count from now.
        for lock in self.locks.all():
            self.put_lock(lock if lock.proved else lock.but(reserved_at_ms=ledger.now_ms))
        for movement in [each for each in self.current.values() if each.holding.claim]:
            self.save(movement.but(claimed_at_ms=ledger.now_ms))

    def save(self, movement: Movement) -> Movement:
        if movement.lining.has_left and movement.holding.stage == "left":
            self.current.pop(movement.id, None)
        else:
            self.current[movement.id] = movement
        self.agenda.trains.add(movement.id)
        self.agenda.locks.update(self._of_train[movement.id])
        return self.movements.put(movement)

    def stir(self, zone: str) -> None:
        """Its switch may lie, or be about to lie, otherwise than it did."""
        for each in self.territory.moving_with(zone):
            self.agenda.zones.add(each)
            self.agenda.trains.update(lock.train for lock in self._in_zone[each].values())

    def stir_all(self) -> None:
        self.agenda.locks.update(self.locks)
        self.agenda.zones.update(self._in_zone)
        self.agenda.trains.update(self.current)

    def oldest_first(self, locks: Collection[str]) -> list[Lock]:
        return [self.locks[id] for id in self.locks if id in locks] if locks else []

    def others(self, train: str) -> list[Movement]:
        return [each for each in self.current.values() if each.id != train]

    def locks_in(self, zone: str) -> list[Lock]:
        return list(self._in_zone[zone].values())

    def locks_of(self, train: str, run: int) -> list[Lock]:
        """Nearest first."""
        locks = (lock for lock in self._of_train[train].values() if lock.run == run)
        return sorted(locks, key=lambda lock: (lock.enter_ft, lock.zone))

    def reserve(self, train: str, run: int, passage: Passage, gate_ft: int) -> Lock:
        """A train that stands partly in the zone has a lock there already, and that one grows."""
        lock = Lock(
            id=f"{passage.zone}/{train}/{run}",
            zone=passage.zone,
            train=train,
            run=run,
            gate_ft=gate_ft,
            enter_ft=passage.enter_ft,
            leave_ft=passage.leave_ft,
            paths=tuple(sorted(passage.paths)),
            position=POSITIONS.get(passage.crosses),
            reserved_at_ms=self.ledger.now_ms,
        )
        if held := self.locks.get(lock.id):
            if held.position and lock.position and held.position != lock.position:
                raise BrokenInvariant(f"{lock.zone} would be locked both ways for {train}")
            lock = held.but(
                enter_ft=min(held.enter_ft, lock.enter_ft),
                leave_ft=max(held.leave_ft, lock.leave_ft),
                paths=tuple(sorted({*held.paths, *lock.paths})),
                position=held.position or lock.position,
                proved=held.proved and (held.position is not None or lock.position is None),
                spent=False,
            )
        for other in self.locks_in(lock.zone):
            if other.train != train and paths_differ(frozenset(lock.paths), frozenset(other.paths)):
                raise BrokenInvariant(
                    f"{lock.zone} would be reserved for {train} and {other.train}"
                )
        why = f"It is on {train}'s way."
        self.ledger.note(
            "zone_reserved",
            lock.zone,
            why,
            train=train,
            run=run,
            paths=lock.paths,
            position=lock.position,
        )
        return self.put_lock(lock)

    def lock(self, lock: Lock, why: str) -> None:
        self.put_lock(lock.but(proved=True))
        self.ledger.note("switch_locked", lock.zone, why, train=lock.train, position=lock.position)

    def use(self, lock: Lock) -> None:
        """The authority service is about to be told that it may grant the zone."""
        self.put_lock(lock.but(in_use=True, proved=lock.proved or lock.position is None))

    def put_lock(self, lock: Lock) -> Lock:
        self._in_zone[lock.zone][lock.id] = self._of_train[lock.train][lock.id] = lock
        self.agenda.locks.add(lock.id)
        self.agenda.zones.add(lock.zone)
        self.agenda.trains.add(lock.train)
        return self.locks.put(lock)

    def release(self, lock: Lock, why: str) -> None:
        self.locks.delete(lock.id)
        del self._in_zone[lock.zone][lock.id], self._of_train[lock.train][lock.id]
        self.ledger.note("zone_released", lock.zone, why, train=lock.train, run=lock.run)
        self.agenda.trains.add(lock.train)
        self.traffic_changed = True

    def is_hand(self, zone: str) -> bool:
        return zone in self.territory.switches and self.territory.switches[zone].kind == "hand"

    def block_on(self, switch: str) -> Block | None:
        """On the switch, or on the other end of its crossover."""
        group = self.territory.moving_with(switch)
        return next((block for block in self.blocks.all() if block.view.switch in group), None)

    def unclear_circuit(self, zone: str) -> str | None:
        """A circuit over the zone's centre that has not shown clear for long enough (X3, X5)."""
        return next((id for id in self.territory.detectors[zone] if not self._is_clear(id)), None)

    def _is_clear(self, circuit: str) -> bool:
        said, now_ms = self.circuits, self.ledger.now_ms
        return (
            said is not None
            and self.settings.is_fresh(said.sent_at_ms, now_ms)
            and circuit not in said.not_clear
            and circuit not in said.newly_clear
            # The relay's word reaches us a hop sooner than the circuit service's.
            and join_ends(self.readings.ends(self.territory.circuits[circuit], now_ms)) == "clear"
        )
