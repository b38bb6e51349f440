"""`qmb backup` and `qmb restore`"""

from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.options import DEFAULT_FOLDER, DatabaseUrl, DataFolder
from qmb_cli.output import console


def backup(
    file: Annotated[Path, typer.Argument(help="A new file. It will hold the office's secrets.")],
    folder: DataFolder = DEFAULT_FOLDER,
    database_url: DatabaseUrl = None,
) -> None:
    """Save an office as it is at one moment, whether or not it is running."""
    from qmb_cli.records.backup import write_backup

    territories = write_backup(file, folder, database_url)
    console(stderr=False).print(f"{', '.join(territories)} saved in {file}. Keep it secret.")


def restore(
    file: Annotated[Path, typer.Argument(help="From qmb backup.")],
    folder: DataFolder = DEFAULT_FOLDER,
    database_url: DatabaseUrl = None,
) -> None:
    """Make a new data folder from a backup. The office then waits to be told where trains are."""
    from qmb_cli.records.backup import restore_backup

    territories = restore_backup(file, folder, database_url)
    console(stderr=False).print(
        f"{', '.join(territories)} restored in {folder}. Make sure that the old office has stopped,"
        " and start this one with qmb up.\nIt will grant, throw and release nothing until its"
        " trains are confirmed: see GET /v1/territories/{territory}/recovery."
    )
