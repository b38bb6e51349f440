import pytest

from qmb_rail.changes import Changes
from support import layouts
from support.layouts import extent


def changed(section, id, **changes):
    items = layouts.siding().layout.model_dump()[section]
    return layouts.siding(**{section: [e | changes if e["id"] == id else e for e in items]})


@pytest.mark.parametrize(
    ("new", "touched", "untouched"),
    [
        (changed("tracks", "M3", speed_mph=40), "M3 9000→9001", "M2 0→10560"),
        (changed("switches", "SW1", clearance_ft=400), "M1 20720→20721", "M1 0→20720"),
        (changed("circuits", "C1", tx_threshold_a=1), "M1 0→1", "M1 10560→21120"),
        (layouts.siding(boundaries=["WEST"]), "M3 21119→21120", "M3 0→21119"),
        (layouts.siding(method="basic_qmb"), "S1 500→501", ""),
    ],
)
def test_a_change_touches_only_the_track_that_it_bears_on(new, touched, untouched):
    changes = Changes(layouts.siding(), new)
    assert [*changes.along(*extent(touched))]
    assert [each for span in extent(untouched) for each in changes.along(span)] == []


def test_names_and_mileposts_touch_nothing():
    assert Changes(layouts.siding(), changed("tracks", "M1", name="Up", milepost=7)).spans == {}
