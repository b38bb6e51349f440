"""Getting PTCEAs to trains over a radio that loses messages (A8)."""

from dataclasses import dataclass

from qmb_authority.book import Book
from qmb_authority.records import Train
from qmb_protocol.base import Message
from qmb_protocol.topics import Topic
from qmb_protocol.train import Poll, PollReply
from qmb_rail import extents


@dataclass
class Link:
    """When things are next due. None of it is stored: after a restart, they are due afresh."""

    heard_ms: int
    poll_ms: float
    repeat_ms: float = 0


class Delivery:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._settings = book.settings
        self._links: dict[str, Link] = {}
        for train in book.trains.all():
            if train.stage == "active" or train.acknowledged != train.ptcea.revision:
                self._link(train.id)

    def send(self, train: Train) -> None:
        if train.ptcea.revision == train.first_revision:
            self._links.pop(train.id, None)  # Yesterday's silence is not today's.
        self._repeat(train, self._link(train.id))

    def heard_from(self, train: Train) -> None:
        if link := self._links.get(train.id):
            link.heard_ms = self._book.ledger.now_ms
        self._book.alarms.clear("non_communicating", train.id, f"{train.id} was heard again.")

    def take_ack(self, train: Train, revision: int) -> None:
        if revision == train.ptcea.revision != train.acknowledged:
            self._book.save(train.but(acknowledged=revision))
            why = "The train acknowledged it."
            self._book.ledger.note("authority_acknowledged", train.id, why, revision=revision)

    def take_poll_reply(self, train: Train, reply: PollReply) -> None:
        if train.stage != "active":
            return
        link = self._link(train.id)
        link.poll_ms = self._after(self._settings.poll_period_s)
        if reply.revision != train.ptcea.revision or extents.gaps(reply.extent, train.extent):
            self._repeat(self._book.save(train.but(acknowledged=0)), link)

    def tick(self) -> None:
        now_ms = self._book.ledger.now_ms
        for id, link in list(self._links.items()):
            train = self._book.trains[id]
            unacknowledged = train.acknowledged != train.ptcea.revision
            silent = now_ms - link.heard_ms >= self._settings.non_communicating_s * 1000
            if train.stage != "active" and (silent or not unacknowledged):
                del self._links[id]
                continue
            if unacknowledged and now_ms >= link.repeat_ms:
                self._repeat(train, link)
            if train.stage == "active" and now_ms >= link.poll_ms:
                self._radio(train, Poll(revision=train.ptcea.revision))
                link.poll_ms = self._after(self._settings.authority_repeat_s)
            if silent:
                limit_s = self._settings.non_communicating_s
                detail = f"{id} has not been heard for {limit_s:g} s. It keeps its PTCEA."
                self._book.alarms.raise_until_cleared("non_communicating", id, detail)

    def _link(self, train: str) -> Link:
        if train not in self._links:
            first_poll_ms = self._after(self._settings.poll_period_s)
            self._links[train] = Link(self._book.ledger.now_ms, first_poll_ms)
        return self._links[train]

    def _repeat(self, train: Train, link: Link) -> None:
        self._radio(train, train.ptcea)
        link.repeat_ms = self._after(self._settings.authority_repeat_s)

    def _radio(self, train: Train, message: Message) -> None:
        self._book.ledger.send(Topic(self._book.territory.id, "train", train.id, "down"), message)

    def _after(self, seconds: float) -> float:
        return self._book.ledger.now_ms + seconds * 1000
