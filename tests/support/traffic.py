"""Traffic for a real office: a leader that rolls up, its follower, and CAD issuing bulletins."""

import asyncio
import json
import threading
import time
from contextlib import suppress
from itertools import count

import asyncpg
import httpx

from qmb_protocol.topics import CARRIED, Topic
from qmb_rail.territory_file import load_territory
from qmb_safety.checker import Checker
from support import SIDING
from support.office import eventually, qmb, register, route, spans


def sql(office, query, *arguments):
    async def ask():
        connection = await asyncpg.connect(office.connection["database_url"])
        try:
            return await connection.fetch(query, *arguments)
        finally:
            await connection.close()

    return asyncio.run(ask())


class Traffic:
    def __init__(self, office):
        self.office, self.cad, self.field = office, office.rest(), office.field().start_wayside()
        self.from_ft = 3000  # The leader's, as last sent.
        self.acknowledged = []  # Bulletins.
        self._rollups = []
        self._over = threading.Event()
        register(self.cad, "A", "M1 3000→4000")
        register(self.cad, "B", "M1 1000→2000")
        route(self.cad, "A", "M3 20000")
        route(self.cad, "B", "M2 9000")
        self.field.await_extent("A", "M1 3000→21120, M2 0→10560, M3 0→20000")
        self.field.await_extent("B", "M1 1000→3000")
        self._threads = [threading.Thread(target=job) for job in (self._roll_up, self._dispatch)]
        for thread in self._threads:
            thread.start()
        office.close_first(self)

    def close(self):
        self._over.set()
        for thread in self._threads:
            thread.join()

    @property
    def follower_to_ft(self):
        return self.field.newest("B")["extent"][-1]["to_ft"]

    def await_extension(self):
        """On a rollup that has not been sent yet."""
        sent_ft = self.from_ft
        eventually(lambda: self.follower_to_ft > sent_ft, "the follower's extension")

    def await_answer_from(self, service):
        """Something new that only this service, at work, could say."""
        since_ms = time.time() * 1000

        def shows(path, field, value):
            with suppress(httpx.TransportError):
                return self.cad.get(path).json().get(field) == value

        def is_relayed():
            statuses = (self.field.newest("B", "wayside", "wsm") or {}).get("statuses", ())
            return any(each["sent_at_ms"] > since_ms for each in statuses)

        if service == "authority":
            return self.await_extension()
        conditions = {
            "interlocking": lambda: shows("/switches/SW1", "position", "normal"),
            "ngtc": lambda: shows("/circuits/C6", "state", "clear"),
            "wsm_relay": is_relayed,
        }
        return eventually(conditions[service], f"work from {service}")

    def await_all_working(self):
        done = len(self.acknowledged)
        for service in ("authority", "interlocking", "ngtc", "wsm_relay"):
            self.await_answer_from(service)
        eventually(lambda: len(self.acknowledged) > done, "an answer to CAD")

    def check_nothing_was_lost(self):
        """Nor was anything sent that had not been committed, nor anything unsafe."""
        self.close()
        issued = sql(self.office, "SELECT record FROM authority.bulletins")
        texts = [json.loads(record)["view"]["text"] for (record,) in issued]
        assert len(texts) == len(set(texts))
        assert set(self.acknowledged) <= set(texts)
        query = "SELECT subject, detail FROM office.journal WHERE kind = 'authority_revised'"
        details = [(train, json.loads(detail)) for train, detail in sql(self.office, query)]
        committed = {(train, each["revision"]): each["extent"] for train, each in details}
        checker, sent = Checker(load_territory(SIDING).layout), 0
        for text, line, _ in list(self.field.received):
            topic, fields = Topic.parse(text), json.loads(line)
            if fields["type"] == "authority":
                assert committed[topic.id, fields["revision"]] == fields["extent"]
                message = CARRIED["train", "down"]["authority"].model_validate(fields)
                for rollup in self._rollups_before(message):
                    checker.sent("A", rollup, 0)
                checker.sent(topic.id, message, 0)
                sent += 1
        assert (checker.violations, sent > 10) == ([], True)
        assert qmb("audit", "--dir", self.office.folder).returncode == 0

    def _rollups_before(self, authority):
        while self._rollups and self._rollups[0].sent_at_ms <= authority.sent_at_ms:
            yield self._rollups.pop(0)

    def _roll_up(self):
        while not self._over.wait(0.05):
            self.from_ft += 2
            sent = self.field.roll_up("A", f"M1 {self.from_ft}", head=f"M1 {self.from_ft + 1100}")
            self._rollups.append(CARRIED["train", "up"]["rollup"].model_validate(sent))

    def _dispatch(self):
        """A call with no answer is repeated under its key, so each takes effect just once."""
        cad = self.office.rest()
        for number in count():
            body = {"kind": "speed", "speed_mph": 25, "extent": spans("S1 300→900")}
            text = f"Bulletin {number}"
            while text not in self.acknowledged[-1:]:
                if self._over.wait(0.2):
                    return
                with suppress(httpx.TransportError):
                    key = {"Idempotency-Key": text}
                    if cad.post("/bulletins", json={**body, "text": text}, headers=key).is_success:
                        self.acknowledged.append(text)
