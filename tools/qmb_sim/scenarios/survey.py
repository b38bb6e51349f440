"""Making up a line's geometry from the few figures that a report gives for it."""

from bisect import bisect_right
from collections.abc import Sequence
from math import ceil

from qmb_rail.layout import ProfilePoint, Track
from qmb_rail.values import FEET_PER_MILE

GOLDEN = 0.6180339887498949


def feet(miles: float) -> int:
    return round(miles * FEET_PER_MILE)


def spread(count: int, low_mi: float, high_mi: float, mean_mi: float) -> list[int]:
    """Lengths in feet with this least, greatest and mean, shuffled the same way every time."""

    def lengths(skew: float) -> list[float]:
        return [low_mi + (high_mi - low_mi) * (n / (count - 1)) ** skew for n in range(count)]

    low, high = 0.01, 100.0
    for _ in range(60):
        skew = (low + high) / 2
        low, high = (skew, high) if sum(lengths(skew)) / count > mean_mi else (low, skew)
    ordered = lengths(low)
    return [feet(ordered[n]) for n in sorted(range(count), key=lambda n: (n + 1) * GOLDEN % 1)]


def fitted(length_ft: int, shortest_ft: int, longest_ft: int) -> int:
    """The nearest length that whole circuits of these sizes can fill."""
    count = ceil(length_ft / longest_ft)
    fits = (max(length_ft, count * shortest_ft), (count - 1) * longest_ft)
    return min(fits, key=lambda each: abs(each - length_ft))


def main_track(
    id: str, west: str, east: str, from_ft: int, to_ft: int, hills: "Hills", name: str = "Main"
) -> Track:
    return Track(
        id=id,
        name=name,
        from_node=west,
        to_node=east,
        length_ft=to_ft - from_ft,
        speed_mph=60,
        class_speeds_mph={"passenger": 79},
        milepost=round(from_ft / FEET_PER_MILE, 2),
        profile=hills.profile(from_ft, to_ft),
    )


class Hills:
    """Even grades between given (mile, elevation) points."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self._points = points
        self._at_ft = [feet(mile) for mile, _ in points]
        self._elevations = [elevation for _, elevation in points]

    def up_to(self, mile: float) -> "Hills":
        kept = [point for point in self._points if point[0] < mile]
        return Hills([*kept, (mile, self._elevation(feet(mile)))])

    def scaled(self, lowest_ft: float, highest_ft: float) -> "Hills":
        low, high = min(self._elevations), max(self._elevations)
        ratio = (highest_ft - lowest_ft) / (high - low)
        return Hills([(mile, lowest_ft + (height - low) * ratio) for mile, height in self._points])

    def profile(self, start_ft: int, end_ft: int) -> tuple[ProfilePoint, ...]:
        places = [start_ft, *(at for at in self._at_ft if start_ft < at < end_ft), end_ft]
        return tuple(
            ProfilePoint(offset_ft=at - start_ft, elevation_ft=self._elevation(at)) for at in places
        )

    def _elevation(self, at_ft: int) -> float:
        index = min(bisect_right(self._at_ft, at_ft), len(self._at_ft) - 1)
        near_ft, far_ft = self._at_ft[index - 1 : index + 1]
        near, far = self._elevations[index - 1 : index + 1]
        return round(near + (far - near) * (at_ft - near_ft) / (far_ft - near_ft), 2)


# Rolling country between the report's 720 and 1,210 ft, with no grade over 0.5%.
PRAIRIE = Hills(
    [
        *((0, 760), (9, 720), (21, 850), (27, 800), (35, 990), (48, 930), (58, 1080), (66, 1010)),
        *((80, 1120), (88, 1060), (97, 1210), (110, 1130), (118, 1180), (128, 960), (141, 1040)),
        *((152, 880), (163, 950), (172, 790), (185, 870), (196, 770), (204, 800)),
    ]
)
