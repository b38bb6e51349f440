"""A junction's moves, built out of plain switches and diamonds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qmb_import.layouts.names import Ids, as_name
from qmb_import.layouts.survey import Account, End, Junction, Move

Keys = dict[str, Any]
"""An item of the territory file, while it is being filled in."""


@dataclass
class Plant:
    """Here an `End` is the end of a track, and no longer of a section."""

    account: Account
    tracks: dict[str, Keys] = field(default_factory=dict)
    switches: list[Keys] = field(default_factory=list)
    diamonds: list[Keys] = field(default_factory=list)
    boundaries: list[str] = field(default_factory=list)
    track_ids: Ids = field(default_factory=Ids)
    _node_ids: Ids = field(default_factory=Ids)

    def node(self, wanted_id: str, *ends: End) -> str:
        id = self._node_ids.new(wanted_id)
        for end in ends:
            self.tracks[end.section]["from" if end.is_start else "to"] = id
        return id

    def add(self, junction: Junction) -> None:
        ends = junction.ends
        if len(ends) == 1 and not (junction.is_buffer_stop or junction.doubt or junction.moves):
            self.boundaries.append(self.node(junction.id, *ends))
            self.account.count("assumed", "open ends, taken as boundaries")
        elif built := self._build(junction):
            self.account.count("kept", built)
        else:
            for end in ends:
                self.node(junction.id, end)
            if junction.is_buffer_stop:
                self.account.count("kept", "buffer stops")
            else:
                why = junction.doubt or "its moves are those of no turnout, diamond or slip"
                self.account.say("warnings", f"The junction {junction.where} is unpassable: {why}.")

    def _build(self, junction: Junction) -> str | None:
        """Returns what it is, if it is anything that we know."""
        onward: dict[End, dict[End, None]] = defaultdict(dict)
        for one, other in junction.moves:
            onward[one][other] = onward[other][one] = None
        if not onward or onward.keys() != set(junction.ends) or any(e in onward[e] for e in onward):
            return None
        one, other = junction.moves[0]
        near, far = [*onward[other]], [*onward[one]]
        moves = sum(map(len, onward.values())) // 2
        is_throat = all(onward[each].keys() == set(far) for each in near)
        if is_throat and len(near) + len(far) == len(onward) and moves == len(near) * len(far):
            return self._throat(junction, *sorted((near, far), key=len))
        branching = [end for end in onward if len(onward[end]) == 2]
        if len(onward) == 4 and moves == 2:
            self._diamond(junction, (one, other), self._other_line(junction, one))
            return "diamonds"
        if len(onward) == 4 and moves == 3 and len(branching) == 2:
            self._single_slip(junction, branching, onward)
            return "single slips"
        return None

    def _throat(self, junction: Junction, few: list[End], many: list[End]) -> str:
        """Every leg on one side leads to every leg on the other."""
        if len(many) == 1:
            self.node(junction.id, *few, *many)
            return "joints"
        if len(few) == 1:
            self._fan(junction, few[0], many)
            return "turnouts" if len(many) == 2 else "turnouts of three ways or more"
        for points, legs in zip(self._link(junction), (few, many), strict=True):
            self._fan(junction, points, legs)
        return "double slips"

    def _fan(self, junction: Junction, points: End, legs: Sequence[End]) -> None:
        for reverse in legs[:1:-1]:
            normal, onward = self._link(junction)
            self._switch(junction, points, normal, reverse)
            points = onward
        self._switch(junction, points, legs[0], legs[1])

    def _single_slip(
        self, junction: Junction, branching: list[End], onward: dict[End, dict[End, None]]
    ) -> None:
        lines = []
        for points, reverse in zip(branching, self._link(junction), strict=True):
            normal, across = self._link(junction)
            self._switch(junction, points, normal, reverse)
            lines.append((across, next(end for end in onward[points] if end not in branching)))
        self._diamond(junction, *lines)

    def _other_line(self, junction: Junction, end: End) -> Move:
        return next(move for move in junction.moves if end not in move)

    def _switch(self, junction: Junction, points: End, normal: End, reverse: End) -> None:
        id = self.node(junction.id, points, normal, reverse)
        legs = {"points": points.section, "normal": normal.section, "reverse": reverse.section}
        self.switches.append({"id": id, "name": as_name(junction.name), "kind": "power", **legs})

    def _diamond(self, junction: Junction, *lines: Move) -> None:
        id = self.node(junction.id, *(end for line in lines for end in line))
        tracks = [[end.section for end in line] for line in lines]
        self.diamonds.append({"id": id, "name": as_name(junction.name), "lines": tracks})

    def _link(self, junction: Junction) -> Move:
        """A foot of track inside a junction, as slow as its slowest leg."""
        id = self.track_ids.new(f"{junction.id}_link")
        speed_mph = min(self.tracks[end.section]["speed_mph"] for end in junction.ends)
        self.tracks[id] = {"id": id, "length_ft": 1, "speed_mph": speed_mph, "generated": True}
        self.account.count("assumed", "1 ft tracks that join the parts of one junction")
        return End(id, True), End(id, False)
