"""YAML and JSON, read with every value as the text that was typed and every line remembered."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml
from pydantic_core import ErrorDetails

from qmb_rail.checks import Fault, Place
from qmb_rail.textfile import BadFile, read_text

UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
MAX_DEPTH = 16
SPARE_VALUES = 100_000  # Aliases can make a small file expand without end.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Document:
    """Leaving values as text keeps ids such as NO and 010 whole; the models convert the numbers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: dict[Place, int] = {}
        text = read_text(path)
        self._most_values = len(text) // 2 + SPARE_VALUES
        if text.lstrip().startswith("{"):
            text = text.replace("\t", " ")  # JSON may be indented with tabs; YAML may not.
        try:
            self._refuse_deep_nesting(text)
            root = yaml.compose(text, _Loader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise BadFile(path, [f"line {line}: not valid YAML: {error.problem}"]) from error
        except yaml.YAMLError as error:
            raise BadFile(path, [f"not valid YAML: {' '.join(str(error).split())}"]) from error
        self.data: Any = self._plain(root, ()) if root else None

    def refuse(self, faults: Iterable[Fault]) -> BadFile:
        in_order = sorted(faults, key=lambda fault: self._line_of(fault.place))
        lines = [
            f"line {self._line_of(at)}: {_name(self.data, at)}: {problem}"
            for at, problem in in_order
        ]
        return BadFile(self._path, lines)

    def _line_of(self, place: Place) -> int:
        """The line of a value or, if it is missing, of the nearest thing around it."""
        while place and place not in self._lines:
            place = place[:-1]
        return self._lines.get(place, 1)

    def _refuse_deep_nesting(self, text: str) -> None:
        """The composer recurses, and would overflow its stack."""
        depth = 0
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise BadFile(self._path, [f"nested more than {MAX_DEPTH} deep"])

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        line = self._lines[place] = node.start_mark.line + 1
        if len(place) > MAX_DEPTH or len(self._lines) > self._most_values:
            raise BadFile(self._path, [f"line {line}: aliases expand too far"])
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        assert isinstance(node, yaml.ScalarNode)
        return None if not node.style and node.value in ("", "~", "null") else node.value

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise BadFile(self._path, [f"line {line}: a key must be plain text"])
            if key.value in mapping:
                raise BadFile(self._path, [f"line {line}: the key {key.value!r} is given twice"])
            mapping[key.value] = self._plain(value, (*place, key.value))
        return mapping


def problem_of(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "this key is required"
    if error["type"] in UNKNOWN_KEY:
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
