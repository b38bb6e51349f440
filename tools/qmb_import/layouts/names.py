"""A source's ids and names, made fit for a territory file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

LONGEST_STEM = 56  # Leaves room for a number.


def as_id(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_-]+", "_", plain)[:LONGEST_STEM] or "_"


def as_name(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())[:500]


class Ids:
    """Gives each id once. One that is taken gets a number."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._numbers: Counter[str] = Counter()

    def new(self, wanted: str) -> str:
        id = stem = as_id(wanted)
        while id in self._taken:
            self._numbers[stem] += 1
            id = f"{stem}-{self._numbers[stem] + 1}"
        self._taken.add(id)
        return id
