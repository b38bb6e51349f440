"""With `--json`, standard output gets one document and everything else goes to standard error."""

import json
from collections.abc import Iterable
from typing import Annotated, Any

import typer
from rich.console import Console, RenderableType
from rich.table import Column, Table
from rich.text import Text

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]


def console(*, stderr: bool) -> Console:
    """Users' text is never read as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2), flush=True)


def show(words: RenderableType, document: Any, as_json: bool) -> None:
    console(stderr=as_json).print(words)
    if as_json:
        print_json(document)


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> Table:
    made = Table(*(Column(each, overflow="fold") for each in headings), box=None, pad_edge=False)
    for row in rows:
        made.add_row(*(Text("\n".join(map(printable, str(cell).split("\n")))) for cell in row))
    return made


def printable(text: str) -> str:
    """What a device sent must not be able to steer the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
