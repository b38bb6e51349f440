"""Loading a territory file, with every fault reported at its line (T4)."""

from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from qmb_rail.checks import Fault, Place, layout_faults
from qmb_rail.layout import Layout
from qmb_rail.territory import BadLayout, Territory
from qmb_rail.textfile import BadFile
from qmb_rail.values import MAX_FT
from qmb_rail.yamlfile import Document

_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
# Put in place of a bad value, so that the checks can go on to find the other faults.
_STAND_INS = {
    "format": "qmb-territory/1",
    "method": "basic_qmb",
    "name": "",
    "length_ft": MAX_FT,
    "speed_mph": 1,
    "class_speeds_mph": {},
    "milepost": 0,
    "clearance_ft": 1,
}


def load_territory(path: Path) -> Territory:
    document = Document(path)
    if not isinstance(document.data, dict):
        raise BadFile(path, ["line 1: a territory file holds keys, starting with format"])
    try:
        return Territory(Layout.model_validate(document.data, by_name=False))
    except ValidationError as error:
        faults = [Fault(each["loc"], _problem(each)) for each in error.errors()]
        faults += _faults_behind(document.data, error)
    except BadLayout as error:
        faults = error.faults
    faults.sort(key=lambda fault: document.line_of(fault.place))
    raise BadFile(
        path,
        [
            f"line {document.line_of(place)}: {_name(document.data, place)}: {problem}"
            for place, problem in faults
        ],
    )


def _problem(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "this key is required"
    if error["type"] in _UNKNOWN_KEY:
        return "this key is not known"
    problem = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if error["type"] == "string_pattern_mismatch":
        is_text = error["loc"][-1] == "name"
        problem = "should be plain text" if is_text else "an id is 1 to 64 of A-Z a-z 0-9 _ -"
    elif error["type"] == "tuple_type":
        problem = "should be a list"
    elif error["type"] in ("model_type", "dataclass_type"):
        problem = "should hold keys and values"
    elif error["type"] == "int_parsing":
        problem = "should be a whole number"
    given = error["input"]
    return f"{problem}, but is {given[:70]!r}" if isinstance(given, str) else problem


def _faults_behind(data: dict[str, Any], error: ValidationError) -> list[Fault]:
    """The faults that bad values would otherwise hide until they were mended."""
    data = deepcopy(data)
    for each in error.errors():
        *around, key = each["loc"] or ("",)
        with suppress(LookupError, TypeError):
            holder: Any = data
            for step in around:
                holder = holder[step]
            if each["type"] in _UNKNOWN_KEY:
                del holder[key]
            elif key in _STAND_INS:
                holder[key] = _STAND_INS[str(key)]
                if key == "length_ft":
                    holder.pop("profile", None)
    data.pop("settings", None)
    try:
        return layout_faults(Layout.model_validate(data))
    except ValidationError:
        return []


def _name(data: Any, place: Place) -> str:
    """A place such as `tracks[M2].length_ft`: by id where the item has one."""
    name = ""
    for step in place:
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(step, int):
            label = data.get("id") if isinstance(data, dict) else None
            name += f"[{_printable(label) if isinstance(label, str) else step}]"
        else:
            name += f".{_printable(step)}"
    return name.removeprefix(".") or "the file"


def _printable(text: str) -> str:
    return repr(text[:70])[1:-1]
