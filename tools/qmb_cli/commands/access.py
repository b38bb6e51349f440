"""`qmb token` and `qmb key`"""

from typing import Annotated

import typer

from qmb_cli.api import Api, ApiUrl, TerritoryId, segment
from qmb_cli.options import DEFAULT_FOLDER, DataFolder
from qmb_cli.output import AsJson, console, print_json, show, table
from qmb_protocol.operations import Party, Role

Device = Annotated[Party, typer.Argument(help="train or wiu")]

token = typer.Typer(help="Create, list and revoke REST tokens.")
key = typer.Typer(help="Show, rotate and revoke a device's key.")


@token.command("create")
def create_token(
    name: str,
    role: Annotated[Role, typer.Option()] = "viewer",
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
    as_json: AsJson = False,
) -> None:
    """Print a new token. It cannot be shown again."""
    issued = Api(folder, url).call("POST", "/v1/tokens", {"name": name, "role": role})
    print_json(issued) if as_json else print(issued["token"])


@token.command("list")
def list_tokens(
    folder: DataFolder = DEFAULT_FOLDER, url: ApiUrl = None, as_json: AsJson = False
) -> None:
    """List the tokens' names and roles."""
    items = Api(folder, url).items("/v1/tokens")
    rows = ((each["name"], each["role"], "revoked" * each["revoked"]) for each in items)
    show(table(("Name", "Role", ""), rows), {"items": items}, as_json)


@token.command("revoke")
def revoke_token(name: str, folder: DataFolder = DEFAULT_FOLDER, url: ApiUrl = None) -> None:
    """End a token, at once and for good."""
    Api(folder, url).call("DELETE", f"/v1/tokens/{segment(name)}")
    console(stderr=False).print(f"The token {name} is revoked.")


@key.command("show")
def show_key(
    device: Device,
    id: str,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
) -> None:
    """Print a device's key, in hex."""
    api = Api(folder, url)
    print(api.call("GET", f"{api.territory(territory)}/keys/{device}/{segment(id)}")["key"])


@key.command("rotate")
def rotate_key(
    device: Device,
    id: str,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
) -> None:
    """Print a device's new key. The old one stops working at once."""
    api = Api(folder, url)
    print(api.call("POST", f"{api.territory(territory)}/keys/{device}/{segment(id)}/rotate")["key"])


@key.command("revoke")
def revoke_key(
    device: Device,
    id: str,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
) -> None:
    """Cut a device off until its key is rotated."""
    api = Api(folder, url)
    api.call("DELETE", f"{api.territory(territory)}/keys/{device}/{segment(id)}")
    console(stderr=False).print(f"The office no longer hears or speaks to {device} {id}.")
