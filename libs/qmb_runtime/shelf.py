"""The stored territories, built and ready, so that a standby can take one over at once."""

import asyncio
from collections.abc import Callable, Mapping

from qmb_rail.layout import Layout
from qmb_rail.territory import Territory

Layouts = list[tuple[str, int, str]]
"""Ids and versions, each with its layout as JSON."""


class Shelf:
    def __init__(self) -> None:
        self._built: dict[str, tuple[int, Territory]] = {}
        self._building: asyncio.Task[dict[str, tuple[int, Territory]]] | None = None

    def get(self, id: str, version: int) -> Territory | None:
        built = self._built.get(id)
        return built[1] if built and built[0] == version else None

    def lacks(self, versions: Mapping[str, int]) -> list[str]:
        """What to fetch next: nothing, while a build is under way."""
        if self._building and self._building.done():
            building, self._building = self._building, None
            self._built |= building.result()
        return [] if self._building else [id for id, n in versions.items() if not self.get(id, n)]

    def stock(self, layouts: Layouts, when_built: Callable[[], None]) -> None:
        """In a thread: a large territory takes longer than a writer may stay silent."""
        self._building = asyncio.create_task(asyncio.to_thread(build, layouts))
        self._building.add_done_callback(lambda _: when_built())


def build(layouts: Layouts) -> dict[str, tuple[int, Territory]]:
    return {id: (n, Territory(Layout.model_validate_json(text))) for id, n, text in layouts}
