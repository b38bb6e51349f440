"""The territories that this copy of a service writes, and their coming and going."""

from collections.abc import Callable

import structlog

from qmb_protocol.answers import AlarmView
from qmb_runtime.alarms import office_alarm
from qmb_runtime.bus import Bus
from qmb_runtime.config import Config
from qmb_runtime.core import Core
from qmb_runtime.desk import unavailable
from qmb_runtime.keyring import Keyring
from qmb_runtime.leases import Lease, Leases
from qmb_runtime.shelf import Shelf
from qmb_runtime.store import Store
from qmb_runtime.writer import Writer

TAKEN_AT_ONCE = 10  # Loading holds up the territories that are already at work.


class Roster:
    def __init__(self, core: type[Core], config: Config, bus: Bus) -> None:
        self.writers: dict[str, Writer] = {}
        self.halted: dict[str, AlarmView] = {}  # Until the process is restarted.
        self._core = core
        self._config = config
        self._bus = bus
        self._shelf = Shelf()
        self._held: dict[str, Lease] = {}
        self._log = structlog.get_logger(service=core.service)

    async def review(self, leases: Leases, store: Store, again: Callable[[], None]) -> None:
        """Calls `again` when there is more to do than can be done now."""
        survey = await leases.survey()
        idle = [id for id, writer in self.writers.items() if not writer.desk.waiting]
        spare = idle[: max(len(self._held) - survey.share, 0)]
        for id, lease in list(self._held.items()):
            if id in spare or not survey.upholds(lease):
                self.stop(id)
                await leases.give_up(self._held.pop(id))
        for id, writer in self.writers.items():
            if writer.keyring.version != survey.keys_versions[id]:
                writer.keyring = await self._keyring(store, id, survey.keys_versions[id])
        if lacking := self._shelf.lacks(survey.versions):
            self._shelf.stock(await store.layouts(lacking), again)
        ready = [id for id, version in survey.versions.items() if self._shelf.get(id, version)]
        wanted = min(survey.share - len(self._held), TAKEN_AT_ONCE)
        if wanted > 0 and (others := [id for id in ready if id not in self._held]):
            for lease in await leases.take(others, wanted):
                self._held[lease.territory] = lease
                if self._shelf.get(lease.territory, lease.version):
                    await self._start(store, lease)
                else:
                    await leases.give_up(self._held.pop(lease.territory))
                again()

    async def reload(self, store: Store, step_ms: int) -> None:
        """After a step of the clock, no age that a core has in memory can be trusted."""
        self._log.warning("clock_stepped", step_ms=step_ms)
        for id in list(self.writers):
            self.stop(id)
            if writer := await self._start(store, self._held[id]):
                writer.host.note_clock_step(step_ms)

    def stop(self, id: str) -> None:
        """Its memory is thrown away. The next writer has what was committed."""
        if writer := self.writers.pop(id, None):
            self._bus.unsubscribe(self._topics(id))
            detail = f"{self._name(id)} was interrupted. Repeat the call to learn its outcome."
            writer.desk.turn_all_away(unavailable(detail))
            self._log.info("stopped_writing", territory=id)

    def lose_all(self) -> None:
        """The session has ended, and every lease with it."""
        for id in self._held:
            self.stop(id)
        self._held.clear()

    def halt(self, id: str, cause: str) -> None:
        """Carrying on from a state that we do not understand could grant anything."""
        self._log.exception("halted", territory=id, cause=cause)
        detail = f"{self._name(id)} has stopped until it is restarted, because {cause}"
        now_ms = self._config.clock.now_ms()
        self.halted[id] = office_alarm("writer_halted", self._core.service, detail, now_ms)
        self.stop(id)

    async def _start(self, store: Store, lease: Lease) -> Writer | None:
        id, territory = lease.territory, self._shelf.get(lease.territory, lease.version)
        if id in self.halted or territory is None:
            return None
        stored, keyring = await store.load(id), await self._keyring(store, id, 0)
        try:
            self.writers[id] = Writer(
                self._core, territory, lease, stored, keyring, self._config.clock
            )
        except Exception as error:
            self.halt(id, f"{type(error).__name__}: {error}")
            return None
        self._bus.subscribe(self._topics(id))
        self._log.info("writing", territory=id, epoch=lease.epoch)
        return self.writers[id]

    async def _keyring(self, store: Store, id: str, version: int) -> Keyring:
        return Keyring(self._config, id, await store.salts(id), version)

    def _topics(self, id: str) -> list[str]:
        return [str(topic) for topic in self._core.subscriptions(id)]

    def _name(self, id: str) -> str:
        return f"The {self._core.service} service for {id}"
