"""With `--json`, standard output gets one document and everything else goes to standard error."""

import json
from typing import Annotated, Any

import typer
from rich.console import Console

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]


def console(*, stderr: bool) -> Console:
    """Users' text is never read as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2), flush=True)
