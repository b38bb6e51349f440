"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

BOM = "\ufeff"  # Without it, Excel reads UTF-8 as its own code page.


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    # Every text is quoted, so that it stays one cell whatever separator the spreadsheet expects.
    csv.writer(out, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def _inert(cell: object) -> object:
    """Text that starts like a formula is given the apostrophe that spreadsheets take for "text"."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
