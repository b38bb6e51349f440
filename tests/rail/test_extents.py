from hypothesis import given
from hypothesis import strategies as st

from qmb_rail import extents
from qmb_rail.values import Span
from support import rule
from support.layouts import extent

spans = st.builds(Span, st.sampled_from("AB"), st.integers(0, 12), st.integers(0, 12))
paths = st.lists(spans, max_size=4).map(extents.join)


def each_foot(path):
    return [
        (span.track, foot)
        for span in path
        for foot in sorted(range(span.low_ft, span.high_ft), reverse=not span.forward)
    ]


@rule("T1")
def test_extents_that_only_touch_do_not_overlap():
    assert extents.overlaps(extent("M 0→100"), extent("M 200→100")) == []
    assert extents.overlaps(extent("M 0→100"), extent("M 200→99")) == [(99, 100)]


def test_joining_makes_each_span_as_long_as_it_can_be():
    joined = extents.join(extent("M 0→5, M 5→5"), extent("M 5→9, M 9→7, N 0→0"))
    assert joined == extent("M 0→9, M 9→7")


@rule("T1")
@given(paths, st.integers(0, 30), st.integers(0, 30))
def test_a_cut_keeps_exactly_the_feet_between_its_ends(path, start, end):
    assert each_foot(extents.cut(path, start, end)) == each_foot(path)[start:end]


@rule("T1")
@given(paths, paths)
def test_overlaps_and_gaps_agree_with_counting_feet(path, other):
    def covered(intervals):
        return [foot for start, end in intervals for foot in range(start, end)]

    theirs = set(each_foot(other))
    feet = list(enumerate(each_foot(path)))
    assert covered(extents.overlaps(path, other)) == [n for n, foot in feet if foot in theirs]
    assert covered(extents.gaps(path, other)) == [n for n, foot in feet if foot not in theirs]


@given(paths)
def test_the_first_repeat_is_the_first_foot_seen_twice(path):
    feet = each_foot(path)
    repeats = [n for n, foot in enumerate(feet) if foot in feet[:n]]
    assert extents.first_repeat_ft(path) == min(repeats, default=None)
