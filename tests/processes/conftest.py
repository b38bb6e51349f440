from contextlib import ExitStack

import pytest

from support import SIDING
from support.mosquitto import Mosquitto
from support.office import Office


@pytest.fixture(params=["nats", "mosquitto"])
def start_office(request, tmp_path):
    """Starts an office of the test's own, on each broker in turn."""
    with ExitStack() as stack:
        mosquitto, given = None, []
        if request.param == "mosquitto":
            mosquitto = stack.enter_context(Mosquitto(tmp_path))
            given = [
                "--broker",
                mosquitto.urls["office"],
                "--field-broker",
                mosquitto.urls["field"],
            ]

        def start(*arguments, name="data", territory=SIDING):
            office = Office(tmp_path / name, "--territory", territory, *given, *arguments)
            office.mosquitto = mosquitto
            return stack.enter_context(office)

        yield start
