"""The crew member who walks ahead to line a hand-throw switch (X9)."""

from collections.abc import Callable, Mapping

from qmb_protocol.base import Message
from qmb_protocol.train import HandSwitch, SwitchConfirm
from qmb_rail.graph import facing_on, way_of
from qmb_rail.paths import within
from qmb_rail.territory import Territory
from qmb_sim.train.body import Body
from qmb_sim.train.onboard import REPEAT_MS, Onboard

WALKING_FT = 2000


class Brakeman:
    def __init__(
        self,
        territory: Territory,
        body: Body,
        onboard: Onboard,
        send: Callable[[Message], None],
        throw: Callable[[HandSwitch], None],
    ) -> None:
        self.is_throwing = False  # Until the switch is over, the crew answers the office nothing.
        self._territory = territory
        self._body = body
        self._onboard = onboard
        self._send = send
        self._throw = throw
        self._job: HandSwitch | None = None
        self._due_ms = 0.0

    def work(self, switches: Mapping[str, str], now_ms: int) -> bool:
        """Says whether the train has to wait for that."""
        authority = self._onboard.authority
        wanted = authority.hand_switches if authority and not self._body.speed_mph else ()
        if self._job not in wanted and not self.is_throwing:
            self._job = next(filter(self._is_near, wanted), None)
            self._due_ms = now_ms + self._territory.settings.hand_throw_s * 1000
        job = self._job
        if job is None or now_ms < self._due_ms:
            return job is not None
        self.is_throwing = switches[job.switch] != job.position
        if not self.is_throwing:
            self._onboard.lookout.confirm(job.switch, job.position)
            self._send(SwitchConfirm(switch=job.switch, position=job.position))
            self._due_ms = now_ms + REPEAT_MS
        elif switches[job.switch] != "moving":
            self._throw(job)
        return True

    def _is_near(self, job: HandSwitch) -> bool:
        graph, extent = self._territory.graph, self._body.extent
        ahead = within(graph, facing_on(extent), WALKING_FT) if extent else ()
        return any(
            left_ft and graph.node_ahead(way_of(span)) == job.switch for span, left_ft in ahead
        )
