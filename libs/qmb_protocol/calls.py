"""What the gateway may ask of a service. These are private; the REST API is the public face."""

from typing import ClassVar

from qmb_protocol import requests
from qmb_protocol.base import Value
from qmb_protocol.topics import Service

BY_NAME: dict[str, type["Call"]] = {}


class Call(Value):
    service: ClassVar[Service]
    only_reads: ClassVar[bool]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        BY_NAME[cls.__name__] = cls
        cls.only_reads = cls.__name__.startswith(("Get", "List"))


# Any service answers these.


class ListAlarms(Call): ...


class ListDrops(Call): ...


class AcknowledgeAlarm(Call):
    id: str


class CatchUp(Call):
    """It is answered once the service has read the database again."""


class GetTraffic(Call):
    party: str
    id: str
    after: int


class ListWius(Call):
    service = "wsm_relay"


class ToAuthority(Call):
    service = "authority"


class ListTrains(ToAuthority): ...


class ListAuthorities(ToAuthority): ...


class ListObstructions(ToAuthority): ...


class ListBulletins(ToAuthority): ...


class ListJoints(ToAuthority): ...


class RegisterTrain(ToAuthority):
    body: requests.NewTrain


class GetTrain(ToAuthority):
    train: str


class GetAuthority(ToAuthority):
    train: str


class SettleObstruction(ToAuthority):
    id: str
    body: requests.Reason


class IssueBulletin(ToAuthority):
    body: requests.NewBulletin


class CancelBulletin(ToAuthority):
    id: str


class GivePermission(ToAuthority):
    id: str
    body: requests.NewPermission


class GrantTrackAndTime(ToAuthority):
    body: requests.TrackAndTime


class OpenJoint(ToAuthority):
    body: requests.NewJoint


class CloseJoint(ToAuthority):
    id: str


class AddMember(ToAuthority):
    id: str
    body: requests.NewMember


class DropMember(ToAuthority):
    id: str
    member: str


class GetGrants(ToAuthority): ...


class StopGrants(ToAuthority):
    body: requests.Reason


class ResumeGrants(ToAuthority):
    body: requests.Reason


class GetRecovery(ToAuthority): ...


class ConfirmTrainList(ToAuthority):
    body: requests.TrainList


class ConfirmPtcea(ToAuthority):
    train: str
    body: requests.HeldTrack


class AboutTrain(ToAuthority):
    """A change to a train, gang or cut of cars that holds a PTCEA now."""

    train: str


class RemoveTrain(AboutTrain):
    body: requests.Removal


class SetEnforcement(AboutTrain):
    body: requests.Enforcement


class RecordReadBack(AboutTrain):
    body: requests.ReadBack


class RecordShortenReply(AboutTrain):
    body: requests.ShortenAnswer


class ProposeRollup(AboutTrain):
    body: requests.VoiceRollup


class ConfirmRollup(AboutTrain):
    id: str


class ConfirmIntegrity(AboutTrain):
    body: requests.Reason


class Reverse(AboutTrain):
    body: requests.ReverseMove


class ChangeEnds(AboutTrain):
    body: requests.ChangeOfEnds


class SplitTrain(AboutTrain):
    body: requests.Split


class JoinTrains(AboutTrain):
    body: requests.Join


class ReleaseTrackAndTime(AboutTrain):
    body: requests.Footprint


class ChangePiece(AboutTrain):
    body: requests.Piece


class ToInterlocking(Call):
    service = "interlocking"


class ListRoutes(ToInterlocking): ...


class ListSwitches(ToInterlocking): ...


class ListBlocks(ToInterlocking): ...


class SetRoute(ToInterlocking):
    body: requests.NewRoute


class GetRoute(ToInterlocking):
    id: str


class CancelRoute(ToInterlocking):
    id: str


class TakeBack(ToInterlocking):
    train: str


class GetSwitch(ToInterlocking):
    id: str


class ThrowSwitch(ToInterlocking):
    id: str
    body: requests.SwitchThrow


class RecordCrewReport(ToInterlocking):
    id: str
    body: requests.CrewWord


class ApplyBlock(ToInterlocking):
    body: requests.NewBlock


class LiftBlock(ToInterlocking):
    id: str


class ToNgtc(Call):
    service = "ngtc"


class ListCircuits(ToNgtc): ...


class GetCircuit(ToNgtc):
    id: str


class RestoreCircuit(ToNgtc):
    id: str
    body: requests.Reason
