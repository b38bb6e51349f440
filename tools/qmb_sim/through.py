"""A train that runs through several territories, and holds a PTCEA in each (A17).

Each territory's world has a `Train` of its own for it, which talks to that territory. From when its
PTCEA reaches a boundary, those on either side are coupled and move as one, at the lower of the
speeds that they permit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from qmb_sim.train.terrain import grades_along
from qmb_sim.train.train import Train
from qmb_sim.world import World


@dataclass
class Leg:
    world: World
    train: Train
    entrance_ft: int | None = None  # By the odometer of the leg before, once they are coupled.


class ThroughTrain:
    def __init__(self, id: str, worlds: Sequence[World]) -> None:
        self._id = id
        self._legs = [Leg(world, world.trains[id]) for world in worlds]
        for leg in self._legs:
            leg.train.is_through = True

    def step(self) -> None:
        chain = self._couple()
        limits_mph = []
        for leg, ahead in zip(chain, [*chain[1:], None], strict=True):
            train, world = leg.train, leg.world
            train.has_next = ahead is not None and ahead.train.onboard.limits is not None
            is_awaited = (
                leg is not chain[0] and train.body.head_ft <= 0 and not train.onboard.limits
            )
            if not (is_awaited or (ahead and train.body.has_left)):
                limits_mph.append(
                    train.decide(world.wayside.positions, world.strays, self._now_ms(leg))
                )
        # The last has the grades of all the others behind it, so it does the arithmetic.
        chain[-1].train.body.run(min(limits_mph), chain[-1].world.wayside.positions)
        for leg, ahead in zip(chain[-2::-1], chain[:0:-1], strict=True):
            positions = leg.world.wayside.positions
            leg.train.body.follow(ahead.train.body, ahead.entrance_ft or 0, positions)
        for leg in chain:
            leg.train.report(self._now_ms(leg))

    @property
    def has_arrived(self) -> bool:
        return all(self._id in leg.world.arrived for leg in self._legs)

    def _couple(self) -> list[Leg]:
        while self._legs[1:] and self._id in self._legs[0].world.arrived:
            del self._legs[0]
        chain = self._legs[:1]
        for leg in self._legs[1:]:
            behind, body = chain[-1].train, leg.train.body
            limits = behind.onboard.limits
            if limits and not limits.exits_at and body.head_ft <= 0:
                leg.entrance_ft = None  # Its route out was taken back.
            elif limits and leg.entrance_ft is None:
                leg.entrance_ft = limits.to_ft
                grades = grades_along(chain[-1].world.territory.graph, limits.extent)
                body.approach([*behind.body.lead_in, *grades] if not limits.from_ft else grades)
                body.follow(behind.body, -limits.to_ft, leg.world.wayside.positions)
                leg.train.onboard.forget_curves()
            if leg.entrance_ft is None:
                break
            chain.append(leg)
        for leg in self._legs[len(chain) :]:
            leg.entrance_ft = None
            if leg.train.body.speed_mph:
                leg.train.body.set_speed(0)
        return chain

    def _now_ms(self, leg: Leg) -> int:
        return leg.world.clock_ms(("train", self._id))
