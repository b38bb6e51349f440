"""Replays one territory's journal, and compares where that ends with the services' tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from qmb_protocol.train import Authority
from qmb_rail.layout import Layout
from qmb_safety.checker import Checker
from qmb_safety.geometry import Plan, feet

Json = Mapping[str, Any]
Tables = Mapping[str, Mapping[str, Json]]
"""Records by table, such as "authority.trains", and by id."""

# Tables whose rows are there or not: the entries that put them there and take them out, and what
# both the first entry and the row say of them.
LISTS = {
    "authority.bulletins": (
        "bulletin_issued",
        "bulletin_ended",
        "kind extent speed_mph ends_at_ms",
    ),
    "authority.obstructions": ("obstruction_reported", "obstruction_settled", ""),
    "authority.joints": ("joint_opened", "joint_closed", "limits"),
    "interlocking.blocks": ("block_applied", "block_lifted", "switch extent"),
    "ngtc.hazards": ("hazard_began", "hazard_ended", ""),
}
_LIST_OF = {kind: (table, kind == how[0]) for table, how in LISTS.items() for kind in how[:2]}
TABLES = ("authority.trains", "interlocking.locks", "interlocking.commands", *LISTS)


class Replay:
    """Each service's entries must come in their order. The services' may be in any."""

    def __init__(self, layout: Layout) -> None:
        self.faults: list[str] = []
        self._ptceas: dict[str, Authority] = {}
        self.has_gap = False  # Some entries were not to be had, so the tables may know more.
        # Each lock's paths and position, by zone, train and run.
        self._locks: dict[tuple[str, str, int], tuple[set[str], str | None]] = {}
        self._locked: dict[tuple[str, str], str] = {}  # Positions, by switch and train.
        self._commands: dict[str, tuple[int, str]] = {}
        self._lists: dict[str, dict[str, object]] = {table: {} for table in LISTS}
        self.change_layout(layout)

    def change_layout(self, layout: Layout) -> None:
        self._layout = layout
        self._plan, self._checker = Plan(layout), Checker(layout)
        for train, ptcea in self._ptceas.items():
            self._checker.sent(train, ptcea, 0)

    def take(self, entry: Json) -> None:
        kind, subject, detail = entry["kind"], entry["subject"], entry["detail"]
        found = list(self._faults_of(kind, subject, detail))
        self.faults += [f"{entry['service']} entry {entry['seq']}: {fault}" for fault in found]
        if kind in _LIST_OF:
            table, is_there = _LIST_OF[kind]
            id = f"{subject}/{detail['hazard']}" if "hazard" in detail else subject
            self._lists[table].pop(id, None)
            if is_there:
                self._lists[table][id] = _facts(table, detail.get("bulletin", detail))

    def differences(self, tables: Tables) -> Iterator[str]:
        trains = tables["authority.trains"].items()
        stored = {id: Authority.model_validate(row["ptcea"]) for id, row in trains}
        issued = {id: ptcea for id, ptcea in stored.items() if ptcea.base_revision or ptcea.extent}
        # An id that is being registered again has no PTCEA to show yet.
        journalled = {id: e for id, e in self._ptceas.items() if id in issued or e.extent}
        yield from self._compare("the PTCEA of", journalled, issued)
        locks = {
            (row["zone"], row["train"], row["run"]): (set(row["paths"]), row["position"])
            for row in tables["interlocking.locks"].values()
        }
        yield from self._compare("the lock", self._locks, locks)
        rows = tables["interlocking.commands"].items()
        commands = {id: (row["number"], row["position"]) for id, row in rows}
        yield from self._compare("the command for", self._commands, commands)
        for table, facts in self._lists.items():
            kept = {id: _facts(table, row.get("view", row)) for id, row in tables[table].items()}
            yield from self._compare(f"in {table},", facts, kept)
        for train, ptcea in issued.items():
            held = feet(ptcea.extent)
            for zone in self._plan.zones_near(held):
                is_locked = any(key[:2] == (zone, train) for key in locks)
                if self._plan.legs_touched(zone, held) and not is_locked:
                    yield f"{train} holds track in the zone of {zone}, and has no lock there"

    def skip_gap(self) -> None:
        """Nothing that was known before it is known any longer."""
        self.has_gap = True
        self._ptceas, self._locks, self._locked, self._commands = {}, {}, {}, {}
        self._lists = {table: {} for table in LISTS}
        self.change_layout(self._layout)

    def _faults_of(self, kind: str, subject: str, detail: Json) -> Iterator[str]:
        train = detail.get("train", "")
        if kind == "authority_revised":
            yield from self._revise(subject, Authority.model_validate(detail))
        elif kind == "zone_reserved":
            paths = set(detail["paths"])
            self._locks[subject, train, detail["run"]] = paths, detail["position"]
            for (zone, other, _), (theirs, _) in self._locks.items():
                if (
                    zone == subject
                    and other != train
                    and paths
                    and theirs
                    and len(paths | theirs) > 1
                ):
                    yield f"{zone} is reserved for {train} and {other} on different paths."
        elif kind == "zone_released":
            self._locks.pop((subject, train, detail["run"]), None)
            self._locked.pop((subject, train), None)
        elif kind == "switch_locked":
            self._locked[subject, train] = detail["position"]
        elif kind == "switch_commanded":
            yield from self._command(subject, detail["number"], detail["position"])
        elif kind == "equipment_retired":
            self._commands.pop(subject, None)

    def _revise(self, train: str, ptcea: Authority) -> Iterator[str]:
        before = self._ptceas.get(train)
        if before and ptcea.revision <= before.revision:
            yield f"The revision of {train} went from {before.revision} to {ptcea.revision}."
        self._ptceas[train] = ptcea
        self._checker.sent(train, ptcea, 0)
        yield from (each.detail for each in self._checker.violations)
        self._checker.violations.clear()

    def _command(self, switch: str, number: int, position: str) -> Iterator[str]:
        if number <= self._commands.get(switch, (0,))[0]:
            yield f"Command {number} for {switch} is no higher than the one before it."
        self._commands[switch] = number, position
        for (zone, train), locked in self._locked.items():
            if zone == switch and locked != position:
                yield f"{switch} was thrown {position} while it was locked {locked} for {train}."

    def _compare(
        self, what: str, journalled: Mapping[Any, object], stored: Mapping[Any, object]
    ) -> Iterator[str]:
        for key in sorted({*journalled, *(() if self.has_gap else stored)}):
            name = f"{what} {' of '.join(key[:2]) if isinstance(key, tuple) else key}"
            if key not in stored:
                yield f"{name} is in the journal, and not in the tables"
            elif key not in journalled:
                yield f"{name} is in the tables, and not in the journal"
            elif journalled[key] != stored[key]:
                yield f"{name} differs between the journal and the tables"


def _facts(table: str, said: Json) -> list[object]:
    return [said[name] for name in LISTS[table][2].split()]
