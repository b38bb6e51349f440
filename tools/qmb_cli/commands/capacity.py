"""`qmb capacity`"""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from qmb_cli.errors import CannotRun
from qmb_cli.output import AsJson, console, print_json
from qmb_rail.values import TrainClass
from qmb_studies import formulas
from qmb_studies.formulas import Case, Delays

PLOT_FORMATS = (".png", ".svg", ".pdf")


def _finite(value: float | None) -> float | None:
    if value is not None and not isfinite(value):
        raise typer.BadParameter("it must be a number")
    return value


def _number(help: str, least: float, most: float) -> Any:
    return typer.Option(help=help, min=least, max=most, callback=_finite)


def capacity(
    train_class: Annotated[TrainClass, typer.Option("--class")] = "freight",
    speed_mph: Annotated[float, _number("Of both trains.", 1, 200)] = 60,
    circuit_mi: Annotated[float, _number("Each track circuit's length.", 0.05, 20)] = 2.5,
    braking_mph_per_h: Annotated[
        float | None, _number("In place of the class's.", 100, 20_000)
    ] = None,
    train_mi: Annotated[float | None, _number("In place of the class's.", 0.01, 5)] = None,
    qmb_delay_s: Annotated[
        float, _number("From a rear's position to the follower's extension.", 0, 600)
    ] = Delays.qmb_s,
    rollup_s: Annotated[
        float, _number("The part of that spent waiting for a rollup.", 0, 600)
    ] = Delays.rollup_s,
    circuit_delay_s: Annotated[
        float, _number("For a circuit to clear and be reported.", 0, 600)
    ] = Delays.circuit_s,
    signal_delay_s: Annotated[
        float, _number("The same, for the headways.", 0, 600)
    ] = Delays.signal_s,
    warning_s: Annotated[
        float, _number("The crew's warning, for the headways.", 0, 600)
    ] = Delays.warning_s,
    measure: Annotated[
        bool, typer.Option("--measure", help="Also find the separations by simulation.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw them, as PNG, SVG or PDF.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how closely trains can follow, by the FRA's formulas."""
    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise CannotRun(f"--plot needs a file name that ends in {', '.join(PLOT_FORMATS)}.")
    case = formulas.usual(train_class, speed_mph, circuit_mi)
    case = replace(
        case,
        braking_mph_per_h=braking_mph_per_h or case.braking_mph_per_h,
        train_mi=train_mi or case.train_mi,
        delays=Delays(qmb_delay_s, rollup_s, circuit_delay_s, signal_delay_s, warning_s),
    )
    document: dict[str, Any] = {
        "class": train_class,
        "speed_mph": speed_mph,
        "circuit_mi": circuit_mi,
        "separation_mi": _rounded(formulas.separation_mi(case)),
        "headway_mi": _rounded(formulas.headway_mi(case)),
    }
    out = console(stderr=as_json)
    out.print(
        f"{train_class.capitalize()} trains, {speed_mph:g} mph, {circuit_mi:g}-mile circuits\n"
    )
    out.print(_table("Rear to head", miles=document["separation_mi"]))
    out.print(_table("Head to head", miles=document["headway_mi"]))
    if measure:
        with console(stderr=True).status("Measuring..."):
            document |= _measure(case)
        out.print(
            _table("Rear to head", formula=document["formula_mi"], measured=document["measured_mi"])
        )
    if plot:
        _draw(case, document.get("measured_mi", {}), plot)
    if as_json:
        print_json(document)


def _measure(case: Case) -> dict[str, Any]:
    from qmb_studies.measure import METHODS, formula_mi, measured_mi

    return {
        "formula_mi": _rounded({method: formula_mi(case, method) for method in METHODS}),
        "measured_mi": _rounded({method: measured_mi(case, method) for method in METHODS}),
    }


def _draw(case: Case, measured: Any, path: Path) -> None:
    from qmb_studies.plot import plot

    try:
        plot(case, measured, path)
    except OSError as error:
        raise CannotRun(f"{path} cannot be written: {error.strerror}.") from None


def _rounded(miles: Mapping[Any, float | None]) -> dict[str, float | None]:
    return {method: None if each is None else round(each, 4) for method, each in miles.items()}


def _table(title: str, **columns: Mapping[str, float | None]) -> Table:
    table = Table(box=None, pad_edge=False, caption=" ")
    table.add_column(title, min_width=24)
    for name in columns:
        table.add_column(name, justify="right")
    for method in next(iter(columns.values())):
        cells = (column[method] for column in columns.values())
        table.add_row(method, *("none" if each is None else f"{each:.2f}" for each in cells))
    return table
