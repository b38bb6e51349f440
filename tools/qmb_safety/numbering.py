"""A number that has gone out once must never mean anything else. If it does, a record was lost."""

from qmb_protocol.base import Message


class Numbering:
    def __init__(self) -> None:
        self._newest: dict[str, tuple[int, Message]] = {}

    def fault(self, subject: str, number: int, message: Message) -> str | None:
        last, before = self._newest.get(subject, (-1, message))
        if number > last:
            self._newest[subject] = number, message
        elif number < last and message.stamp > before.stamp:
            return f"went back from {last} to {number}"
        elif number == last and message.but(seq=before.seq, sent_at_ms=before.sent_at_ms) != before:
            return f"{number} was used for two different things"
        return None
