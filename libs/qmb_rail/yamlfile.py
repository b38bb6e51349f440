"""YAML and JSON, read with every value as the text that was typed, and faults told by line."""

import sys
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from qmb_rail.checks import Fault, Place
from qmb_rail.textfile import BadFile, read_text

UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")
MAX_DEPTH = 16
SPARE_VALUES = 100_000  # Aliases can make a small file expand without end.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
Model = TypeVar("Model", bound=BaseModel)


class Document:
    """Leaving values as text keeps ids such as NO and 010 whole; the models convert the numbers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = read_text(path)
        if self._text.lstrip().startswith(("{", "[")):
            self._text = self._text.replace("\t", " ")  # JSON may be indented with tabs.
        try:
            self.data: Any = _Reading(path, self._text).whole()
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise BadFile(path, [f"line {line}: not valid YAML: {error.problem}"]) from error
        except yaml.YAMLError as error:
            raise BadFile(path, [f"not valid YAML: {' '.join(str(error).split())}"]) from error

    def read_as(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data or {})
        except ValidationError as error:
            raise self.refuse(Fault(e["loc"], problem_of(e)) for e in error.errors()) from None

    def check_each(self, key: str, problems: Iterable[str | None]) -> None:
        """There is a problem, or None, for each item of the list under that key."""
        if faults := [Fault((key, n), each) for n, each in enumerate(problems) if each]:
            raise self.refuse(faults)

    def refuse(self, faults: Iterable[Fault]) -> BadFile:
        """Lines take much memory, so they are found by reading the file again."""
        faults = list(faults)
        lines = {place[:n]: 0 for place, _ in faults for n in range(len(place) + 1)}
        _Reading(self._path, self._text, lines).whole()

        def line_of(place: Place) -> int:
            """That of a value or, if it is missing, of the nearest thing around it."""
            return lines[place] or (line_of(place[:-1]) if place else 1)

        in_order = sorted(faults, key=lambda fault: line_of(fault.place))
        told = [
            f"line {line_of(at)}: {_name(self.data, at)}: {problem}" for at, problem in in_order
        ]
        return BadFile(self._path, told)


class _Reading:
    """One pass over the parser's events. It fills in the line of each place in `lines`."""

    def __init__(self, path: Path, text: str, lines: dict[Place, int] | None = None) -> None:
        self._path = path
        self._events = yaml.parse(text, _Loader)
        self._lines = lines or {}
        self._anchors: dict[str, tuple[Any, int]] = {}  # Each with how many values it holds.
        self._values = 0
        self._most_values = len(text) // 2 + SPARE_VALUES

    def whole(self) -> Any:
        documents = [
            self._value(event, ()) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        if any(each is not None for each in documents[1:]):
            raise BadFile(self._path, ["not valid YAML: it holds more than one document"])
        return documents[0] if documents else None

    def _value(self, event: Any, place: Place) -> Any:
        if place in self._lines:
            self._lines[place] = event.start_mark.line + 1
        before = self._values
        value: Any
        self._values += 1
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else event.value
        elif len(place) >= MAX_DEPTH:
            raise self._fault(event, f"nested more than {MAX_DEPTH} deep")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(each, (*place, n)) for n, each in enumerate(self._inside())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _inside(self) -> Iterator[Any]:
        return takewhile(lambda each: not isinstance(each, yaml.CollectionEndEvent), self._events)

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key in self._inside():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._fault(key, "a key must be plain text")
            if key.value in mapping:
                raise self._fault(key, f"the key {key.value!r} is given twice")
            mapping[sys.intern(key.value)] = self._value(next(self._events), (*place, key.value))
        return mapping

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._fault(event, "an alias must come after the whole of its anchor")
        value, size = self._anchors[event.anchor]
        self._values += size
        if self._values > self._most_values:
            raise self._fault(event, "aliases expand too far")
        return value

    def _fault(self, event: Any, problem: str) -> BadFile:
        return BadFile(self._path, [f"line {event.start_mark.line + 1}: {problem}"])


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
