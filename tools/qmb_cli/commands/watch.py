"""`qmb watch`"""

import json
import time
from typing import Annotated, Any

import typer
from pydantic import TypeAdapter, ValidationError

from qmb_cli.api import Api, ApiUrl, TerritoryId, segment
from qmb_cli.options import DEFAULT_FOLDER, DataFolder
from qmb_cli.output import console, printable
from qmb_cli.stopping import Stop
from qmb_cli.times import local_time
from qmb_client import OfficeError
from qmb_protocol.operations import Party
from qmb_rail import extents
from qmb_rail.values import Extent, Location

POLL_S = 0.25
_PLACES: TypeAdapter[Extent | Location] = TypeAdapter(Extent | Location)


def watch(
    device: Annotated[Party, typer.Argument(help="train or wiu")],
    id: str,
    territory: TerritoryId = None,
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
    statuses: Annotated[bool, typer.Option(help="Show the statuses relayed to a train.")] = False,
) -> None:
    """Show a device's messages as the office sees them, and why any is dropped."""
    stop, api, out = Stop(), Api(folder, url), console(stderr=False)
    here = api.territory(territory)
    path, topic = (
        f"{here}/traffic/{device}/{segment(id)}",
        f"qmb/v1/{here.split('/')[-1]}/{device}/{id}",
    )
    cursor = api.call("GET", path)["next"]
    out.print(f"Watching {topic}/#. If nothing comes up, check the topic and the broker's login.")
    while not stop.requested:
        time.sleep(POLL_S)
        try:
            page = api.call("GET", path, cursor=cursor)
        except OfficeError as error:
            if error.status != 503:
                raise
            out.print(printable(error.detail), style="yellow")
            time.sleep(1)
            continue
        cursor = page["next"]
        for each in (each for each in page["items"] if statuses or each["channel"] != "wsm"):
            out.print(
                f"{local_time(each['at_ms'])[11:]} {each['channel']:4} {_words(each['text'])}"
            )
            if each["dropped"]:
                why = printable(each["why_dropped"])
                out.print(f"{'':14}DROPPED, {each['dropped']}: {why}", style="bold red")


def _words(payload: str) -> str:
    try:
        fields = dict(json.loads(payload.partition("\n")[0]))
    except (ValueError, TypeError, RecursionError):
        return printable(payload[:300])
    kind = fields.pop("type", "?")
    said = (f"{name}={_value(each)}" for name, each in fields.items() if each not in ([], {}, None))
    return printable(f"{kind} {' '.join(said)}")


def _value(value: Any) -> str:
    try:
        place = _PLACES.validate_python(value)
    except ValidationError:
        return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    return f"[{extents.describe(place) if isinstance(place, tuple) else place}]"
