import pytest

from support import SIDING
from support.office import Office

COPIES = 32


@pytest.fixture(scope="session")
def shared_office(tmp_path_factory):
    """One office with many copies of the example territory, so that each test has its own."""
    folder = tmp_path_factory.mktemp("office")
    names, arguments = (
        [f"t{n}" for n in range(COPIES)],
        ["--territory", SIDING, "--territory", SIDING.with_name("dark.yaml")],
    )
    for name in names:
        (folder / f"{name}.yaml").write_text(
            SIDING.read_text().replace("id: siding", f"id: {name}")
        )
        arguments += ["--territory", folder / f"{name}.yaml"]
    with Office(folder / "data", *arguments) as office:
        office.unused = names
        yield office


@pytest.fixture
def office(shared_office):
    yield shared_office
    shared_office.close_clients()


@pytest.fixture
def territory(office):
    return office.unused.pop()


@pytest.fixture
def cad(office, territory):
    return office.rest("dispatcher", territory)


@pytest.fixture
def field(office, territory):
    return office.field(territory).start_wayside()
