"""The sheets of an xlsx workbook, with each cell as the text that it shows."""

import io
import re
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import reduce
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from qmb_rail.textfile import MAX_BYTES, BadFile, read_bytes

MAX_CELLS = 5_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^>]*(?<!/)>"""
)


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise BadFile(path, ["this is an old or locked workbook; save it as plain xlsx or CSV"])
    try:
        _refuse_if_vast(path, ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible:
                grid = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, [[_text(cell) for cell in row] for row in grid]
    except (BadZipFile, CalamineError, EOFError, OSError, RuntimeError, zlib.error) as error:
        raise BadFile(path, [f"not a valid xlsx workbook: {error}"]) from None


def _refuse_if_vast(path: Path, archive: ZipFile) -> None:
    """A sheet is read as a full rectangle, so one far-off cell could use up all the memory."""
    if "xl/workbook.xml" not in archive.namelist():
        raise BadFile(path, ["this is not an xlsx workbook; save it as xlsx or CSV"])
    if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
        raise BadFile(path, [f"unpacks to more than {MAX_BYTES // 2**20} MB"])
    for part in archive.infolist():
        filled = _FILLED_CELL.findall(archive.read(part))
        width = max((_column_number(letters) for letters, _ in filled), default=0)
        height = max((int(row) for _, row in filled), default=0)
        if width * height > MAX_CELLS:
            raise BadFile(path, [f"a sheet has cells as far out as row {height}, column {width}"])


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - 64, letters.upper(), 0)


def _text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.year <= 1904:  # A spreadsheet's day zero.
        cell = cell.time()
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
