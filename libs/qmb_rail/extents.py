"""Arithmetic on extents, in whole feet (T1). Every rule runs through it, hence the plain loops."""

from collections.abc import Iterable, Iterator

from qmb_rail.values import Extent, OnTrack, Span

Interval = tuple[int, int]
"""Two distances along an extent, measured from its rear."""


def length_ft(extent: Extent) -> int:
    total_ft = 0
    for span in extent:
        total_ft += abs(span.to_ft - span.from_ft)
    return total_ft


def describe(extent: Extent) -> str:
    return ", ".join(map(str, extent)) or "no track"


def join(*extents: Iterable[Span]) -> Extent:
    """The extents end to end, with each span as long as it can be and none empty."""
    joined: list[Span] = []
    for extent in extents:
        for span in extent:
            if span.from_ft == span.to_ft:
                continue
            if joined and joined[-1].track == span.track and continues(joined[-1], span):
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
        start_ft += abs(span.to_ft - span.from_ft)


def cut(extent: Extent, from_ft: int, to_ft: int | None = None) -> Extent:
    """The part between two distances from the rear. Distances off either end are clipped."""
    kept, start_ft = [], 0
    for span in extent:
        span_ft = abs(span.to_ft - span.from_ft)
        first = from_ft - start_ft if from_ft > start_ft else 0
        last = span_ft if to_ft is None or to_ft - start_ft > span_ft else to_ft - start_ft
        if last - first == span_ft > 0:
            kept.append(span)
        elif first < last:
            sign = 1 if span.to_ft > span.from_ft else -1
            kept.append(Span(span.track, span.from_ft + sign * first, span.from_ft + sign * last))
        start_ft += span_ft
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
    start, end, theirs_start, theirs_end = span.from_ft, span.to_ft, other.from_ft, other.to_ft
    if end < start:  # Mirrored, so that the span runs forward.
        start, end, theirs_start, theirs_end = -start, -end, -theirs_start, -theirs_end
    if theirs_end < theirs_start:
        theirs_start, theirs_end = theirs_end, theirs_start
    low = theirs_start if theirs_start > start else start
    high = theirs_end if theirs_end < end else end
    return (low - start, high - start) if low < high else None


def overlaps(extent: Extent, others: Iterable[Span]) -> list[Interval]:
    """The stretches of an extent that any of the other spans cover, nearest first."""
    others, found, start_ft = tuple(others), [], 0
    for span in extent:
        for other in others:
            if other.track == span.track and (part := shared(span, other)):
                found.append((start_ft + part[0], start_ft + part[1]))
        start_ft += abs(span.to_ft - span.from_ft)
    return merge(found) if len(found) > 1 else found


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
