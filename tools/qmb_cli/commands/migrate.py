"""`qmb migrate`"""

import os
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qmb_cli.errors import CannotRun
from qmb_cli.options import DatabaseUrl
from qmb_cli.output import console
from qmb_rail.territory_file import load_territory

if TYPE_CHECKING:
    from qmb_protocol.operations import Role

SHORTEST_TOKEN = 32
SERVER_WAIT_S = 10


def migrate(
    database_url: DatabaseUrl = None,
    territory: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A territory to store. May repeat.")
    ] = None,
) -> None:
    """Bring your own database up to date. QMB_ADMIN_TOKEN, if set, becomes the admin's token."""
    from qmb_cli.office import database
    from qmb_cli.office.preparation import bring_up_to_date

    token = os.environ.get("QMB_ADMIN_TOKEN")
    if not database_url:
        raise CannotRun("Give --database-url, or set QMB_DATABASE_URL.")
    if token is not None and len(token) < SHORTEST_TOKEN:
        raise CannotRun(f"QMB_ADMIN_TOKEN must be random, and {SHORTEST_TOKEN} characters or more.")
    tokens: dict[Role, str] = {"admin": token} if token else {}
    territories = [load_territory(path) for path in territory or ()]
    work = partial(bring_up_to_date, territories=territories, tokens=tokens, actor="qmb migrate")
    deadline = time.monotonic() + SERVER_WAIT_S
    ids = database.run(database_url, work, lambda: time.monotonic() < deadline, as_of_now=False)
    console(stderr=False).print(
        f"The database is up to date. Territories: {', '.join(ids) or 'none'}."
    )
