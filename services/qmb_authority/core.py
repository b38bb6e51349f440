"""Hands each input to the rule that it concerns, and sends what results."""

from qmb_authority import obstructions, registration, views
from qmb_authority.book import Book
from qmb_authority.delivery import Delivery
from qmb_authority.following import Following
from qmb_authority.issuance import reissue
from qmb_authority.records import Obstruction, Train
from qmb_authority.rollup import roll_up
from qmb_protocol import calls
from qmb_protocol.answers import Page, not_found
from qmb_protocol.base import Message, Value
from qmb_protocol.office import Holdings, Lining, Linings
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_protocol.train import Ack, PollReply, Rollup
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Every, Ledger


class AuthorityCore(Core):
    service = "authority"
    records = (Train, Obstruction)
    hears_services = ("interlocking",)
    hears_devices = "train"

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._book = Book(territory, ledger, self.alarms)
        self._delivery = Delivery(self._book)
        self._following = Following(self._book)
        self._full_report = Every(territory.settings.office_repeat_s)

    def receive(self, topic: Topic, message: Message) -> Drop | None:
        if isinstance(message, Linings):
            for lining in message.linings:
                self._take_lining(lining, message.sent_at_ms)
        if topic.party != "train":
            return None
        train = self._issued(topic.id)
        if train is None:
            return Drop("unknown_device", f"train {topic.id} is not registered")
        self._delivery.heard_from(train)
        match message:
            case Ack():
                self._delivery.take_ack(train, message.revision)
            case PollReply():
                self._delivery.take_poll_reply(train, message)
            case Rollup():
                roll_up(self._book, train, message)
        return None

    def answer(self, call: calls.Call) -> Value | None:
        book = self._book
        match call:
            case calls.RegisterTrain():
                return registration.register(book, call.train)
            case calls.GetTrain():
                train = self._issued(call.id)
                return views.train(book, train) if train else not_found("train", call.id)
            case calls.ListTrains():
                return Page(items=tuple(views.train(book, train) for train in book.active()))
            case calls.GetAuthority():
                train = self._issued(call.train)
                return views.authority(train) if train else not_found("train", call.train)
            case calls.ListAuthorities():
                return Page(items=tuple(map(views.authority, book.active())))
            case calls.ListObstructions():
                return Page(items=tuple(map(obstructions.view, book.obstructions.all())))
            case calls.SettleObstruction():
                return obstructions.settle(book, call.id, call.reason)
        return super().answer(call)

    def tick(self) -> None:
        self._following.review()
        self._delivery.tick()

    def conclude(self) -> None:
        book = self._book
        for id in book.revised:
            self._delivery.send(book.trains[id])
        complete = self._full_report.is_due(self.ledger.now_ms)
        if complete or book.unreported or book.obstructions_changed:
            ids = {**book.unreported, **(book.current if complete else {})}
            holdings = tuple(book.trains[id].holding for id in ids)
            obstructed = tuple(span for each in book.obstructions.all() for span in each.spans)
            self.tell_office(Holdings(holdings=holdings, complete=complete, obstructed=obstructed))
        book.revised.clear()
        book.unreported.clear()
        book.obstructions_changed = False

    def _issued(self, id: str) -> Train | None:
        """A train that has, or has had, a PTCEA in its present run."""
        train = self._book.trains.get(id)
        return train if train and train.first_revision else None

    def _take_lining(self, lining: Lining, sent_at_ms: int) -> None:
        book = self._book
        train = book.current.get(lining.train)
        if train is None or lining.revision < train.lining_seen or lining.run != train.run:
            return
        book.linings[train.id] = (lining, sent_at_ms)
        train = train.but(lining_seen=lining.revision, doubts=lining.doubts)
        if lining.verdict:
            train = registration.take_verdict(book, train, lining.verdict)
        if train.stage == "active":
            reissue(book, train, "The interlocking lined its route, or a switch's state changed.")
        else:
            book.save(train.but(signed_off=lining.has_left and not train.ticket))
