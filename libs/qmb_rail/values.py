"""The plain values that files, requests and messages share."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

FEET_PER_MILE = 5280
ID_PATTERN = r"^[A-Za-z0-9_-]{1,64}$"
MAX_FT = 1_000_000_000  # Fits the database's 32-bit ranges.


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Id = Annotated[str, Field(pattern=ID_PATTERN)]
# PostgreSQL cannot store a NUL, and no control character belongs in a name.
Text = Annotated[str, Field(max_length=500, pattern=r"^[^\x00-\x1f\x7f]*$")]
Feet = Annotated[int, Field(ge=0, le=MAX_FT), BeforeValidator(_not_a_flag)]
Length = Annotated[int, Field(gt=0, le=MAX_FT), BeforeValidator(_not_a_flag)]
Mph = Annotated[float, Field(ge=0, le=300, allow_inf_nan=False)]

TrainClass = Literal["freight", "expedited", "passenger"]
Method = Literal["basic_qmb", "advanced_qmb", "full_moving_block"]
Position = Literal["normal", "reverse"]
Indication = Literal["normal", "reverse", "unknown"]


@dataclass(frozen=True, slots=True)
class OnTrack:
    """A place on a track, measured from the track's `from` node."""

    track: Id
    offset_ft: Feet

    def __str__(self) -> str:
        return f"{self.track} {self.offset_ft}"


@dataclass(frozen=True, slots=True)
class Outside:
    """A place beyond one of the territory's boundaries."""

    boundary: Id
    beyond_ft: Feet = 0

    def __str__(self) -> str:
        return f"{self.beyond_ft} ft beyond {self.boundary}" if self.beyond_ft else self.boundary


def _location_form(value: object) -> str | None:
    if not isinstance(value, dict):
        return {OnTrack: "on_track", Outside: "outside"}.get(type(value))
    if ("track" in value) == ("boundary" in value):
        return None
    return "on_track" if "track" in value else "outside"


Location = Annotated[
    Annotated[OnTrack, Tag("on_track")] | Annotated[Outside, Tag("outside")],
    Discriminator(
        _location_form,
        custom_error_type="location",
        custom_error_message="a location has either track and offset_ft, or boundary",
    ),
]


@dataclass(frozen=True, slots=True)
class Span:
    """A directed piece of one track. It runs against the track where `from_ft > to_ft`."""

    track: Id
    from_ft: Feet
    to_ft: Feet

    @property
    def forward(self) -> bool:
        return self.to_ft > self.from_ft

    @property
    def low_ft(self) -> int:
        return min(self.from_ft, self.to_ft)

    @property
    def high_ft(self) -> int:
        return max(self.from_ft, self.to_ft)

    @property
    def length_ft(self) -> int:
        return abs(self.to_ft - self.from_ft)

    def __str__(self) -> str:
        return f"{self.track} {self.from_ft}→{self.to_ft}"


Extent = tuple[Span, ...]
"""Spans end to end, rear first."""
