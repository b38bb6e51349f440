"""`qmb import`"""

import re
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.errors import CannotRun
from qmb_cli.files import whole_file
from qmb_cli.output import AsJson, show
from qmb_rail.values import ID_PATTERN


def import_layout(
    file: Annotated[Path, typer.Argument(help="ALTRIOS YAML, OpenStreetMap XML or PBF, RailJSON.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="What to write.")],
    id: Annotated[
        str | None, typer.Option(help="The territory's. By default, the file's name.")
    ] = None,
    clearance_ft: Annotated[
        int, typer.Option(min=1, max=2000, help="How far each switch's zone reaches.")
    ] = 150,
    attribution: Annotated[str, typer.Option(help="Credit that the source does not state.")] = "",
    locations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="ALTRIOS locations, to be boundaries.")
    ] = None,
    railway: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="OpenStreetMap's railway=KIND, if not rail. May repeat."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Convert a track layout to a territory file, and say what was kept, assumed and left out."""
    from qmb_import.layouts.conversion import Options, convert
    from qmb_import.layouts.writing import account_lines, territory_text

    if id is not None and not re.fullmatch(ID_PATTERN, id):
        raise CannotRun(f"--id {id!r} is not an id: 1 to 64 of A-Z a-z 0-9 _ -")
    if output.exists() and any(e and e.exists() and output.samefile(e) for e in (file, locations)):
        raise CannotRun(f"{output} is a file to be read, and would be lost. Give another name.")
    made = convert(file, Options(id, clearance_ft, attribution, locations, railway or ["rail"]))
    with whole_file(output) as written:
        written.write(territory_text(made).encode())
    layout = made.layout
    counts = {
        key: len(getattr(layout, key)) for key in ("tracks", "switches", "diamonds", "boundaries")
    }
    lines = [
        f"{file}: {made.format}. {layout.attribution}",
        *account_lines(made),
        f"Wrote {output}. {', '.join(f'{key}: {n:,}' for key, n in counts.items()).capitalize()}.",
    ]
    document = {"id": layout.id, "format": made.format, "attribution": layout.attribution}
    length_ft = sum(track.length_ft for track in layout.tracks)
    show("\n".join(lines), {**document, **counts, "length_ft": length_ft, **made.account}, as_json)
