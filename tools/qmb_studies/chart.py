"""The time-distance chart, as SVG."""

import io
import re
from math import nan

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qmb_studies.corridors import Corridor
from qmb_studies.logbook import Logbook
from qmb_studies.tables import clock

# Told apart by line as well as by colour.
STYLES = {"freight": ("#0072b2", "-"), "expedited": ("#d55e00", "--"), "passenger": ("#222", ":")}


def time_distance(logbook: Logbook, corridor: Corridor) -> str:
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    axes = figure.subplots()
    for trip in logbook.trips:
        hours = [each.at_s / 3600 for each in trip.movements]
        miles = [corridor.mile_of(each.head) for each in trip.movements]
        shown = [(hour, mile) for hour, mile in zip(hours, miles, strict=True) if mile is not None]
        if len(shown) > 1:
            colour, line = STYLES[trip.departure.consist.train_class]
            axes.plot(
                hours, [nan if each is None else each for each in miles], line, c=colour, lw=1.2
            )
            is_rising = shown[-1][1] >= shown[0][1]
            axes.annotate(
                trip.departure.id,
                shown[0],
                xytext=(-5, 3 if is_rising else -3),
                textcoords="offset points",
                rotation=90,
                ha="center",
                va="bottom" if is_rising else "top",
                fontsize=7,
                color=colour,
            )
    axes.xaxis.set_major_locator(MaxNLocator(14, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(lambda hours, _: clock(max(round(hours * 3600), 0))[:-3])
    axes.set(xlabel="Time", ylabel=corridor.axis)
    axes.grid(color="0.92")
    keys = [
        Line2D([], [], c=colour, ls=line, label=name) for name, (colour, line) in STYLES.items()
    ]
    figure.legend(handles=keys, loc="outside upper right", ncols=3, frameon=False)
    drawn = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "qmb"}):
        figure.savefig(drawn, format="svg")
    svg = drawn.getvalue()
    return re.sub(r"<metadata>.*</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
