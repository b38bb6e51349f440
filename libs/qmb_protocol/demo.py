"""The controls that only `qmb demo` has."""

from typing import Annotated

from pydantic import Field, StrictBool

from qmb_protocol.base import Value
from qmb_protocol.requests import Request
from qmb_rail.values import OnTrack


class SetDispatcher(Request):
    automatic: StrictBool


class BreakRail(Request):
    place: OnTrack
    for_s: Annotated[int, Field(gt=0, le=86_400)] = Field(
        default=1200, description="Until it is mended."
    )


class DemoView(Value):
    automatic: bool
