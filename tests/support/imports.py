"""Importing a layout, and asking where trains can go on it."""

from qmb_import.layouts.conversion import Options, convert
from qmb_import.layouts.writing import territory_text
from qmb_rail.paths import find_path
from qmb_rail.territory_file import load_territory
from qmb_rail.values import Outside
from support import DATA, ROOT

VALLEY = ROOT / "examples" / "valley.osm"
NETWORK = DATA / "layouts" / "network.yaml"
INFRA = DATA / "layouts" / "infra.json"


def imported(folder, source, **options):
    """The territory as it loads from the file that was written, and the importer's account."""
    if isinstance(source, str):
        (folder / "source").write_text(source)
        source = folder / "source"
    made = convert(source, Options(**options))
    (folder / "made.yaml").write_text(territory_text(made))
    territory = load_territory(folder / "made.yaml")
    assert territory.layout == made.layout
    return territory, {heading: "\n".join(lines) for heading, lines in made.account.items()}


def runs(territory):
    """Each pair of boundaries that a train can run between."""
    graph = territory.graph
    return {
        f"{entry} {exit}"
        for entry in graph.boundaries
        for exit in graph.boundaries
        if entry < exit and find_path(graph, graph.entrance(entry), Outside(exit))
    }
