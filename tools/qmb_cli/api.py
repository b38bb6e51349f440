"""A running office's REST API, for the operators' commands."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from qmb_cli.errors import CannotRun
from qmb_cli.files import whole_file
from qmb_client.rest import checked, http_client, reaching
from qmb_rail.values import ID_PATTERN

TerritoryId = Annotated[
    str | None,
    typer.Option("--territory", metavar="ID", help="Needed if the office has more than one."),
]
ApiUrl = Annotated[
    str | None,
    typer.Option(
        "--url", envvar="QMB_API_URL", metavar="URL", help="In place of --dir. Set QMB_TOKEN too."
    ),
]


@dataclass
class Api:
    """The token comes from the environment, since a command line can be read by other users."""

    folder: Path
    url: str | None

    def __post_init__(self) -> None:
        token, self.mqtt = os.environ.get("QMB_TOKEN"), None
        if not self.url:
            connection = _connection(self.folder)
            self.url, token = connection["api_url"], token or connection["tokens"]["admin"]
            self.mqtt = connection["mqtt"]
        if not token:
            raise CannotRun("With --url, put a token in the environment variable QMB_TOKEN.")
        if not self.url.startswith(("http://", "https://")):
            raise CannotRun("--url should look like http://host:8080.")
        self.token, self.http = token, http_client(self.url, token)

    def call(self, method: str, path: str, body: object = None, **params: Any) -> Any:
        given = {name: each for name, each in params.items() if each is not None}
        with reaching():
            return checked(self.http.request(method, path, json=body, params=given)).json()

    def items(self, path: str, **params: Any) -> list[Any]:
        page = self.call("GET", path, **params)
        items = page["items"]
        while page["next"]:
            page = self.call("GET", path, cursor=page["next"], **params)
            items += page["items"]
        return list(items)

    def download(self, path: str, file: Path, **params: Any) -> None:
        given = {name: each for name, each in params.items() if each is not None}
        with (
            whole_file(file) as out,
            reaching(),
            self.http.stream("GET", path, params=given) as got,
        ):
            out.writelines(checked(got).iter_bytes())

    def territory(self, id: str | None) -> str:
        """Its path."""
        if id is None:
            ids = [each["id"] for each in self.items("/v1/territories")]
            if len(ids) != 1:
                raise CannotRun(f"Say which with --territory. The office has: {', '.join(ids)}.")
            (id,) = ids
        return f"/v1/territories/{segment(id)}"


def segment(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        raise CannotRun(f"{text!r} is not an id: 1 to 64 of A-Z a-z 0-9 _ -")
    return text


def _connection(folder: Path) -> Any:
    try:
        return json.loads((folder / "connection.json").read_text())
    except OSError:
        raise CannotRun(f"No office is running in {folder}. Give its --dir, or --url.") from None
