"""The train sheet. Every change to a train goes through here, and is checked against A1."""

from typing import Any

from qmb_authority.holders import Holder, Holders
from qmb_authority.records import Obstruction, Train
from qmb_protocol.office import Lining
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_runtime.alarms import Alarms
from qmb_runtime.ledger import BrokenInvariant, Ledger


class Book:
    def __init__(self, territory: Territory, ledger: Ledger, alarms: Alarms) -> None:
        self.territory = territory
        self.settings = territory.settings
        self.ledger = ledger
        self.alarms = alarms
        self.trains = ledger.table(Train)
        self.obstructions = ledger.table(Obstruction)
        self.holders = Holders(territory.zones)
        self.current: dict[str, Train] = {}  # All that the interlocking has not signed off.
        # Each train's newest lining, and when it was sent. None is stored: a restart asks afresh.
        self.linings: dict[str, tuple[Lining, int]] = {}
        # What this step has to tell trains, and the other services.
        self.revised: dict[str, None] = {}
        self.unreported: dict[str, None] = {}
        self.obstructions_changed = False
        for train in self.trains.all():
            self._index(train)
        for obstruction in self.obstructions.all():
            self.holders.assign(Holder("obstruction", obstruction.id), obstruction.spans)

    def active(self) -> list[Train]:
        return [train for train in self.current.values() if train.stage == "active"]

    def save(self, train: Train) -> Train:
        before = self.trains.get(train.id)
        if before is None or before.holding != train.holding:
            train = train.but(serial=(before.serial if before else 0) + 1)
            self.unreported[train.id] = None
        if before is None or before.extent != train.extent:
            self._check_exclusive(train)
        self._index(train)
        return self.trains.put(train)

    def revise(self, train: Train, why: str, **changes: Any) -> Train:
        """Saves a train, with changes to its PTCEA. Any change raises the revision (A2)."""
        ptcea = train.ptcea.model_copy(update=changes)
        if ptcea != train.ptcea:
            ptcea = ptcea.model_copy(update={"revision": ptcea.revision + 1})
            detail = ptcea.model_dump(exclude={"type", "seq", "sent_at_ms"}, exclude_none=True)
            self.ledger.note("authority_revised", train.id, why, **detail)
            self.revised[train.id] = None
        return self.save(train.but(ptcea=ptcea))

    def _index(self, train: Train) -> None:
        self.holders.assign(Holder("train", train.id), train.extent)
        self.holders.assign(Holder("claim", train.id), train.claim.extent if train.claim else ())
        if train.signed_off:
            self.current.pop(train.id, None)
            self.linings.pop(train.id, None)
        else:
            self.current[train.id] = train

    def _check_exclusive(self, train: Train) -> None:
        """The rules should never get here with a conflict. This is the check that they did not."""
        conflicts = self.holders.conflicts(train.extent, train.id, but=[Holder("train", train.id)])
        clashes = [f"{each.holder.id}'s" for each in conflicts if each.holder.kind == "train"]
        if extents.first_repeat_ft(train.extent) is not None:
            clashes.append("itself")
        if clashes:
            extent = extents.describe(train.extent)
            raise BrokenInvariant(f"{train.id}'s PTCEA {extent} would conflict with {clashes[0]}")
        if fault := self.territory.graph.extent_fault(train.extent):
            raise BrokenInvariant(f"{train.id}'s PTCEA would be broken: {fault}")
