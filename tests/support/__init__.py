from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SIDING = ROOT / "examples" / "siding.yaml"
DATA = ROOT / "tests" / "data"

rule = pytest.mark.rule

pytest.register_assert_rewrite("support.railroad", "support.office", "support.traffic")
