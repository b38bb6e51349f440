"""The entry point. Status 1 is a safety violation, stuck train or failed audit, and 2 bad input."""

import gc
import sys

import typer

from qmb_cli.commands.access import key, token
from qmb_cli.commands.audit import audit
from qmb_cli.commands.backup import backup, restore
from qmb_cli.commands.bench import bench
from qmb_cli.commands.capacity import capacity
from qmb_cli.commands.check import check
from qmb_cli.commands.demo import demo
from qmb_cli.commands.field import field
from qmb_cli.commands.importing import import_layout
from qmb_cli.commands.journal import journal
from qmb_cli.commands.migrate import migrate
from qmb_cli.commands.simulate import simulate
from qmb_cli.commands.status import status
from qmb_cli.commands.territories import grants, territory
from qmb_cli.commands.up import up
from qmb_cli.commands.watch import watch
from qmb_cli.errors import CannotRun
from qmb_cli.output import console
from qmb_client import OfficeError
from qmb_rail.textfile import BadFile

app = typer.Typer(
    help="A back office for Quasi-Moving Block train control. Not certified to move real trains.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo, up, simulate, check):
    app.command()(command)
app.command("import")(import_layout)
for operators in (capacity, bench, field, migrate, status, watch, audit, backup, restore):
    app.command()(operators)
GROUPS = {"territory": territory, "grants": grants, "token": token, "key": key, "journal": journal}
for name, group in GROUPS.items():
    app.add_typer(group, name=name, no_args_is_help=True)


def main() -> None:
    gc.set_threshold(50_000, 50, 100)  # A simulation makes many objects, and few cycles.
    try:
        app()
    except (BadFile, CannotRun, OfficeError) as error:
        console(stderr=True).print(str(error))
        sys.exit(2)
