"""Which moves a junction allows, judged by the directions in which its tracks leave it."""

from collections.abc import Mapping, Set
from itertools import product
from math import atan2, cos, degrees, hypot, radians, sin, sqrt
from typing import NamedTuple

from qmb_import.layouts.survey import End, Move

SHARPEST_TURN = 60  # Far more than any turnout, since maps are drawn with few points.
EQUATOR_M, ECCENTRICITY_2 = 6_378_137, 0.006_694_38  # WGS 84.


class Point(NamedTuple):
    lat: float
    lon: float

    def toward(self, other: "Point") -> tuple[float, float]:
        """Metres east and north."""
        lat = radians((self.lat + other.lat) / 2)
        flattening = 1 - ECCENTRICITY_2 * sin(lat) ** 2
        across_m = EQUATOR_M / sqrt(flattening)
        east = radians((other.lon - self.lon + 180) % 360 - 180) * across_m * cos(lat)
        return east, radians(other.lat - self.lat) * across_m * (1 - ECCENTRICITY_2) / flattening

    def distance_m(self, other: "Point") -> float:
        return hypot(*self.toward(other))

    def bearing(self, other: "Point") -> float:
        return degrees(atan2(*self.toward(other))) % 360


def turn(one: float, other: float) -> float:
    """How far a train turns in passing between two legs that leave a node on these bearings."""
    return abs((one - other) % 360 - 180)


def turnout(bearings: Mapping[End, float], lesser: Set[End]) -> list[Move]:
    """From the one leg that faces all the others. A main track is normal, else the straightest."""
    for points, bearing in bearings.items():
        turns = {leg: turn(bearing, each) for leg, each in bearings.items() if leg != points}
        if max(turns.values()) <= SHARPEST_TURN:
            return [(points, leg) for leg in sorted(turns, key=lambda e: (e in lesser, turns[e]))]
    return []


def diamond(bearings: Mapping[End, float]) -> list[Move]:
    """Going round the node, each line comes out two legs further on."""
    a, b, c, d = sorted(bearings, key=bearings.__getitem__)
    lines = [(a, c), (b, d)]
    return lines if all(_is_passable(bearings, line) for line in lines) else []


def double_slip(bearings: Mapping[End, float]) -> list[Move]:
    lines = diamond(bearings)
    slips = [move for move in product(*lines) if _is_passable(bearings, move)] if lines else []
    return [*lines, *((one, other) for one, other in slips)] if len(slips) == 2 else []


def _is_passable(bearings: Mapping[End, float], move: tuple[End, ...]) -> bool:
    return turn(bearings[move[0]], bearings[move[1]]) <= SHARPEST_TURN
