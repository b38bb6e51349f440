"""`qmb territory` and `qmb grants`"""

from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.api import Api, ApiUrl, TerritoryId
from qmb_cli.options import DEFAULT_FOLDER, DataFolder
from qmb_cli.output import AsJson, console, show, table
from qmb_rail.territory_file import load_territory

Reason = Annotated[str, typer.Option(help="For the journal, and the dispatcher.")]

territory = typer.Typer(help="List territories, and load one into a running office.")
grants = typer.Typer(help="Stop and resume new grants in a territory.")


@territory.command("list")
def list_territories(
    folder: DataFolder = DEFAULT_FOLDER, url: ApiUrl = None, as_json: AsJson = False
) -> None:
    """List the territories and their versions."""
    items = Api(folder, url).items("/v1/territories")
    rows = ((each["id"], each["version"], each["method"], each["name"]) for each in items)
    show(table(("Id", "Version", "Method", "Name"), rows), {"items": items}, as_json)


@territory.command("load")
def load(
    file: Path, folder: DataFolder = DEFAULT_FOLDER, url: ApiUrl = None, as_json: AsJson = False
) -> None:
    """Load a territory, or a new version that changes no track in use."""
    layout, api = load_territory(file).layout, Api(folder, url)
    loaded = api.call("PUT", api.territory(layout.id), layout.model_dump(mode="json"))
    state = "now at" if loaded["changed"] else "unchanged, at"
    show(f"{layout.id} is {state} version {loaded['version']}.", loaded, as_json)


@grants.command()
def stop(
    reason: Reason,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
) -> None:
    """Let no PTCEA grow. Trains keep what they have, and stop at its end."""
    api = Api(folder, url)
    api.call("POST", f"{api.territory(territory)}/grants/stop", {"reason": reason})
    console(stderr=False).print("New grants are stopped. qmb grants resume starts them again.")


@grants.command()
def resume(
    reason: Reason = "The operator resumed grants.",
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
) -> None:
    """Let PTCEAs follow their routes again."""
    api = Api(folder, url)
    api.call("POST", f"{api.territory(territory)}/grants/resume", {"reason": reason})
    console(stderr=False).print("Grants are resumed.")
