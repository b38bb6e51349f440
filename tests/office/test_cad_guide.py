import pytest

from support.guide import SECTIONS, Reader


@pytest.mark.parametrize("title", SECTIONS)
def test_the_guides_examples_run_as_shown(office, territory, title):
    assert Reader(office, territory, SECTIONS[title]).calls
