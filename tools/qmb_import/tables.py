"""A table in CSV or xlsx, however it was saved: its rows below the header, as text."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from qmb_import import workbooks
from qmb_rail.textfile import BadFile, read_bytes, read_text

Grid = list[list[str]]
SEPARATORS = ",;\t|"


def rows(
    path: Path,
    headings: Mapping[str, tuple[str, ...]],
    faults: list[str],
    optional: Collection[str] = (),
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's number, as a spreadsheet shows it, and its cells by column.

    `headings` has the other names of each column. The header is the first row with the first.
    """
    columns = {_letters(name): key for key, names in headings.items() for name in (key, *names)}
    key = next(iter(headings))
    is_workbook = workbooks.is_workbook(read_bytes(path, 8))
    found = {}
    for name, grid in workbooks.sheets(path) if is_workbook else _readings(path):
        for index, row in enumerate(grid):
            if len(row) > 1 and key in (header := [columns.get(_letters(each)) for each in row]):
                found[name] = header, index + 1, grid[index + 1 :]
                break
        if found and not is_workbook:
            break
    if not found:
        raise BadFile(path, [f"no header row with a {key} column was found"])
    if len(found) > 1:
        raise BadFile(path, [f"the sheets {' and '.join(map(repr, found))} each hold such a table"])
    ((header, at, below),) = found.values()
    if wrong := [
        f"row {at}: the column {column} is {'given twice' if column in header else 'missing'}"
        for column in headings
        if header.count(column) > 1 or (column not in header and column not in optional)
    ]:
        raise BadFile(path, wrong)
    for number, row in enumerate(below, start=at + 1):
        cells = [" ".join(cell.split()) for cell in row]
        if any(cells[len(header) :]):
            faults.append(f"row {number}: it has more cells than the header has")
        elif any(cells) and [columns.get(_letters(each)) for each in cells] != header:
            given = {column: cell for column, cell in zip(header, cells, strict=False) if column}
            yield number, dict.fromkeys(headings, "") | given


def _letters(heading: str) -> str:
    return re.sub(r"[^a-z]", "", heading.lower())


def _readings(path: Path) -> Iterator[tuple[str, Grid]]:
    text = read_text(path)
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            yield separator, list(reader)
        except csv.Error as error:
            raise BadFile(path, [f"line {reader.line_num}: {error}"]) from error
