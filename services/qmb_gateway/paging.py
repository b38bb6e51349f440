"""Lists come in pages, in the order of their ids."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query


def _order(id: str) -> tuple[str, str]:
    """SW2 comes before SW10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(64), id), id


@dataclass(frozen=True)
class Window:
    cursor: str | None
    limit: int

    def page(self, items: Iterable[dict[str, Any]], key: str = "id") -> dict[str, Any]:
        ordered = sorted(items, key=lambda item: _order(item[key]))
        if self.cursor:
            ordered = [item for item in ordered if _order(item[key]) > _order(self.cursor)]
        more = len(ordered) > self.limit
        return {
            "items": ordered[: self.limit],
            "next": ordered[self.limit - 1][key] if more else None,
        }


async def _window(
    cursor: Annotated[
        str | None, Query(max_length=200, description="The `next` of the page before.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Window:
    return Window(cursor, limit)


Paged = Annotated[Window, Depends(_window)]
