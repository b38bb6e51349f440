"""Getting PTCEAs to trains over a radio that loses messages (A8)."""

from dataclasses import dataclass

from qmb_authority import views
from qmb_authority.book import Book
from qmb_authority.issuance import reissue
from qmb_authority.records import Train
from qmb_protocol.base import Message
from qmb_protocol.topics import Topic
from qmb_protocol.train import Poll, PollReply, Shorten
from qmb_rail import extents


@dataclass
class Link:
    """When things are next due. None of it is stored: after a restart, they are due afresh."""

    heard_ms: int
    poll_ms: float
    repeat_ms: float = 0
    has_left: bool = False


class Delivery:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._settings = book.settings
        self._links: dict[str, Link] = {}
        # We may have stopped between a commit and its messages. Those that free track go first.
        for train in sorted(book.trains.all(), key=lambda each: bool(each.extent)):
            is_due = _awaits_answer(train) and train.unanswered != train.revision
            if is_due and not book.recovery:
                self.send(train)
            elif train.stage == "active":
                self._link(train)

    def send(self, train: Train) -> None:
        link = self._links.get(train.id)
        if link and (train.kind != "train" or link.has_left != (train.stage == "left")):
            del self._links[train.id]  # Yesterday's silence is not today's.
        self._repeat(train, self._link(train))

    def heard_from(self, train: Train) -> Train:
        if link := self._links.get(train.id):
            link.heard_ms = self._book.ledger.now_ms
        if train.communicating or train.stage != "active":
            return train
        why = f"{train.id} was heard again."
        self._book.alarms.clear("non_communicating", train.id, why)
        return reissue(self._book, train.but(communicating=True), why)

    def take_ack(self, train: Train, revision: int) -> None:
        if revision == train.ptcea.revision != train.acknowledged:
            self._book.save(train.but(acknowledged=revision))
            why = "The train acknowledged it."
            self._book.ledger.note("authority_acknowledged", train.id, why, revision=revision)

    def take_poll_reply(self, train: Train, reply: PollReply) -> None:
        if train.stage != "active":
            return
        link = self._link(train)
        link.poll_ms = self._after(self._settings.poll_period_s)
        current = reply.revision in (train.revision, train.ptcea.revision)
        # It may have rolled up since. One that has rebooted may know its revision, and no track.
        ends = [extents.front(each) if each else None for each in (reply.extent, train.extent)]
        if not current or ends[0] != ends[1] or extents.gaps(reply.extent, train.extent):
            before = min(train.acknowledged, train.ptcea.revision - 1)
            self._repeat(self._book.save(train.but(acknowledged=before)), link)

    def tick(self) -> None:
        now_ms = self._book.ledger.now_ms
        for id, link in list(self._links.items()):
            train = self._book.trains[id]
            silent = now_ms - link.heard_ms >= self._settings.non_communicating_s * 1000
            # Gangs and cars may have no radio, and a train that has left may be out of range.
            is_polled = train.stage == "active" and train.kind == "train"
            if not is_polled and (silent or not _awaits_answer(train)):
                del self._links[id]
                if _awaits_answer(train):
                    self._book.save(train.but(unanswered=train.revision))
                continue
            if _awaits_answer(train) and now_ms >= link.repeat_ms:
                self._repeat(train, link)
            if is_polled and now_ms >= link.poll_ms:
                self._radio(train, Poll(revision=train.revision))
                link.poll_ms = self._after(self._settings.authority_repeat_s)
            if silent and train.communicating:
                limit_s = self._settings.non_communicating_s
                detail = f"{id} has not been heard for {limit_s:g} s. Work it by voice."
                self._book.alarms.raise_until_cleared("non_communicating", id, detail)
                reissue(self._book, train.but(communicating=False), detail)

    def _link(self, train: Train) -> Link:
        if train.id not in self._links:
            now_ms, poll_ms = self._book.ledger.now_ms, self._after(self._settings.poll_period_s)
            self._links[train.id] = Link(now_ms, poll_ms, has_left=train.stage == "left")
        return self._links[train.id]

    def _repeat(self, train: Train, link: Link) -> None:
        if train.acknowledged != train.ptcea.revision:
            self._radio(train, views.as_told(self._book, train.ptcea))
        # A train that has not heard of its change of ends would cut off the wrong end.
        if (asked := train.shortening) and train.acknowledged >= train.turned_revision:
            self._radio(train, Shorten(revision=asked.revision, to=train.place(asked.to_ft)))
        link.repeat_ms = self._after(self._settings.authority_repeat_s)

    def _radio(self, train: Train, message: Message) -> None:
        self._book.ledger.send(Topic(self._book.territory.id, "train", train.id, "down"), message)

    def _after(self, seconds: float) -> float:
        return self._book.ledger.now_ms + seconds * 1000


def _awaits_answer(train: Train) -> bool:
    return train.acknowledged != train.ptcea.revision or train.shortening is not None
