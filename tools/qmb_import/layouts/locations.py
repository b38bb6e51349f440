"""ALTRIOS's locations, where its trains start and end. Here each becomes a boundary."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from qmb_import import tables
from qmb_import.layouts.survey import FT_PER_M, End, Junction, Section, Survey
from qmb_rail.textfile import BadFile

LEAD_FT = 1000
HEADINGS = {"Location ID": (), "Link Index": ()}


def add_locations(survey: Survey, starts: Mapping[int, End], path: Path) -> None:
    """`starts` has the end of a section at which each link starts."""
    faults: list[str] = []
    places: dict[str, list[End]] = defaultdict(list)
    for row, cells in tables.rows(path, HEADINGS, faults):
        name, index = cells["Location ID"], cells["Link Index"]
        start = starts.get(int(index) if index.isdecimal() and len(index) < 10 else 0)
        if not start:
            faults.append(f"row {row}, column Link Index: there is no link {index[:70]!r}")
        elif not name:
            faults.append(f"row {row}, column Location ID: it is empty")
        else:
            places[name].append(start)
    if faults:
        raise BadFile(path, faults)
    named = set[End]()
    for name, ends in places.items():
        for section in dict.fromkeys(end.section for end in ends):
            survey.sections[section].name = name
            both = {End(section, True), End(section, False)} - named
            dead_end = next(
                (j for j in survey.junctions if j.ends[1:] == [] and j.ends[0] in both), None
            )
            if dead_end:
                dead_end.id = name
                named.add(dead_end.ends[0])
            else:
                others = {end.section for key in places if key != name for end in places[key]}
                ways_out = (end for end in ends if end.section == section)
                _add_lead(
                    survey, name, max(ways_out, key=lambda e: len(_reach(survey, e) & others))
                )
        survey.account.count("kept", "locations")


def _reach(survey: Survey, start: End) -> set[str]:
    """The sections that a train can get to if it enters this one by that end."""
    onward: dict[End, list[End]] = defaultdict(list)
    for one, other in (move for junction in survey.junctions for move in junction.moves):
        onward[one].append(other)
        onward[other].append(one)
    entered = [start]
    for section, is_start in entered:
        entered += onward.pop(End(section, not is_start), ())
    return {end.section for end in entered}


def _add_lead(survey: Survey, name: str, start: End) -> None:
    """A turnout of its own, a foot from the junction that is there already."""
    number = len(survey.sections)
    joiner, lead = (
        Section(f"{start.section}_{kind}{number}", length_ft / FT_PER_M, generated=True)
        for kind, length_ft in (("link", 1), ("lead", LEAD_FT))
    )
    if speeds := survey.sections[start.section].speeds:
        joiner.assumed_mph = lead.assumed_mph = round(min(each.mph for each in speeds), 1)
    survey.sections |= {joiner.id: joiner, lead.id: lead}
    old, swap = next(j for j in survey.junctions if start in j.ends), {start: End(joiner.id, True)}
    old.ends = [swap.get(end, end) for end in old.ends]
    old.moves = [(swap.get(one, one), swap.get(other, other)) for one, other in old.moves]
    legs, where = [End(joiner.id, False), End(lead.id, False)], f"at {name}"
    survey.junctions += [
        Junction(f"{name}_junction", [start, *legs], where, [(start, leg) for leg in legs]),
        Junction(name, [End(lead.id, True)], where),
    ]
    words = f"a turnout and {LEAD_FT:,} ft of lead for {name}, which is not at a track's end"
    survey.account.say("assumed", words)
