"""The bodies of REST requests."""

from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, StrictBool, model_validator

from qmb_protocol.base import Value
from qmb_rail.values import Extent, Id, Length, Location, Position, Text, TrainClass


def _boundary_by_name(value: object) -> object:
    return {"boundary": value} if isinstance(value, str) else value


Destination = Annotated[
    Location, BeforeValidator(_boundary_by_name, json_schema_input_type=Id | Location)
]


class Request(Value):
    # A misspelt `via` must not be taken for a route without one.
    model_config = ConfigDict(extra="forbid")


class NewTrain(Request):
    id: Id
    name: Text = ""
    train_class: TrainClass = Field(alias="class")
    length_ft: Length
    vital_rear: StrictBool = False
    footprint: Annotated[Extent, Field(min_length=1, max_length=1000)] | None = None
    enters_at: Id | None = None
    destination: Destination | None = None

    @model_validator(mode="after")
    def _starts_somewhere(self) -> Self:
        if (self.footprint is None) == (self.enters_at is None):
            raise ValueError("give either footprint or enters_at")
        return self


class NewRoute(Request):
    train: Id
    to: Destination
    via: Annotated[tuple[Id, ...], Field(max_length=1000)] = ()
    stack: StrictBool = False
    force: StrictBool = False


class SwitchThrow(Request):
    position: Position


class Reason(Request):
    reason: Annotated[Text, Field(min_length=1)]
