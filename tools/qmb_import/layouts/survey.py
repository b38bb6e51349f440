"""What a source says about its track, in terms that every format shares. Lengths are in metres."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from qmb_rail.values import TrainClass

FT_PER_M = 1 / 0.3048
MPH_PER_MPS = 3600 / 1609.344
CLASSES: tuple[TrainClass, ...] = get_args(TrainClass)
UNKNOWN_MPH = 25

Heading = Literal["kept", "assumed", "left_out", "warnings"]


class End(NamedTuple):
    section: str
    is_start: bool


Move = tuple[End, End]
"""A train can pass from either end to the other."""


class Speed(NamedTuple):
    from_m: float
    to_m: float
    mph: float
    classes: tuple[TrainClass, ...] = CLASSES


@dataclass(slots=True)
class Section:
    id: str
    length_m: float
    name: str = ""
    speeds: list[Speed] = field(default_factory=list)  # Where they overlap, the lowest holds.
    assumed_mph: float = UNKNOWN_MPH
    heights: list[tuple[float, float]] = field(default_factory=list)  # Offset and elevation.
    detectors: list[tuple[float, str]] = field(default_factory=list)
    buffer_stops: list[float] = field(default_factory=list)  # Only those part of the way along.
    generated: bool = False


@dataclass(slots=True)
class Junction:
    """Wherever sections meet or end. A lone end is a boundary unless it is a buffer stop."""

    id: str
    ends: list[End]
    where: str
    moves: list[Move] = field(default_factory=list)  # The straighter first.
    name: str = ""
    is_buffer_stop: bool = False
    doubt: str = ""  # Why the reader could not tell its moves.


class Account:
    """What was kept, assumed and left out. Nothing of the source is dropped without a line here."""

    def __init__(self) -> None:
        self._counts: dict[Heading, Counter[str]] = {each: Counter() for each in get_args(Heading)}

    def count(self, heading: Heading, what: str, number: int = 1) -> None:
        if number:
            self._counts[heading][what] += number

    def say(self, heading: Heading, what: str) -> None:
        self._counts[heading][what] = 0

    def lines(self) -> dict[Heading, list[str]]:
        return {
            heading: [f"{what}: {n:,}" if n else what for what, n in counts.items()]
            for heading, counts in self._counts.items()
        }


@dataclass
class Survey:
    format: str
    attribution: str = ""
    sections: dict[str, Section] = field(default_factory=dict)
    junctions: list[Junction] = field(default_factory=list)
    account: Account = field(default_factory=Account)
