"""A whole train: the crew drives, and the onboard computer steps in if they do not (O1)."""

from collections.abc import Callable

from qmb_protocol.base import Message
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_safety.sighting import Sighting
from qmb_sim.train.body import Body
from qmb_sim.train.consist import Consist
from qmb_sim.train.onboard import Onboard

STEP_S = 1
MOVE_OFF_MPH = 3  # A crew does not start a train only to creep up the last few feet.


class Train:
    def __init__(
        self,
        id: str,
        territory: Territory,
        consist: Consist,
        start: str | Extent,
        send: Callable[[Message], None],
    ) -> None:
        self.id = id
        self.body = Body(territory.graph, territory.settings, consist, start)
        self.onboard = Onboard(territory, self.body, send)
        self.crew_heeds_warnings = True
        self.penalties = 0
        self._in_penalty = False

    def step(self, switches: dict[str, str], now_ms: int) -> None:
        body = self.body
        permitted_mph = self.onboard.permitted_mph(STEP_S, now_ms)
        if not body.speed_mph:
            self._in_penalty = False
            if permitted_mph < min(MOVE_OFF_MPH, body.speeds_after(STEP_S)[1] * 2):
                permitted_mph = 0
        warned = body.speeds_after(STEP_S)[1] > permitted_mph
        if warned and body.speed_mph and not self.crew_heeds_warnings and not self._in_penalty:
            self._in_penalty = True
            self.penalties += 1
        body.run(0 if self._in_penalty else permitted_mph, STEP_S, switches)
        self.onboard.report(now_ms)

    @property
    def sighting(self) -> Sighting:
        body = self.body
        train_class = body.consist.train_class
        return Sighting(self.id, train_class, body.extent, body.speed_mph, body.braking_fully)
