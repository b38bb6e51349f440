"""Loading a territory file, with every fault reported at its line (T4)."""

from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qmb_rail.checks import Fault, layout_faults
from qmb_rail.layout import Layout
from qmb_rail.territory import BadLayout, Territory
from qmb_rail.textfile import BadFile
from qmb_rail.values import MAX_FT
from qmb_rail.yamlfile import UNKNOWN_KEY, Document, problem_of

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
        faults = [Fault(each["loc"], problem_of(each)) for each in error.errors()]
        faults += _faults_behind(document.data, error)
    except BadLayout as error:
        faults = error.faults
    raise document.refuse(faults)


def _faults_behind(data: dict[str, Any], error: ValidationError) -> list[Fault]:
    """The faults that bad values would otherwise hide until they were mended."""
    data = deepcopy(data)
    for each in error.errors():
        *around, key = each["loc"] or ("",)
        with suppress(LookupError, TypeError):
            holder: Any = data
            for step in around:
                holder = holder[step]
            if each["type"] in UNKNOWN_KEY:
                del holder[key]
            elif key in _STAND_INS:
                holder[key] = _STAND_INS[str(key)]
                if key == "length_ft":
                    holder.pop("profile", None)
    data["settings"] = {"generated_circuit_ft": MAX_FT}
    try:
        return layout_faults(Layout.model_validate(data))
    except ValidationError:
        return []
