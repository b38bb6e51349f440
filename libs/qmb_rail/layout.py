"""What a territory file says, key for key."""

from typing import Annotated, Literal

from pydantic import Field

from qmb_rail.settings import Section, Settings
from qmb_rail.values import Feet, Id, Length, Method, Span, Text, TrainClass

Speed = Annotated[float, Field(ge=1, le=300, allow_inf_nan=False)]
Amperes = Annotated[float, Field(gt=0, le=100, allow_inf_nan=False)]
Number = Annotated[float, Field(ge=-1_000_000, le=1_000_000, allow_inf_nan=False)]


class ProfilePoint(Section):
    offset_ft: Feet
    elevation_ft: Number


class Track(Section):
    id: Id
    name: Text = ""
    from_node: Id = Field(alias="from")
    to_node: Id = Field(alias="to")
    length_ft: Length
    speed_mph: Speed
    class_speeds_mph: dict[TrainClass, Speed] = {}
    milepost: Number | None = None
    profile: tuple[ProfilePoint, ...] = ()
    generated: bool = False

    def speed_for(self, train_class: TrainClass) -> float:
        return self.class_speeds_mph.get(train_class, self.speed_mph)


class Switch(Section):
    id: Id
    name: Text = ""
    kind: Literal["power", "hand"]
    control_point: Id | None = None
    points: Id
    normal: Id
    reverse: Id
    clearance_ft: Length
    wiu: Id | None = None
    derail: bool = False
    rollout_detector: Id | None = None  # A circuit on the track that a car would roll out of.
    generated: bool = False  # Its zone, control point and WIU were made up.


class Diamond(Section):
    id: Id
    name: Text = ""
    control_point: Id | None = None
    lines: tuple[tuple[Id, Id], tuple[Id, Id]]
    clearance_ft: Length
    generated: bool = False


class Crossover(Section):
    id: Id
    switches: tuple[Id, Id]


class Circuit(Section):
    id: Id
    name: Text = ""
    kind: Literal["conventional", "ngtc", "vbtc"]
    wius: tuple[Id, ...]
    spans: tuple[Span, ...]
    tx_threshold_a: Amperes = 0.25
    rx_threshold_a: Amperes = 0.25
    generated: bool = False


class Neighbour(Section):
    """The territory that lies beyond a boundary (A17)."""

    boundary: Id
    territory: Id
    their_boundary: Id
    decides: bool  # Whether this side decides the direction of the block that they share.


class Layout(Section):
    """A territory as its file describes it."""

    format: Literal["qmb-territory/1"]
    id: Id
    name: Text = ""
    attribution: Text = ""
    method: Method = "basic_qmb"
    signalled: bool = False
    boundaries: tuple[Id, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    tracks: tuple[Track, ...]
    switches: tuple[Switch, ...] = ()
    diamonds: tuple[Diamond, ...] = ()
    crossovers: tuple[Crossover, ...] = ()
    circuits: tuple[Circuit, ...] | None = None
    settings: Settings = Settings()
