"""The bodies and answers of the calls that operators and consoles make."""

from typing import Literal

from pydantic import Field

from qmb_protocol.answers import (
    AlarmView,
    AuthorityView,
    BlockView,
    BulletinView,
    CircuitView,
    ObstructionView,
    RouteView,
    SwitchView,
    TrainView,
)
from qmb_protocol.base import Count, Value
from qmb_protocol.requests import Request
from qmb_rail.values import Extent, Id

Role = Literal["viewer", "dispatcher", "admin"]
Party = Literal["train", "wiu"]


class NewToken(Request):
    name: Id = Field(description="The journal names its bearer by this. It is never used again.")
    role: Role


class TokenView(Value):
    name: str
    role: Role
    revoked: bool = False


class IssuedToken(TokenView):
    token: str = Field(description="It is shown this once. Only its hash is kept.")


class Revocation(Value):
    device: Party
    id: str


class LoadedTerritory(Value):
    id: str
    version: int
    changed: bool


class GrantsView(Value):
    stopped: bool
    reason: str | None


class WiuView(Value):
    id: str
    fresh: bool
    last_status_at_ms: int | None = Field(description="Null if none has come since a start.")


class Tapped(Value):
    """A message to or from a device."""

    number: int
    at_ms: int
    channel: str = Field(description="`up` is from the device.")
    text: str = Field(description="Its payload, with the signature.")
    dropped: str | None = Field(description="The reason, if the office did not believe it.")
    why_dropped: str | None


class WriterStatus(Value):
    process: str = Field(description="Its host and process id.")
    territories: tuple[str, ...]


class ServiceStatus(Value):
    service: str
    copies: int = Field(description="Writers and standbys.")
    writers: tuple[WriterStatus, ...]
    troubles: tuple[str, ...]


class OfficeStatus(Value):
    ready: bool
    services: tuple[ServiceStatus, ...]


class ChainEnd(Value):
    seq: int
    hash: str


class NewArchive(Request):
    before_ms: Count


class ArchiveView(Value):
    number: int
    entries: int
    first_at_ms: int
    last_at_ms: int
    ends: dict[str, ChainEnd] = Field(description="The last entry that it has of each service.")
    sha256: str = Field(description="Of its file.")
    kept: bool = Field(default=True, description="Whether the office still has its file.")


class PathView(Value):
    extent: Extent


class Picture(Value):
    """A territory at a glance. A list is null if the service that has it did not answer."""

    now_ms: int
    version: int = Field(description="Of the territory.")
    trains: tuple[TrainView, ...] | None
    authorities: tuple[AuthorityView, ...] | None
    bulletins: tuple[BulletinView, ...] | None
    obstructions: tuple[ObstructionView, ...] | None
    routes: tuple[RouteView, ...] | None
    switches: tuple[SwitchView, ...] | None
    blocks: tuple[BlockView, ...] | None
    circuits: tuple[CircuitView, ...] | None
    alarms: tuple[AlarmView, ...]
