"""YAML and JSON, read with every value as the text that was typed and every line remembered."""

from pathlib import Path
from typing import Any

import yaml

from qmb_rail.checks import Place
from qmb_rail.textfile import BadFile, read_text

MAX_DEPTH = 16
MAX_VALUES = 5_000_000  # Aliases can make a small file expand without end.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Document:
    """Leaving values as text keeps ids such as NO and 010 whole; the models convert the numbers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: dict[Place, int] = {}
        text = read_text(path)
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

    def line_of(self, place: Place) -> int:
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
        if len(place) > MAX_DEPTH or len(self._lines) > MAX_VALUES:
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
