"""Arithmetic on extents, in whole feet (T1)."""

from collections.abc import Iterable, Iterator

from qmb_rail.values import Extent, OnTrack, Span

Interval = tuple[int, int]
"""Two distances along an extent, measured from its rear."""


def length_ft(extent: Extent) -> int:
    return sum(span.length_ft for span in extent)


def describe(extent: Extent) -> str:
    return ", ".join(map(str, extent)) or "no track"


def join(*extents: Iterable[Span]) -> Extent:
    """The extents end to end, with each span as long as it can be and none empty."""
    joined: list[Span] = []
    for extent in extents:
        for span in extent:
            if not span.length_ft:
                continue
            if joined and continues(joined[-1], span):
                span = Span(span.track, joined.pop().from_ft, span.to_ft)
            joined.append(span)
    return tuple(joined)


def continues(before: Span, after: Span) -> bool:
    """Whether one span runs straight on into the other, on the same track."""
    same_way = before.track == after.track and before.forward == after.forward
    return same_way and before.to_ft == after.from_ft


def reverse(extent: Extent) -> Extent:
    return tuple(Span(span.track, span.to_ft, span.from_ft) for span in reversed(extent))


def measured(extent: Extent) -> Iterator[tuple[int, Span]]:
    """Each span, with the distance from the extent's rear to its start."""
    start_ft = 0
    for span in extent:
        yield start_ft, span
        start_ft += span.length_ft


def cut(extent: Extent, from_ft: int, to_ft: int | None = None) -> Extent:
    """The part between two distances from the rear. Distances off either end are clipped."""
    kept = []
    for start_ft, span in measured(extent):
        first = max(from_ft - start_ft, 0)
        last = span.length_ft if to_ft is None else min(to_ft - start_ft, span.length_ft)
        if first < last:
            sign = 1 if span.forward else -1
            kept.append(Span(span.track, span.from_ft + sign * first, span.from_ft + sign * last))
    return tuple(kept)


def rear(extent: Extent) -> OnTrack:
    return OnTrack(extent[0].track, extent[0].from_ft)


def front(extent: Extent) -> OnTrack:
    return OnTrack(extent[-1].track, extent[-1].to_ft)


def distances_to(extent: Extent, place: OnTrack) -> list[int]:
    """Every distance from the rear at which the extent passes a place."""
    return [
        start_ft + abs(place.offset_ft - span.from_ft)
        for start_ft, span in measured(extent)
        if span.track == place.track and span.low_ft <= place.offset_ft <= span.high_ft
    ]


def shared(span: Span, other: Span) -> Interval | None:
    """Where `other` lies along `span`. Spans that only touch share nothing."""
    if span.track != other.track:
        return None
    low, high = max(span.low_ft, other.low_ft), min(span.high_ft, other.high_ft)
    if low >= high:
        return None
    if span.forward:
        return low - span.from_ft, high - span.from_ft
    return span.from_ft - high, span.from_ft - low


def overlaps(extent: Extent, others: Iterable[Span]) -> list[Interval]:
    """The stretches of an extent that any of the other spans cover, nearest first."""
    others = tuple(others)
    return merge(
        (start_ft + part[0], start_ft + part[1])
        for start_ft, span in measured(extent)
        for other in others
        if (part := shared(span, other))
    )


def merge(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def gaps(extent: Extent, others: Iterable[Span]) -> list[Interval]:
    """The stretches of an extent that none of the other spans cover."""
    edges = [0, *(edge for part in overlaps(extent, others) for edge in part), length_ft(extent)]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


def first_repeat_ft(extent: Extent) -> int | None:
    """The distance at which an extent first runs onto its own track, if it does."""
    for index, (start_ft, span) in enumerate(measured(extent)):
        if repeats := overlaps((span,), extent[:index]):
            return start_ft + repeats[0][0]
    return None


def common_ft(one: Extent, other: Extent) -> int:
    """How far two extents run together from their rears."""
    together_ft = 0
    for mine, theirs in zip(one, other, strict=False):
        if (mine.track, mine.from_ft, mine.forward) != (
            theirs.track,
            theirs.from_ft,
            theirs.forward,
        ):
            break
        together_ft += min(mine.length_ft, theirs.length_ft)
        if mine != theirs:
            break
    return together_ft


def aligned(extent: Extent, like: Extent) -> Extent:
    """The extent, turned if need be to run the same way as another that it overlaps."""
    pairs = ((mine, theirs) for mine in extent for theirs in like if shared(mine, theirs))
    opposed = next((mine.forward != theirs.forward for mine, theirs in pairs), False)
    return reverse(extent) if opposed else extent


def without(extent: Extent, others: Iterable[Span]) -> tuple[Span, ...]:
    """The spans that are left of an extent. They need not join up."""
    return tuple(span for gap in gaps(extent, others) for span in cut(extent, *gap))
