"""Calls waiting for a writer, and the idempotency keys that make repeating them safe."""

import asyncio
import hashlib
import uuid
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass

from qmb_protocol.answers import Refusal, invalid
from qmb_protocol.calls import Call
from qmb_runtime.store import Remembered, Reply

MAX_WAITING = 10_000
KEYED = "key:"


def unavailable(detail: str) -> Reply:
    return Reply.of(Refusal(status=503, code="unavailable", detail=detail))


@dataclass(frozen=True)
class Asked:
    call: Call
    actor: str
    ticket: str
    reply: asyncio.Future[Reply]

    @property
    def fingerprint(self) -> str:
        text = type(self.call).__name__ + self.call.model_dump_json(exclude_defaults=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def settle(self, reply: Reply) -> None:
        if not self.reply.done():
            self.reply.set_result(reply)


class Desk:
    def __init__(self) -> None:
        self._queue: list[Asked] = []
        self._taken: dict[str, list[Asked]] = defaultdict(list)

    def ask(self, call: Call, actor: str, key: str | None) -> asyncio.Future[Reply]:
        ticket = f"{KEYED}{actor}:{key}" if key else uuid.uuid4().hex
        asked = Asked(call, actor, ticket, asyncio.get_running_loop().create_future())
        if self.waiting < MAX_WAITING:
            self._queue.append(asked)
        else:
            asked.settle(unavailable("Too many calls are waiting. Nothing was changed."))
        return asked.reply

    @property
    def waiting(self) -> int:
        return len(self._queue) + len(self._taken)

    async def take(
        self, recall: Callable[[list[str]], Awaitable[Mapping[str, Remembered]]]
    ) -> list[Asked]:
        """The calls that the core has not seen before. A repeat gets the first one's answer."""
        batch = list(self._queue)
        keyed = [asked.ticket for asked in batch if asked.ticket.startswith(KEYED)]
        remembered = await recall(keyed) if keyed else {}
        del self._queue[: len(batch)]
        fingerprints = {ticket: earlier.fingerprint for ticket, earlier in remembered.items()}
        new = []
        for asked in batch:
            if asked.ticket not in fingerprints:
                fingerprints[asked.ticket] = asked.fingerprint
                new.append(asked)
            elif fingerprints[asked.ticket] != asked.fingerprint:
                detail = "This Idempotency-Key was used for a different request."
                asked.settle(Reply.of(invalid("idempotency_key_reused", detail)))
                continue
            earlier = remembered.get(asked.ticket)
            if earlier and earlier.reply:
                asked.settle(earlier.reply)
            else:
                self._taken[asked.ticket].append(asked)
        return new

    def settle(self, ticket: str, reply: Reply) -> None:
        for asked in self._taken.pop(ticket, ()):
            asked.settle(reply)

    def turn_all_away(self, reply: Reply) -> None:
        for ticket in list(self._taken):
            self.settle(ticket, reply)
        while self._queue:
            self._queue.pop().settle(reply)
