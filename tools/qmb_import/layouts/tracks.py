"""A section as tracks: in whole feet, and cut wherever its speed changes."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import floor

from qmb_import.layouts.survey import CLASSES, FT_PER_M, Account, Section
from qmb_rail.layout import ProfilePoint
from qmb_rail.values import TrainClass

STEEP_PCT = 6
LOWEST_MPH, HIGHEST_MPH = 1, 300


@dataclass(frozen=True, slots=True)
class Piece:
    from_ft: int
    to_ft: int
    speeds_mph: dict[TrainClass, float]
    profile: tuple[ProfilePoint, ...]
    is_cut_off: bool  # From the piece before it, by a buffer stop.


def feet(metres: float) -> int:
    return round(metres * FT_PER_M)


def pieces_of(section: Section, is_loop: bool, account: Account) -> list[Piece]:
    """A loop is cut in two, so that each of its ends has a track of its own to be named by."""
    length_ft = max(feet(section.length_m), 2 if is_loop else 1)
    too_short = length_ft > feet(section.length_m)
    account.count("assumed", "tracks too short to measure in feet, lengthened", too_short)
    stops = {feet(at_m) for at_m in section.buffer_stops}
    stops = {min(max(at_ft, 1), length_ft - 1) for at_ft in stops}
    cuts = stops | ({length_ft // 2} if is_loop else set())
    changes = {feet(at_m) for speed in section.speeds for at_m in (speed.from_m, speed.to_m)}
    marks = sorted({0, length_ft, *(at for at in cuts | changes if 0 < at < length_ft)})
    stretches: list[tuple[int, int, dict[TrainClass, float]]] = []
    for from_ft, to_ft in pairwise(marks):
        speeds = _speeds_mph(section, from_ft, to_ft, too_short, account)
        if stretches and stretches[-1][2] == speeds and from_ft not in cuts:
            from_ft = stretches.pop()[0]
        stretches.append((from_ft, to_ft, speeds))
    heights = sorted({feet(at_m): each * FT_PER_M for at_m, each in section.heights}.items())
    if any(100 * abs(b[1] - a[1]) / (b[0] - a[0]) > STEEP_PCT for a, b in pairwise(heights)):
        account.count("warnings", f"tracks with a grade over {STEEP_PCT}%, kept as it is")
    return [
        Piece(start, end, speeds, tuple(_profile(heights, start, end)), start in stops - {0})
        for start, end, speeds in stretches
    ]


def _speeds_mph(
    section: Section, from_ft: int, to_ft: int, whole: bool, account: Account
) -> dict[TrainClass, float]:
    """A class with no limit of its own gets the lowest of the others'."""
    here = [
        each
        for each in section.speeds
        if whole or (feet(each.from_m) < to_ft and from_ft < feet(each.to_m))
    ]
    if not here:
        account.count("assumed", f"tracks with no speed, given {section.assumed_mph:g} mph")
        return dict.fromkeys(CLASSES, section.assumed_mph)
    speeds = {}
    for train_class in CLASSES:
        own = [each for each in here if train_class in each.classes]
        speeds[train_class] = floor(min(each.mph for each in own or here) * 10 + 0.01) / 10
    if not all(LOWEST_MPH <= mph <= HIGHEST_MPH for mph in speeds.values()):
        words = f"{section.id} has a speed outside {LOWEST_MPH} to {HIGHEST_MPH} mph"
        account.say("warnings", f"{words}, which is moved to the nearer of those.")
    return {each: min(max(mph, LOWEST_MPH), HIGHEST_MPH) for each, mph in speeds.items()}


def _profile(heights: list[tuple[int, float]], from_ft: int, to_ft: int) -> Iterator[ProfilePoint]:
    inner = [at_ft for at_ft, _ in heights if from_ft < at_ft < to_ft]
    for at_ft in (from_ft, *inner, to_ft) if heights else ():
        elevation_ft = round(_height_ft(heights, at_ft), 2)
        yield ProfilePoint(offset_ft=at_ft - from_ft, elevation_ft=elevation_ft)


def _height_ft(heights: list[tuple[int, float]], at_ft: int) -> float:
    """Level beyond the first and last points."""
    index = bisect_left(heights, (at_ft,))
    if index in (0, len(heights)):
        return heights[index and -1][1]
    (near_ft, near), (far_ft, far) = heights[index - 1 : index + 1]
    return near + (far - near) * (at_ft - near_ft) / (far_ft - near_ft)
