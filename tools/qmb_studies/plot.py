"""Separation against circuit length, for one class of train at one speed."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from qmb_studies.formulas import Case
from qmb_studies.measure import METHODS, Measured, formula_mi

NAMES = {
    "basic_qmb": "Basic QMB",
    "advanced_qmb": "Advanced QMB",
    "vbtc": "Virtual blocks",
    "full_moving_block": "Full moving block",
}
LINES = ("-", "--", "-.", ":")
MARKERS = "os^D"


def plot(case: Case, measured: Mapping[Measured, float | None], path: Path) -> None:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    lengths_mi = [max(5, 1.2 * case.circuit_mi) * n / 200 for n in range(10, 201)]
    for method, line, marker in zip(METHODS, LINES, MARKERS, strict=True):
        gaps_mi = [formula_mi(replace(case, circuit_mi=each), method) for each in lengths_mi]
        (drawn,) = axes.plot(lengths_mi, gaps_mi, line, label=NAMES[method])
        if (gap_mi := measured.get(method)) is not None:
            label = f"{NAMES[method]}, measured"
            axes.plot(case.circuit_mi, gap_mi, marker, color=drawn.get_color(), label=label)
    axes.axvline(case.circuit_mi, color="0.8", zorder=0)
    axes.set_title(f"{case.train_class.capitalize()} trains at {case.speed_mph:g} mph")
    axes.set(xlabel="Track circuit length (miles)", ylabel="Rear-to-head separation (miles)")
    axes.set_ylim(bottom=0)
    axes.legend(fontsize="small")
    figure.savefig(path, dpi=130)
