"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_FOLDER = Path("qmb-data")
DataFolder = Annotated[
    Path, typer.Option("--dir", metavar="DIR", help="Where the office keeps its data.")
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(envvar="QMB_DATABASE_URL", metavar="URL", help="Use this PostgreSQL."),
]
