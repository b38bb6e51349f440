"""Prints the table of docs/capacity.md: each of the reports' 18 cases, measured four ways."""

from qmb_rail.values import TrainClass
from qmb_studies.formulas import usual
from qmb_studies.measure import METHODS, formula_mi, measured_mi

SPEEDS: list[dict[TrainClass, int]] = [
    {"freight": 60, "expedited": 60, "passenger": 79},
    {"freight": 49, "expedited": 49, "passenger": 59},
]

for speeds in SPEEDS:
    for circuit_mi in (1.2, 2.5, 4.5):
        for train_class, speed_mph in speeds.items():
            case, cells = usual(train_class, speed_mph, circuit_mi), []
            for method in METHODS:
                formula, measured = formula_mi(case, method), measured_mi(case, method)
                assert measured is not None
                off = measured / formula - 1
                flag = f" ({off:+.0%})" if abs(off) > 0.1 else ""
                cells.append(f"{formula:.2f} / {measured:.2f}{flag}")
            print(
                "|",
                " | ".join([train_class, str(speed_mph), str(circuit_mi), *cells]),
                "|",
                flush=True,
            )
