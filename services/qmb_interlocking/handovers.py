"""What an interlocking tells its neighbours, and what it makes of their word (A17)."""

from qmb_interlocking.conflicts import directed, next_out
from qmb_interlocking.gates import Gate
from qmb_interlocking.plant import Plant
from qmb_protocol.office import Handover
from qmb_protocol.signing import Drop
from qmb_protocol.topics import handover_topic


def take(plant: Plant, boundary: str, word: Handover) -> Drop | None:
    gate = plant.gates.get(boundary)
    if not gate and boundary in plant.territory.graph.boundaries:
        # We would otherwise let trains run out there, as though nothing lay beyond.
        detail = (
            f"{word.territory} says that it lies beyond {boundary}. No train is lined out there."
        )
        plant.alarms.raise_until_acknowledged("neighbour_unknown", boundary, detail)
    ours = gate and (
        gate.neighbour.territory,
        gate.neighbour.their_boundary,
        gate.neighbour.decides,
    )
    if not gate or ours != (word.territory, word.boundary, not word.decides):
        detail = f"{word.territory} names {boundary} as its neighbour, and the two files disagree"
        return Drop("wrong_neighbour", detail)
    before, gate.heard = gate.word, word
    if word.turn > gate.turn:
        gate.set_turn(word.turn)
        plant.traffic_changed = True
    if not before or _news(before) != _news(word):
        plant.traffic_changed = True
        plant.followers_in_doubt |= word.is_facing
    plant.alarms.clear("neighbour_silent", boundary, f"{word.territory} is heard again.")
    return None


def _news(word: Handover) -> object:
    return word.is_facing, word.coming, word.accepted


def tell(plant: Plant, gate: Gate) -> None:
    """The turn is passed in the same commit as whatever made the block free."""
    now_ms, neighbour = plant.ledger.now_ms, gate.neighbour
    trains = [each for each in plant.current.values() if each.holding.stage != "left"]
    is_facing = any(gate.is_faced_by(directed(plant, each)) for each in trains)
    waiting = [
        each for each in trains if each.waits_for == gate.hold and each.routes and not each.retreat
    ]
    wants = is_facing or bool(waiting)
    if gate.has_turn and not is_facing and (word := gate.word):
        has_had_long = now_ms - gate.turn_began_ms >= plant.settings.neighbour_turn_s * 1000
        if (word.wants and has_had_long) if wants else (word.wants or not neighbour.decides):
            gate.set_turn(gate.turn + 1)

    coming = [each for each in trains if gate.lets_out(each)]
    coming.sort(key=lambda each: each.end_ft - each.holding.to_ft)
    asking = [each for each in waiting if each.exits_at == neighbour.boundary]
    asking = [each for each in asking if next_out(plant, gate) in (None, each.id)]
    coming += sorted(asking, key=lambda each: each.routes[-1].number)[:1]
    accepted = sorted(filter(gate.lets_in, trains), key=lambda each: -each.holding.to_ft)
    said = Handover(
        territory=plant.territory.id,
        boundary=neighbour.boundary,
        decides=neighbour.decides,
        turn=gate.turn,
        is_facing=is_facing,
        wants=wants,
        coming=tuple(each.id for each in coming) if gate.has_turn else (),
        accepted=tuple(each.id for each in accepted),
    )
    if gate.repeat.is_due(now_ms) or said != gate.said:
        plant.traffic_changed |= gate.said is not None and said.coming != gate.said.coming
        gate.said = said
        plant.ledger.send(handover_topic(neighbour.territory, neighbour.their_boundary), said)
    _watch_for_silence(plant, gate)


def _watch_for_silence(plant: Plant, gate: Gate) -> None:
    heard_ms = gate.heard.sent_at_ms if gate.heard else plant.ledger.started_ms
    if plant.ledger.now_ms - heard_ms > plant.settings.status_alarm_s * 1000:
        neighbour = gate.neighbour
        detail = (
            f"No train can cross {neighbour.boundary}: {neighbour.territory} is not running,"
            " or its file does not match this one's."
        )
        plant.alarms.raise_until_cleared("neighbour_silent", neighbour.boundary, detail)
