"""`qmb status`"""

from typing import Any

import typer

from qmb_cli.api import Api, ApiUrl
from qmb_cli.options import DEFAULT_FOLDER, DataFolder
from qmb_cli.output import AsJson, console, print_json, table
from qmb_cli.times import local_time
from qmb_client import OfficeError

MAX_NAMED = 8


def status(
    folder: DataFolder = DEFAULT_FOLDER, url: ApiUrl = None, as_json: AsJson = False
) -> None:
    """Show each service's health and writer, the silent devices, and the open alarms."""
    api, out = Api(folder, url), console(stderr=as_json)
    office = api.call("GET", "/v1/status")
    territories = {each["id"]: _about(api, each["id"]) for each in api.items("/v1/territories")}
    out.print(
        "The office is ready." if office["ready"] else "The office is NOT ready.", style="bold"
    )
    out.print(
        table(("Service", "Health", "Copies", "Writer"), map(_service_row, office["services"]))
    )
    for id, about in territories.items():
        out.print(f"\n{id}", style="bold")
        for name, key in (("WIUs", "silent_wius"), ("trains", "silent_trains")):
            out.print(f"Silent {name}: {'unknown' if about[key] is None else _few(about[key])}")
        rows = [_alarm_row(each) for each in about["alarms"]]
        out.print(table(("Alarm", "Since", "Kind", ""), rows) if rows else "Alarms: none")
    if as_json:
        print_json({**office, "territories": territories})
    raise typer.Exit(0 if office["ready"] else 1)


def _about(api: Api, id: str) -> dict[str, Any]:
    def silent(path: str, is_heard: str) -> list[str] | None:
        try:
            return [
                each["id"] for each in api.items(api.territory(id) + path) if not each[is_heard]
            ]
        except OfficeError:  # The alarms will say which service is away.
            return None

    return {
        "silent_wius": silent("/wius", "fresh"),
        "silent_trains": silent("/trains", "communicating"),
        "alarms": api.items(f"{api.territory(id)}/alarms"),
    }


def _service_row(service: Any) -> tuple[object, ...]:
    writers = (f"{each['process']} ({_few(each['territories'])})" for each in service["writers"])
    health = "; ".join(service["troubles"][:MAX_NAMED]) or "working"
    return service["service"], health, service["copies"], "\n".join(writers) or "none"


def _alarm_row(alarm: Any) -> tuple[object, ...]:
    detail = alarm["detail"] + (" (acknowledged)" if alarm["acknowledged"] else "")
    return alarm["id"], local_time(alarm["raised_at_ms"]), alarm["kind"], detail


def _few(ids: list[str]) -> str:
    more = f" and {len(ids) - MAX_NAMED} more" if ids[MAX_NAMED:] else ""
    return ", ".join(ids[:MAX_NAMED]) + more or "none"
