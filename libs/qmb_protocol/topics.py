"""MQTT topics, and the messages that each carries."""

from typing import Literal, NamedTuple

from qmb_protocol import office, train, wayside
from qmb_protocol.base import Message

Service = Literal["authority", "interlocking", "wsm_relay", "ngtc"]
SERVICES: tuple[Service, ...] = ("authority", "interlocking", "wsm_relay", "ngtc")
ANY = "+"


class Topic(NamedTuple):
    """`party` is "train", "wiu" or "office"; `id` names the device or the sending service."""

    territory: str
    party: str
    id: str
    channel: str

    def __str__(self) -> str:
        # The office's topics have a root of their own, so that a broker can keep devices off it.
        root = "qmb/internal" if self.party == "office" else "qmb/v1"
        return f"{root}/{self.territory}/{self.party}/{self.id}/{self.channel}"

    @classmethod
    def parse(cls, text: str) -> "Topic | None":
        parts = text.split("/")
        if len(parts) != 6:
            return None
        topic = cls(*parts[2:])
        return topic if str(topic) == text else None


def office_topic(territory: str, sender: Service) -> Topic:
    return Topic(territory, "office", sender, "out")


def handover_topic(territory: str, boundary: str) -> Topic:
    """It is named for the side that hears it."""
    return Topic(territory, "office", boundary, "handover")


def _by_type(*models: type[Message]) -> dict[str, type[Message]]:
    return {model.model_fields["type"].default: model for model in models}


CARRIED: dict[tuple[str, str], dict[str, type[Message]]] = {
    ("train", "up"): _by_type(
        train.Ack,
        train.Rollup,
        train.PollReply,
        train.ShortenReply,
        train.SwitchConfirm,
        train.PieceRequest,
    ),
    ("train", "down"): _by_type(train.Authority, train.Poll, train.Shorten),
    ("train", "wsm"): _by_type(wayside.Wayside),
    ("wiu", "up"): _by_type(wayside.Status),
    ("wiu", "down"): _by_type(wayside.Throw),
    ("office", "handover"): _by_type(office.Handover),
    ("office", "out"): _by_type(
        office.Holdings,
        office.Linings,
        office.Statuses,
        office.Circuits,
        office.CrewReport,
    ),
}
