"""Scripted hazards, as they happen in the world and are put right."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from qmb_rail import extents
from qmb_rail.graph import Facing, Way, facing_back
from qmb_rail.paths import within
from qmb_safety.sighting import Sighting
from qmb_sim import yard
from qmb_sim.script import Scripted
from qmb_sim.track import electrics
from qmb_sim.world import World

CAR_FT = 60
BEHIND_FT = 300
RUST_OHM = 20.0


@dataclass
class Mishap:
    script: Scripted
    began_ms: int
    where: str = ""
    subjects: set[str] = field(default_factory=set)  # An alarm about one of these is not false.
    mend: Callable[[], object] = lambda: None
    ended_ms: int | None = None
    alarm_ms: int | None = None
    restricted_ms: int | None = None  # When the first train was sent a restriction for it.

    @property
    def ends_ms(self) -> float:
        return self.began_ms + (self.script.for_s or inf) * 1000


def begin(world: World, script: Scripted) -> Mishap | None:
    """None if it is to befall a train that is not wholly on the line yet."""
    mishap = Mishap(script, world.now_ms)
    if id := script.train or script.under or script.behind:
        train = world.trains.get(id)
        if (
            not train
            or train.body.rear_ft < BEHIND_FT
            or train.onboard.limits is None
            or train.body.has_left
        ):
            return None
    {
        "broken_rail": _break_rail,
        "rollout": _roll_out,
        "rusty_rail": _rust,
        "pull_apart": _pull_apart,
        "dead_wiu": _kill_wiu,
    }[script.kind](world, script, mishap)
    return mishap


def _break_rail(world: World, script: Scripted, mishap: Mishap) -> None:
    place = script.place
    if place is None:
        under = world.trains[script.under or script.behind or ""].body.extent
        up_to = extents.cut(under, 0, extents.length_ft(under) // 2 + 1)
        if script.behind:
            up_to = tuple(
                span for span, _ in within(world.territory.graph, facing_back(under), BEHIND_FT)
            )
        place = extents.front(up_to)
    mishap.where = world.territory.label(place)
    if circuit := world.wayside.break_rail(place, script.resistance_ohm or electrics.OPEN):
        fault = circuit.breaks[-1]
        mishap.subjects = {circuit.circuit.id}
        mishap.mend = lambda: circuit.breaks.remove(fault)


def _roll_out(world: World, script: Scripted, mishap: Mishap) -> None:
    """At a switch, the car comes off the reverse leg and stands on the points."""
    graph = world.territory.graph
    if script.place:
        starts = [Facing(Way(script.place.track, True), script.place.offset_ft)]
    else:
        legs = graph.legs[script.switch or ""]
        starts = [graph.start_of(leg) for leg, path in legs.items() if path != "normal"]
    wheels = tuple(
        span
        for start in starts
        for span in extents.cut((graph.rest(start),), 0, CAR_FT // len(starts))
    )
    id = f"car/{len(world.cars)}/{world.now_ms}"
    world.cars[id] = Sighting(id, "freight", wheels, 0, is_stray=True)
    mishap.where = world.territory.label(script.place or extents.rear(wheels))
    mishap.subjects = {each.id for _, _, each in world.territory.circuits_along(wheels)}
    mishap.mend = lambda: world.remove(id)


def _rust(world: World, script: Scripted, mishap: Mishap) -> None:
    circuit = world.wayside.circuits[script.circuit or ""]
    circuit.shunt_ohm = script.resistance_ohm or RUST_OHM
    mishap.where, mishap.subjects = circuit.circuit.id, {circuit.circuit.id}
    mishap.mend = lambda: setattr(circuit, "shunt_ohm", electrics.SHUNT_OHM)


def _pull_apart(world: World, script: Scripted, mishap: Mishap) -> None:
    train = world.trains[script.train or ""]
    whole = train.body.consist
    cars = yard.pull_apart(world, train.id, script.length_ft or 0)
    train.is_held = True  # The air hose parts too, and the brakes go on.
    mishap.where = train.id
    mishap.subjects = {
        train.id,
        *(each.id for _, _, each in world.territory.circuits_along(cars.extent)),
    }

    def couple_up() -> None:
        world.remove(cars.train)
        train.body.consist, train.onboard.end_of_train_ft, train.is_held = whole, None, False

    mishap.mend = couple_up


def _kill_wiu(world: World, script: Scripted, mishap: Mishap) -> None:
    wiu, territory = script.wiu or "", world.territory
    world.wayside.dead.add(wiu)
    circuits = (each.id for each in territory.wiu_circuits.get(wiu, ()))
    mishap.where, mishap.subjects = wiu, {wiu, *circuits, *territory.wiu_switches.get(wiu, ())}

    def power_up() -> None:
        world.wayside.dead.discard(wiu)
        world.reboot(("wiu", wiu))

    mishap.mend = power_up
