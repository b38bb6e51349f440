"""The bodies of REST requests."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    model_validator,
)

from qmb_protocol.base import Count, Value
from qmb_rail.values import (
    Extent,
    Id,
    Length,
    Location,
    OnTrack,
    Outside,
    Position,
    Text,
    TrainClass,
)


class Request(Value):
    # A misspelt `via` must not be taken for a route without one.
    model_config = ConfigDict(extra="forbid")


class AtControlPoint(Request):
    """Just short of the control point's first zone."""

    control_point: Id
    track: Id | None = None


class AtMilepost(Request):
    milepost: Annotated[float, Field(ge=-1_000_000, le=1_000_000, allow_inf_nan=False)]
    track: Id | None = None


# Each form of a route's end, and the key that marks it. The tags are left out of error messages.
FORMS = {
    "offset_ft": OnTrack,
    "boundary": Outside,
    "control_point": AtControlPoint,
    "milepost": AtMilepost,
}
TAGS = ("on_track", "outside", *(form.__name__ for form in FORMS.values()))


def _form_of(value: object) -> str | None:
    if not isinstance(value, dict):
        return type(value).__name__
    forms = [form.__name__ for key, form in FORMS.items() if key in value]
    return forms[0] if len(forms) == 1 else None


def _boundary_by_name(value: object) -> object:
    return {"boundary": value} if isinstance(value, str) else value


Destination = Annotated[
    Location, BeforeValidator(_boundary_by_name, json_schema_input_type=Id | Location)
]
RouteEnd = Annotated[
    Annotated[OnTrack, Tag("OnTrack")]
    | Annotated[Outside, Tag("Outside")]
    | Annotated[AtControlPoint, Tag("AtControlPoint")]
    | Annotated[AtMilepost, Tag("AtMilepost")],
    Discriminator(
        _form_of,
        custom_error_type="route_end",
        custom_error_message=f"give exactly one of {', '.join(FORMS)}",
    ),
]
Spans = Annotated[Extent, Field(min_length=1, max_length=1000)]
Tracks = Annotated[tuple[Id, ...], Field(max_length=1000)]
Words = Annotated[Text, Field(min_length=1)]
Speed = Annotated[float, Field(gt=0, le=300, allow_inf_nan=False)]


class NewTrain(Request):
    id: Id
    name: Text = ""
    train_class: TrainClass = Field(alias="class")
    length_ft: Length
    vital_rear: StrictBool = False
    poison_inhalation: StrictBool = False
    footprint: Spans | None = None
    enters_at: Id | None = None
    destination: Destination | None = None

    @model_validator(mode="after")
    def _starts_somewhere(self) -> Self:
        if (self.footprint is None) == (self.enters_at is None):
            raise ValueError("give either footprint or enters_at")
        return self


class NewRoute(Request):
    train: Id
    to: RouteEnd
    via: Tracks = ()
    stack: StrictBool = False
    force: StrictBool = False


class SwitchThrow(Request):
    position: Position


class Reason(Request):
    reason: Words


class Removal(Reason):
    force: StrictBool = Field(default=False, description="Even if a circuit there is not clear.")


class Enforcement(Request):
    enforcing: StrictBool


class ReadBack(Request):
    revision: Count


class ShortenAnswer(ReadBack):
    accepted: StrictBool


class CrewWord(SwitchThrow):
    train: Id


class VoiceRollup(Request):
    rear_clear_of: Location = Field(description="The crew reports the whole train past this place.")


class ReverseMove(Request):
    to: OnTrack = Field(description="The new From limit.")
    via: Tracks = ()


class ChangeOfEnds(Request):
    destination: Destination | None = None


class Split(Request):
    """The front part keeps the train's id."""

    id: Id = Field(description="For the rear part.")
    kind: Literal["cars", "train"] = "cars"
    length_ft: Length = Field(description="Of the rear part.")
    at: OnTrack = Field(description="Where the crew reports the cut.")
    vital_rear: StrictBool = Field(default=False, description="Whether the front part has one.")


class Join(Request):
    other: Id
    vital_rear: StrictBool = Field(default=False, description="Whether the whole train has one.")


class TrackAndTime(Request):
    holder: Id = Field(description="A registered train, or else a gang.")
    name: Text = ""
    limits: Spans
    until_ms: Count


class Footprint(Request):
    footprint: Spans


class NewJoint(Request):
    id: Id
    limits: Spans
    members: Annotated[tuple[Id, ...], Field(max_length=100)] = ()


class NewMember(Request):
    id: Id
    name: Text = ""
    piece: Spans | None = Field(default=None, description="For a gang that holds no track yet.")


class Piece(Request):
    revision: Count
    from_limit: OnTrack = Field(alias="from")
    to: OnTrack
    head: OnTrack | None = Field(default=None, description="Needed for a train.")


class NewBulletin(Request):
    kind: Literal["speed", "work", "out_of_service"]
    extent: Spans
    speed_mph: Speed | None = None
    starts_at_ms: Count | None = None
    ends_at_ms: Count | None = None
    employee_in_charge: Words | None = None
    text: Text = ""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        needs = {"speed": ["speed_mph"], "work": ["ends_at_ms", "employee_in_charge"]}
        allowed = [*needs.get(self.kind, []), *(["starts_at_ms"] if self.kind == "work" else [])]
        for name in ("speed_mph", "starts_at_ms", "ends_at_ms", "employee_in_charge"):
            if getattr(self, name) is None and name in needs.get(self.kind, []):
                raise ValueError(f"kind {self.kind} needs {name}")
            if getattr(self, name) is not None and name not in allowed:
                raise ValueError(f"kind {self.kind} does not take {name}")
        if self.ends_at_ms is not None and (self.starts_at_ms or 0) >= self.ends_at_ms:
            raise ValueError("ends_at_ms must be after starts_at_ms")
        return self


class NewPermission(Request):
    train: Id
    employee_in_charge: Words
    speed_mph: Speed | None = None


class NewBlock(Reason):
    switch: Id | None = None
    extent: Spans | None = None

    @model_validator(mode="after")
    def _blocks_one_thing(self) -> Self:
        if (self.switch is None) == (self.extent is None):
            raise ValueError("give either switch or extent")
        return self


class TrainList(Request):
    trains: Annotated[tuple[Id, ...], Field(max_length=1000)] = Field(
        description="The trains, gangs and cars that the office has right. Any others have gone."
    )
    new_trains: Annotated[tuple[NewTrain, ...], Field(max_length=1000)] = Field(
        default=(), description="Those that it lacks, or that have changed since the backup."
    )


class HeldTrack(Request):
    extent: Annotated[Extent, Field(max_length=1000)]
    exits_at: Id | None = None
    force: StrictBool = Field(default=False, description="Even if the train reports more.")
