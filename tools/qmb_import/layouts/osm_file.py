"""The railway ways and nodes of an OpenStreetMap file, in XML or PBF."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import osmium
from osmium.filter import IdFilter, KeyFilter

from qmb_import.layouts.bearings import Point
from qmb_import.layouts.survey import Account
from qmb_rail.textfile import BadFile

Tags = dict[str, str]
# An editor's saved file keeps what was deleted in it, and osmium does not look at the mark.
_DELETED = re.compile(rb"<way\b(?=[^>]*\baction=['\"]delete)[^>]*\bid=['\"](-?\d+)")


@dataclass
class Railway:
    ways: dict[int, tuple[list[int], Tags]] = field(default_factory=dict)
    points: dict[int, Point] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)


def read_railway(path: Path, format: str, kinds: Collection[str], account: Account) -> Railway:
    """In two passes, so that a large extract costs no more memory than its track does."""
    railway = Railway()
    file = osmium.io.File(str(path.resolve()), format)
    deleted = _deleted_ways(path) if format == "osm" else set()
    try:
        for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(KeyFilter("railway")):
            assert isinstance(way, osmium.osm.Way)
            if way.deleted or way.id in deleted:
                account.count("left_out", "ways marked as deleted")
            elif way.tags["railway"] in kinds and way.tags.get("area") != "yes":
                railway.ways[way.id] = [node.ref for node in way.nodes], dict(way.tags)
                located = (node for node in way.nodes if node.location.valid())
                railway.points |= {node.ref: Point(node.lat, node.lon) for node in located}
            else:
                account.count("left_out", f"ways tagged railway={way.tags['railway'][:40]}")
        wanted = {node for nodes, _ in railway.ways.values() for node in nodes}
        nodes = osmium.FileProcessor(file, osmium.osm.NODE)
        if (
            min(wanted, default=0) > 0
        ):  # The filter takes no negative id, as an editor's new ones are.
            nodes.with_filter(IdFilter(wanted))
        for node in nodes:
            assert isinstance(node, osmium.osm.Node)
            if node.id in wanted and node.location.valid():
                railway.points[node.id] = Point(node.lat, node.lon)
                if "railway" in node.tags:
                    railway.node_tags[node.id] = dict(node.tags)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise BadFile(path, [f"not valid OpenStreetMap data: {error}"]) from None
    return railway


def _deleted_ways(path: Path) -> set[int]:
    with path.open("rb") as lines:
        return {int(id) for line in lines if b"delete" in line for id in _DELETED.findall(line)}
