"""From a survey to a layout that passes every check."""

from dataclasses import replace

from qmb_import.layouts import signalling
from qmb_import.layouts.groups import groups
from qmb_import.layouts.names import as_name
from qmb_import.layouts.plant import Plant
from qmb_import.layouts.survey import End, Section, Survey
from qmb_import.layouts.tracks import feet, pieces_of
from qmb_rail.layout import Layout
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, OnTrack


def assemble(survey: Survey, id: str, clearance_ft: int) -> Layout:
    account, plant = survey.account, Plant(survey.account)
    surveyed = [each for each in survey.sections.values() if not each.generated]
    length_m = sum(section.length_m for section in surveyed)
    total = f"{feet(length_m) / FEET_PER_MILE:,.1f} miles ({length_m / 1000:,.1f} km)"
    account.say("kept", f"{total} of track, in {len(surveyed):,} sections")
    junction_of = {end: n for n, junction in enumerate(survey.junctions) for end in junction.ends}
    tips: dict[End, End] = {}
    detectors: dict[OnTrack, str] = {}
    for key, section in survey.sections.items():
        start, end = End(key, True), End(key, False)
        first, last = _lay(plant, section, junction_of[start] == junction_of[end], detectors)
        tips[start], tips[end] = End(first, True), End(last, False)
    for junction in survey.junctions:
        moves = [(tips[one], tips[other]) for one, other in junction.moves]
        plant.add(replace(junction, ends=[tips[end] for end in junction.ends], moves=moves))
    signalling.add_control_points(plant, clearance_ft)

    keys = ("boundaries", "switches", "diamonds")
    bare = Layout.model_validate(
        {"format": "qmb-territory/1", "id": id, "tracks": [*plant.tracks.values()], "circuits": []}
        | {key: getattr(plant, key) for key in keys}
    )
    circuits = signalling.circuits_for(Territory(bare), detectors)
    account.count("kept", "detectors, as the ends of circuits", len(detectors))
    account.count("assumed", "circuits, generated", sum(each.generated for each in circuits))
    account.count("assumed", "WIUs, generated", len({w for each in circuits for w in each.wius}))
    ties = [(track.from_node, track.to_node) for track in bare.tracks]
    if (parts := len(groups((node for node, _ in ties), ties))) > 1:
        account.count("kept", "parts with no track between them", parts)
    return bare.model_copy(update={"circuits": circuits})


def _lay(
    plant: Plant, section: Section, is_loop: bool, detectors: dict[OnTrack, str]
) -> tuple[str, str]:
    """Returns the first and last of the section's tracks."""
    account, ids = plant.account, list[str]()
    pieces = pieces_of(section, is_loop, account)
    for piece in pieces:
        ids.append(id := plant.track_ids.new(section.id))
        lowest = min(piece.speeds_mph.values())
        plant.tracks[id] = {
            "id": id,
            "name": as_name(section.name or ("" if ids[0] == section.id else section.id)),
            "length_ft": piece.to_ft - piece.from_ft,
            "speed_mph": lowest,
            "class_speeds_mph": {c: mph for c, mph in piece.speeds_mph.items() if mph > lowest},
            "profile": piece.profile,
            "generated": section.generated,
        }
        if piece.is_cut_off:
            plant.node(f"{id}_stop", End(ids[-2], False))
            plant.node(f"{id}_stop", End(id, True))
            account.count("kept", "buffer stops")
        elif piece.from_ft:
            plant.node(f"{id}_joint", End(ids[-2], False), End(id, True))
    for at_m, name in section.detectors:
        at_ft = min(feet(at_m), pieces[-1].to_ft)
        id, piece = next(each for each in zip(ids, pieces, strict=True) if at_ft <= each[1].to_ft)
        place = OnTrack(id, at_ft - piece.from_ft)
        account.count("left_out", "detectors within a foot of another", place in detectors)
        detectors[place] = as_name(name)
    account.count("kept", "sections with names", bool(section.name))
    account.count("kept", "sections with speeds", bool(section.speeds))
    account.count("kept", "sections with grades", bool(section.heights))
    return ids[0], ids[-1]
