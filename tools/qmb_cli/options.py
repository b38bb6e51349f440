"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.errors import CannotRun
from qmb_runtime.bus import Broker

DEFAULT_FOLDER = Path("qmb-data")
DataFolder = Annotated[
    Path, typer.Option("--dir", metavar="DIR", help="Where the office keeps its data.")
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(envvar="QMB_DATABASE_URL", metavar="URL", help="Use this PostgreSQL."),
]


def broker_at(option: str, address: str | None) -> Broker | None:
    try:
        return Broker.parse(address) if address else None
    except ValueError:
        raise CannotRun(f"{option} should look like mqtt://user:password@host:1883.") from None
