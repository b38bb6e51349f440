"""`qmb journal`"""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.api import Api, ApiUrl, TerritoryId
from qmb_cli.errors import CannotRun
from qmb_cli.options import DEFAULT_FOLDER, DataFolder
from qmb_cli.output import AsJson, console, show, table
from qmb_cli.times import local_time, time_ms
from qmb_client import OfficeError

Time = Annotated[int | None, typer.Option(parser=time_ms, metavar="TIME")]

journal = typer.Typer(help="Search, export and archive the journal.")


@journal.command()
def search(
    train: str | None = None,
    place: Annotated[
        str | None, typer.Option(help="A track, switch, circuit or control point.")
    ] = None,
    milepost: float | None = None,
    kind: Annotated[str | None, typer.Option(help="Such as alarm_raised.")] = None,
    since: Time = None,
    until: Time = None,
    last: Annotated[int, typer.Option(min=1, max=10_000, help="How many to show.")] = 50,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save all that match.")] = None,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
    as_json: AsJson = False,
) -> None:
    """Show the newest entries that match, or save them all as CSV."""
    api = Api(folder, url)
    path = f"{api.territory(territory)}/journal"
    wanted = {"train": train, "place": place, "milepost": milepost, "kind": kind}
    wanted |= {"from_ms": since, "to_ms": until}
    if csv:
        api.download(f"{path}/csv", csv, **wanted)
        return show(f"Saved in {csv}.", {"file": str(csv)}, as_json)
    page = api.call("GET", path, newest_first=True, limit=last, **wanted)
    items = page["items"][::-1]
    rows = ((local_time(e["at_ms"]), e["kind"], e["subject"], e["actor"], e["why"]) for e in items)
    if page["next"]:
        console(stderr=True).print(f"These are the last {last}. --last and --csv give more.")
    return show(table(("Time", "What", "Of", "Who", "Why"), rows), {"items": items}, as_json)


@journal.command()
def archive(
    before: Annotated[int, typer.Option(parser=time_ms, metavar="TIME")],
    to: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            exists=True,
            file_okay=False,
            help="Move the archives out of the database, into this folder.",
        ),
    ] = None,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
) -> None:
    """Compress the entries from before a time. The chains go on, and can still be audited."""
    api, out = Api(folder, url), console(stderr=False)
    here = api.territory(territory)
    path, count = f"{here}/journal/archives", 0
    try:
        while True:
            count += api.call("POST", path, {"before_ms": before})["entries"]
    except OfficeError as error:
        if error.code != "nothing_to_archive":
            raise
    out.print(f"{count:,} entries were archived.")
    for each in [each for each in api.items(path) if each["kept"]] if to else ():
        assert to
        file = to / f"{here.split('/')[-1]}-{each['number']:05}-{each['sha256'][:8]}.jsonl.gz"
        api.download(f"{path}/{each['number']}", file)
        if hashlib.sha256(file.read_bytes()).hexdigest() != each["sha256"]:
            raise CannotRun(f"{file} does not match its hash, so the office has kept its copy.")
        api.call("DELETE", f"{path}/{each['number']}")
        out.print(f"Moved to {file}.")
