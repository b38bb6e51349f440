"""One day on each territory of a network, live or virtual, with the trains that cross between."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from qmb_safety.frontier import Frontiers
from qmb_sim.day import Day, Outcome, combined
from qmb_sim.through import ThroughTrain


class Days:
    def __init__(self, days: Sequence[Day], itineraries: Mapping[str, tuple[str, ...]]) -> None:
        self.days = days
        self._worlds = worlds = {day.scenario.territory.id: day.world for day in days}
        self._waiting = dict(itineraries)
        self._through: list[ThroughTrain] = []
        self._frontiers = Frontiers(
            {id: (e.territory.layout, e.checker) for id, e in worlds.items()}
        )

    @property
    def is_over(self) -> bool:
        return all(day.is_over for day in self.days)

    def step(self) -> None:
        """After every day has taken its step."""
        if len(self.days) == 1:
            return
        for id, way in list(self._waiting.items()):
            if id in self._worlds[way[0]].trains:
                self._through.append(ThroughTrain(id, [self._worlds[each] for each in way]))
                del self._waiting[id]
        self._through = [each for each in self._through if not each.has_arrived]
        for train in self._through:
            train.step()
        self._frontiers.look(self.days[0].world.now_ms)
        if any(day.is_alive for day in self.days if day.world.trains):
            for day in self.days:  # A train may be waiting for one in another territory.
                day.excuse_standing()

    def outcome(self, outcomes: Sequence[Outcome]) -> Outcome:
        """From each day's. A train has arrived when it has left every territory."""
        trains = {each.id for day in self.days for each in day.scenario.departures}
        out = {
            e.id
            for day in self.days
            for e in day.scenario.departures
            if e.id not in day.world.arrived
        }
        total = combined(outcomes, outcomes[0].wall_s)
        return replace(
            total,
            trains=len(trains),
            arrived=len(trains - out),
            stuck=list(dict.fromkeys(total.stuck)),
            simulated_s=outcomes[0].simulated_s,
        )
