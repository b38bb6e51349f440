"""`qmb audit`"""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.options import DEFAULT_FOLDER, DatabaseUrl, DataFolder
from qmb_cli.output import AsJson, console, print_json

MAX_SHOWN = 50


def audit(
    folder: DataFolder = DEFAULT_FOLDER,
    database_url: DatabaseUrl = None,
    archive: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            exists=True,
            dir_okay=False,
            help="One that the office has dropped. May repeat.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the journal's chain, replay it through the safety checker, and compare the tables."""
    from qmb_cli.office.database import on_database
    from qmb_cli.records.audit import run_audit

    files = [path.read_bytes() for path in archive or ()]
    found = on_database(folder, database_url, partial(run_audit, files=files))
    out = console(stderr=as_json)
    for fault in found.faults[:MAX_SHOWN]:
        out.print(fault, style="red")
    if len(found.faults) > MAX_SHOWN:
        out.print(f"and {len(found.faults) - MAX_SHOWN:,} more; --json lists them all.")
    if found.entries_not_seen:
        out.print(
            f"{found.entries_not_seen:,} archived entries were not seen. Give --archive FILE."
        )
    verdict = "The audit FAILED" if found.faults else "The audit passed"
    out.print(
        f"{verdict}: {found.entries:,} entries in {len(found.chains)} chains,"
        f" with {len(found.faults):,} faults."
    )
    if as_json:
        print_json({"passed": not found.faults, **asdict(found)})
    raise typer.Exit(1 if found.faults else 0)
