"""A day's trains, from a CSV or xlsx file."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from qmb_import import cells, tables
from qmb_rail.braking import REGRESSIONS
from qmb_rail.textfile import BadFile
from qmb_rail.values import ID_PATTERN, TrainClass


@dataclass(frozen=True)
class Scheduled:
    id: str
    type: str
    train_class: TrainClass
    departure_s: int
    entry: str
    exit: str | None
    weight_tons: int
    length_ft: int
    hp_per_ton: float
    vital_rear: bool | None = None
    consist: str | None = None
    row: int = 0


def _id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        raise ValueError("is not an id: 1 to 64 of A-Z a-z 0-9 _ -")
    return text


def _end(text: str) -> str:
    return text.capitalize() if text.lower() in ("east", "west") else _id(text)


def _one_of(choices: Collection[str]) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"is not one of {', '.join(choices)}")
        return text.lower()

    return read


# Each column's field, its reader, and the heading that DOT/FRA/ORD-22/30 gives it.
COLUMNS: dict[str, tuple[str, Callable[[str], Any], str | None]] = {
    "train_id": ("id", _id, None),
    "type": ("type", str, None),
    "departure": ("departure_s", cells.time_of_day_s, "Departure Time"),
    "entry": ("entry", _end, "Entry Point"),
    "weight_tons": ("weight_tons", cells.whole_number, "Gross Weight (tons)"),
    "length_ft": ("length_ft", cells.whole_number, "Total Length (ft.)"),
    "hp_per_ton": ("hp_per_ton", cells.decimal, "P/W Ratio"),
    "exit": ("exit", _end, None),
    "class": ("train_class", _one_of(get_args(TrainClass)), None),
    "vital_rear": ("vital_rear", cells.flag, None),
    "consist": ("consist", _one_of(REGRESSIONS), None),
}
OPTIONAL = ("exit", "class", "vital_rear", "consist")
CLASS_WORDS: dict[TrainClass, tuple[str, ...]] = {
    "passenger": ("passenger", "amtrak", "commuter"),
    "expedited": ("expedited", "intermodal", "priority"),
}


def load_timetable(path: Path) -> list[Scheduled]:
    """Raises with every fault in the file, each at its row and column."""
    faults: list[str] = []
    trains: list[Scheduled] = []
    first_rows: dict[str, int] = {}
    headings = {column: (printed or column,) for column, (_, _, printed) in COLUMNS.items()}
    for row, given in tables.rows(path, headings, faults, OPTIONAL):
        fields: dict[str, Any] = {"exit": None, "row": row}
        for column, (field, read, _) in COLUMNS.items():
            text = given[column]
            try:
                if text:
                    fields[field] = read(text)
                elif column not in OPTIONAL:
                    faults.append(f"row {row}, column {column}: it is empty")
            except ValueError as error:
                faults.append(f"row {row}, column {column}: {text[:70]!r} {error}")
        if "id" in fields and (first := first_rows.setdefault(fields["id"], row)) != row:
            faults.append(f"row {row}, column train_id: {fields['id']} is also in row {first}")
        if not faults:
            fields.setdefault("train_class", _class_of(fields["type"]))
            trains.append(Scheduled(**fields))
    if faults or not trains:
        raise BadFile(path, faults or ["it lists no trains"])
    return trains


def _class_of(type: str) -> TrainClass:
    matches = (name for name, words in CLASS_WORDS.items() if any(w in type.lower() for w in words))
    return next(matches, "freight")
