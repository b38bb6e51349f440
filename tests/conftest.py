import pytest
from hypothesis import HealthCheck, settings

from support.layouts import siding
from support.railroad import Railroad

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def railroad():
    """The example territory, with both switches normal and every circuit long since clear."""
    return Railroad(siding())
