"""Things that hang together."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def groups(members: Iterable[T], ties: Iterable[tuple[T, T]]) -> list[list[T]]:
    """Each group is all that its first member is tied to, directly or not."""
    tied: dict[T, list[T]] = defaultdict(list)
    for one, other in ties:
        tied[one].append(other)
        tied[other].append(one)
    found, seen = [], set[T]()
    for first in members:
        if first not in seen:
            seen.add(first)
            found.append(group := [first])
            for member in group:
                group += (new := [each for each in dict.fromkeys(tied[member]) if each not in seen])
                seen.update(new)
    return found
