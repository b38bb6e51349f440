"""A day's trains, from a CSV file."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from qmb_import import cells
from qmb_rail.braking import REGRESSIONS
from qmb_rail.textfile import BadFile, read_text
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
    line: int = 0


def _id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        raise ValueError("is not an id: 1 to 64 of A-Z a-z 0-9 _ -")
    return text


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
    "entry": ("entry", _id, "Entry Point"),
    "weight_tons": ("weight_tons", cells.whole_number, "Gross Weight (tons)"),
    "length_ft": ("length_ft", cells.whole_number, "Total Length (ft.)"),
    "hp_per_ton": ("hp_per_ton", cells.decimal, "P/W Ratio"),
    "exit": ("exit", _id, None),
    "class": ("train_class", _one_of(get_args(TrainClass)), None),
    "vital_rear": ("vital_rear", cells.flag, None),
    "consist": ("consist", _one_of(REGRESSIONS), None),
}
OPTIONAL = ("exit", "class", "vital_rear", "consist")
CLASS_WORDS: dict[TrainClass, tuple[str, ...]] = {
    "passenger": ("passenger", "amtrak", "commuter"),
    "expedited": ("expedited", "intermodal", "priority"),
}


def _letters(heading: str) -> str:
    return re.sub(r"[^a-z]", "", heading.lower())


_HEADINGS = {
    _letters(heading): column
    for column, (_, _, printed) in COLUMNS.items()
    for heading in (column, printed or column)
}


def load_timetable(path: Path) -> list[Scheduled]:
    """Raises with every fault in the file, each at its line and column."""
    faults: list[str] = []
    trains: dict[str, Scheduled] = {}
    for line, row in _rows(path, faults):
        fields: dict[str, Any] = {"exit": None, "line": line}
        before = len(faults)
        for column, (field, read, _) in COLUMNS.items():
            text = row.get(column, "")
            try:
                if text:
                    fields[field] = read(text)
                elif column not in OPTIONAL:
                    faults.append(f"line {line}, column {column}: it is empty")
            except ValueError as error:
                faults.append(f"line {line}, column {column}: {text[:70]!r} {error}")
        if first := trains.get(fields.get("id", "")):
            faults.append(f"line {line}, column train_id: {first.id} is also on line {first.line}")
        if len(faults) == before:
            fields.setdefault("train_class", _class_of(fields["type"]))
            trains[fields["id"]] = Scheduled(**fields)
    if faults or not trains:
        raise BadFile(path, faults or ["it lists no trains"])
    return list(trains.values())


def _class_of(type: str) -> TrainClass:
    matches = (name for name, words in CLASS_WORDS.items() if any(w in type.lower() for w in words))
    return next(matches, "freight")


def _rows(path: Path, faults: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows below the header, which may have a title above it and any usual separator."""
    text = read_text(path)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
        except csv.Error as error:
            raise BadFile(path, [f"line {reader.line_num}: {error}"]) from error
        for index, (line, row) in enumerate(rows):
            header = [_HEADINGS.get(_letters(cell)) for cell in row]
            if "train_id" in header and len(row) > 1:
                _check_header(path, line, header)
                for line, row in rows[index + 1 :]:
                    if any(row[len(header) :]):
                        faults.append(f"line {line}: it has more cells than the header has")
                    elif any(row):
                        yield line, {k: v for k, v in zip(header, row, strict=False) if k}
                return
    raise BadFile(path, ["no header row with a train_id column was found"])


def _check_header(path: Path, line: int, header: list[str | None]) -> None:
    faults = [
        f"line {line}: the column {column} is {'given twice' if column in header else 'missing'}"
        for column in COLUMNS
        if header.count(column) > 1 or (column not in header and column not in OPTIONAL)
    ]
    if faults:
        raise BadFile(path, faults)
