"""What the gateway may ask of a service. These are private; the REST API is the public face."""

from qmb_protocol.base import Value
from qmb_protocol.requests import NewRoute, NewTrain
from qmb_rail.values import Position


class Call(Value):
    pass


class RegisterTrain(Call):
    train: NewTrain


class GetTrain(Call):
    id: str


class ListTrains(Call):
    pass


class GetAuthority(Call):
    train: str


class ListAuthorities(Call):
    pass


class ListObstructions(Call):
    pass


class SettleObstruction(Call):
    id: str
    reason: str


class SetRoute(Call):
    route: NewRoute


class GetRoute(Call):
    id: str


class ListRoutes(Call):
    pass


class ThrowSwitch(Call):
    id: str
    position: Position


class GetSwitch(Call):
    id: str


class ListSwitches(Call):
    pass


class GetCircuit(Call):
    id: str


class ListCircuits(Call):
    pass


class ListAlarms(Call):
    pass


class AcknowledgeAlarm(Call):
    id: str


class ListDrops(Call):
    pass


BY_NAME = {call.__name__: call for call in Call.__subclasses__()}
