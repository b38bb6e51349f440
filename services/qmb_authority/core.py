"""Hands each message to the rule that it concerns, and sends what results."""

from qmb_authority import answering, bulletins, claims, joint, recovery, shortening, track_and_time
from qmb_authority.book import Book
from qmb_authority.delivery import Delivery
from qmb_authority.following import Following
from qmb_authority.issuance import reissue, reissue_all
from qmb_authority.records import Hazards, IssuedBulletin, Joint, Obstruction, Recovery, Train
from qmb_authority.rollup import roll_up
from qmb_protocol.base import Message, Value
from qmb_protocol.calls import Call
from qmb_protocol.office import Circuits, CrewReport, Holdings, Lining, Linings
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_protocol.train import Ack, PieceRequest, PollReply, Rollup, ShortenReply, SwitchConfirm
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Every, Ledger


class AuthorityCore(Core):
    service = "authority"
    records = (Train, Obstruction, IssuedBulletin, Joint, Hazards, Recovery)
    hears_services = ("interlocking", "ngtc")
    hears_devices = "train"

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._book = Book(territory, ledger, self.alarms)
        recovery.begin_if_restored(self._book)
        self._delivery = Delivery(self._book)
        self._following = Following(self._book)
        self._full_report = Every(territory.settings.office_repeat_s)
        self._recovery_poll = Every(territory.settings.authority_repeat_s)

    def receive(self, topic: Topic, message: Message) -> Drop | None:
        if topic.party == "train" and self._book.recovery:
            recovery.hear(self._book, self._book.recovery, topic.id, message)
        elif topic.party == "train":
            if train := self._book.issued(topic.id):
                return self._hear_train(self._delivery.heard_from(train), message)
            return Drop("unknown_device", f"train {topic.id} is not registered")
        match message:
            case Linings() if not self._book.recovery:
                for lining in message.linings:
                    self._take_lining(lining, message.sent_at_ms)
            case Circuits():
                self._take_circuits(message)
        return None

    def can_wait(self, topic: Topic, message: Message) -> bool:
        known = self._book.hazards.get("all")
        revision = known.revision if known else 0
        return isinstance(message, Circuits) and message.revision == revision

    def answer(self, call: Call) -> Value | None:
        return answering.answer(self._book, call)

    def tick(self) -> None:
        recovery.finish_if_confirmed(self._book)
        if under_way := self._book.recovery:
            if self._recovery_poll.is_due(self.ledger.now_ms):
                recovery.poll(self._book, under_way)
            return
        self._following.review()
        bulletins.watch_the_time(self._book)
        track_and_time.watch_the_time(self._book)
        self._delivery.tick()

    def gauges(self) -> dict[str, int]:
        return {"trains": len(self._book.active())}

    def conclude(self) -> None:
        book = self._book
        is_recovering = book.recovery is not None
        for id in () if is_recovering else book.revised:
            self._delivery.send(book.trains[id])
        complete = self._full_report.is_due(self.ledger.now_ms) or book.report_all
        if complete or book.unreported or book.closures_changed:
            ids = {**book.unreported, **(book.current if complete else {})}
            self.tell_office(
                Holdings(
                    holdings=tuple(map(book.holding_of, ids)),
                    complete=complete,
                    obstructed=tuple(s for each in book.obstructions.all() for s in each.spans),
                    closures=tuple(book.closures()),
                    is_recovering=is_recovering,
                )
            )
        book.revised.clear()
        book.unreported.clear()
        book.closures_changed = book.report_all = False

    def _hear_train(self, train: Train, message: Message) -> Drop | None:
        book = self._book
        match message:
            case Ack():
                self._delivery.take_ack(train, message.revision)
            case PollReply():
                self._delivery.take_poll_reply(train, message)
            # What an onboard that is not enforcing says of its train is not to be relied on.
            case _ if train.stage != "active" or not train.enforcing:
                pass
            case Rollup():
                roll_up(book, train, message)
            case ShortenReply():
                shortening.take_reply(book, train, message.revision, message.accepted)
            case SwitchConfirm():
                report = CrewReport(
                    train=train.id, switch=message.switch, position=message.position
                )
                self.tell_office(report)
            case PieceRequest():
                if refusal := joint.change_piece(book, train, message):
                    return Drop("piece_refused", refusal.detail)
        return None

    def _take_circuits(self, message: Circuits) -> None:
        book = self._book
        book.circuits, known = message, book.hazards.get("all")
        if message.revision > (known.revision if known else 0):
            book.hazards.put(Hazards(id="all", revision=message.revision, hazards=message.hazards))
            reissue_all(book, "A track circuit's hazard came or went.")

    def _take_lining(self, lining: Lining, sent_at_ms: int) -> None:
        book = self._book
        train = book.current.get(lining.train)
        if train is None or lining.revision < train.lining_seen or lining.run != train.run:
            return
        if not book.settings.is_fresh(sent_at_ms, self.ledger.now_ms):
            return  # It could lift a stop at a switch that nobody has vouched for since (X8).
        last, last_ms = book.linings.get(train.id, (None, 0))
        book.linings[train.id] = (lining, sent_at_ms)
        if (
            last
            and last.revision == lining.revision
            and book.settings.is_fresh(last_ms, self.ledger.now_ms)
        ):
            return  # A repeat, and nothing has been held back for want of it.
        train = train.but(lining_seen=lining.revision, doubts=lining.doubts)
        if lining.verdict:
            train = claims.take_verdict(book, train, lining.verdict)
        if train.stage != "active":
            book.save(train.but(signed_off=lining.has_left and not train.ticket))
            return
        why = "The interlocking lined its route, or a switch's state changed."
        train = reissue(book, train, why, hand_switches=lining.hand_switches)
        if lining.retreat:
            book.save(shortening.take_retreat(book, train, lining.retreat))
