"""The train sheet. Every change to a train goes through here, and is checked against A1."""

from typing import Any

from qmb_authority.holders import Conflict, Holder, Holders
from qmb_authority.records import Hazards, IssuedBulletin, Joint, Obstruction, Recovery, Train
from qmb_protocol.office import Circuits, Closure, Holding, Lining
from qmb_protocol.readings import CircuitState
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_runtime.alarms import Alarms
from qmb_runtime.ledger import BrokenInvariant, Ledger

GRANTS_STOPPED = "grants_stopped"


class Book:
    def __init__(self, territory: Territory, ledger: Ledger, alarms: Alarms) -> None:
        self.territory = territory
        self.settings = territory.settings
        self.ledger = ledger
        self.alarms = alarms
        self.trains = ledger.table(Train)
        self.obstructions = ledger.table(Obstruction)
        self.bulletins = ledger.table(IssuedBulletin)
        self.joints = ledger.table(Joint)
        self.hazards = ledger.table(Hazards)
        self.recoveries = ledger.table(Recovery)
        self.holders = Holders(territory.zones)
        self._holdings: dict[str, Holding] = {}  # Kept, since they are slow to work out.
        self.current: dict[str, Train] = {}  # All that the interlocking has not signed off.
        # What the other services last said. None of it is stored: a restart waits to hear afresh.
        self.linings: dict[str, tuple[Lining, int]] = {}
        self.circuits: Circuits | None = None
        # What this step has to tell trains, and the other services.
        self.revised: dict[str, None] = {}
        self.unreported: dict[str, None] = {}
        self.closures_changed = False
        self.report_all = False
        for train in self.trains.all():
            self._index(train)
        for obstruction in self.obstructions.all():
            self.holders.assign(Holder("obstruction", obstruction.id), obstruction.spans)
        for closure in self.closures():
            self.holders.assign(Holder(closure.kind, closure.id), closure.spans)

    @property
    def grants_stopped(self) -> bool:
        return self.alarms.is_raised(GRANTS_STOPPED, self.territory.id)

    @property
    def recovery(self) -> Recovery | None:
        """The one that is under way."""
        found = self.ledger.restored_at_ms and self.recoveries.get(str(self.ledger.restored_at_ms))
        return found if found and not found.is_over else None

    def active(self) -> list[Train]:
        return [train for train in self.current.values() if train.stage == "active"]

    def find(self, id: str) -> Train | None:
        """One that holds a PTCEA now."""
        train = self.current.get(id)
        return train if train and train.stage == "active" else None

    def issued(self, id: str) -> Train | None:
        """One that holds a PTCEA now, or did until it left."""
        train = self.trains.get(id)
        return train if train and train.ptcea.base_revision else None

    def members(self, joint: str) -> tuple[str, ...]:
        present = (each for each in self.current.values() if each.stage != "left")
        return tuple(sorted(each.id for each in present if each.joint == joint))

    def closures(self) -> list[Closure]:
        return [
            Closure(kind="bulletin", id=each.id, spans=each.view.extent)
            for each in self.bulletins.all()
            if each.view.kind == "out_of_service"
        ] + [
            Closure(kind="joint_authority", id=id, spans=joint.limits, open_to=self.members(id))
            for id, joint in self.joints.items()
        ]

    def close_track(self, holder: Holder, spans: Extent) -> None:
        """For a holder other than a train. No spans opens the track again."""
        self.holders.assign(holder, spans)
        self.closures_changed = True

    def conflicts(self, train: Train, extent: Extent, *but: Holder) -> list[Conflict]:
        """What keeps an extent from a train. Gangs may work on track that is out of service."""
        mine = [Holder("claim", train.id), Holder("joint_authority", train.joint or ""), *but]
        found = self.holders.conflicts(extent, train.id, but=mine)
        return [
            each for each in found if not (each.holder.kind == "bulletin" and train.kind == "gang")
        ]

    def circuits_not_clear(self, extent: Extent) -> dict[str, CircuitState]:
        ids = sorted({circuit.id for _, _, circuit in self.territory.circuits_along(extent)})
        said = self.circuits
        if said is None or not self.settings.is_fresh(said.sent_at_ms, self.ledger.now_ms):
            return dict.fromkeys(ids, "unknown")
        return {id: said.not_clear[id] for id in ids if id in said.not_clear}

    def holding_of(self, id: str) -> Holding:
        if id not in self._holdings:
            self._holdings[id] = self.trains[id].holding
        return self._holdings[id]

    def save(self, train: Train) -> Train:
        before = self.trains.get(train.id)
        train = train.but(
            serial=before.serial if before else 0,
            room_ft=self.settings.room_ft(train.length_ft, train.terms.vital_rear),
        )
        holding = train.holding
        if before is None or self.holding_of(train.id) != holding:
            train = train.but(serial=train.serial + 1)
            self._holdings[train.id] = holding.but(serial=train.serial)
            self.unreported[train.id] = None
        if before is None or before.extent != train.extent:
            self._check_exclusive(train)
        self._index(train)
        return self.trains.put(train)

    def revise(self, train: Train, why: str, *, revision: int = 0, **changes: Any) -> Train:
        """Saves a train, with changes to its PTCEA. Any change raises the revision (A2).

        Giving a `revision` to come after makes it a change, even if nothing else is different.
        """
        ptcea = train.ptcea.but(**changes)
        if ptcea == train.ptcea and not revision:
            return self.save(train)
        ptcea = ptcea.but(revision=max(revision, train.revision, self.ledger.restored_at_ms) + 1)
        if not set(train.ptcea.hand_switches) <= set(ptcea.hand_switches):
            train = train.but(hands_off_revision=ptcea.revision)
        if train.shortening:  # An answer to the request as it stood would no longer count (A7).
            asked_again = train.shortening.but(revision=ptcea.revision + 1)
            train = train.but(shortening=asked_again)
        detail = ptcea.model_dump(exclude={"type", "seq", "sent_at_ms"}, exclude_none=True)
        train = train.but(ptcea=ptcea)
        seen = {"head": train.head, "speed_mph": train.speed_mph, "length_ft": train.length_ft}
        self.ledger.note("authority_revised", train.id, why, **detail, **seen)
        self.revised[train.id] = None
        return self.save(train)

    def _index(self, train: Train) -> None:
        self.holders.assign(Holder("train", train.id), train.extent)
        claimed = train.pending.claim.extent if train.pending else ()
        self.holders.assign(Holder("claim", train.id), claimed)
        if train.signed_off:
            self.current.pop(train.id, None)
            self.linings.pop(train.id, None)
        else:
            self.current[train.id] = train

    def _check_exclusive(self, train: Train) -> None:
        """The rules should never get here with a conflict. This is the check that they did not."""
        conflicts = self.holders.conflicts(train.extent, train.id, but=[Holder("train", train.id)])
        faults = [f"{each.holder.id} has it" for each in conflicts if each.holder.kind == "train"]
        if fault := next(iter(faults), None) or self.territory.graph.extent_fault(train.extent):
            extent = extents.describe(train.extent)
            raise BrokenInvariant(f"{train.id} cannot be given {extent}: {fault}")
