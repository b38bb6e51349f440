"""`qmb bench`"""

import os
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from qmb_cli.errors import CannotRun
from qmb_cli.output import AsJson, console, show, table
from qmb_cli.runs import seconds_in

LONGEST_S = 4 * 3600  # The trains would come to the end of the line.


def bench(
    territories: Annotated[
        int, typer.Option(min=1, max=1000, help="Each has 110 WIUs and 15 trains.")
    ] = 100,
    for_s: Annotated[
        int | None,
        typer.Option(
            "--for", parser=seconds_in, metavar="1m", help="How long the steady load lasts."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure real services, idle and under a Class I railroad's load. It takes a few minutes."""
    from qmb_cli.bench import trials

    if for_s and for_s > LONGEST_S:
        raise CannotRun("--for can be 4h at most.")
    tell = console(stderr=True).print
    figures: dict[str, Any] = {"cores": len(os.sched_getaffinity(0))}
    for name, words, trial in (
        ("floor", "the floor", trials.the_floor),
        ("idle", "one territory", lambda: trials.idle(1)),
        ("ten_times", "one with ten times the trains and track", lambda: trials.idle(10)),
        ("load", f"{territories} at once", lambda: trials.under_load(territories, for_s or 60)),
    ):
        tell(f"Measuring {words}...")
        figures[name] = trial()
    floor, idle, large, load = (figures[key] for key in ("floor", "idle", "ten_times", "load"))
    figures["ratios"] = {
        "idle_to_floor": _ratio(idle["median_ms"], floor["median_ms"]),
        "rate_to_floor": _ratio(load["most_rollups_per_s"], floor["most_per_s"]),
        "ten_times_median": _ratio(large["median_ms"], idle["median_ms"]),
        "ten_times_processor": _ratio(large["processor_ms"], idle["processor_ms"]),
    }
    show(table(("Measure", "Result"), _rows(**figures)), figures, as_json)


def _ratio(one: float, other: float) -> float | None:
    return round(one / other, 3) if other > 0 else None


def _rows(
    cores: int, floor: Any, idle: Any, ten_times: Any, load: Any, ratios: Any
) -> Iterator[tuple[str, str]]:
    def times(of: Any) -> str:
        spread = f"median {of['median_ms']}, p99 {of['p99_ms']}, worst {of['worst_ms']} ms"
        return f"{spread}, of {of['count']:,}" + (f"; {of['lost']} lost" if of["lost"] else "")

    def listed(values: dict[str, Any]) -> str:
        return ", ".join(f"{name} {value}" for name, value in values.items()) or "none"

    yield "The floor", f"{times(floor)}; at most {floor['most_per_s']:,} a second"
    yield "Rollup to extension, idle", f"{times(idle)}; {ratios['idle_to_floor']} times the floor"
    yield (
        "With ten times the trains",
        f"{times(ten_times)}; {ratios['ten_times_median']} times that",
    )
    yield (
        "Processor for a rollup",
        f"{idle['processor_ms']} ms, and then {ten_times['processor_ms']}",
    )
    yield "The load", listed({key: load[key] for key in ("territories", "wius", "trains", "for_s")})
    yield "Rollup to extension", times(load["extension"])
    yield "The floor, meanwhile", times(load["floor"])
    yield "Broken rail to restriction", times(load["restriction"])
    yield "CAD's calls", listed(load["calls"])
    yield "Alarms and stale statuses", listed(load["troubles"])
    yield f"Cores in use, of {cores}", listed(load["cores"])
    yield "Cores withheld by the host", str(load["stolen_cores"])
    yield "Five services' memory, MB", ", ".join(map(str, load["memory_mb"]))
    yield "Live tables, MB", ", ".join(map(str, load["live_tables_mb"]))
    yield (
        "Most rollups a second",
        f"{load['most_rollups_per_s']}; {ratios['rate_to_floor']} of the floor's",
    )
    yield (
        "Restart, seconds",
        f"{listed(load['restart_s'])}; {load['journal_entries']:,} in the journal",
    )
