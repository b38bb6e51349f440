"""Keeping to a schedule, and summing up the times that were measured."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from itertools import count
from math import ceil, inf
from typing import NamedTuple

STEP_S = 4
FIRST_RATE, FASTER = 150, 1.25
SUSTAINED_S = 0.5  # At a rate that is not sustained, the queue grows and the last waits longer.


class Times(NamedTuple):
    count: int  # type: ignore[assignment]
    median_ms: float
    p90_ms: float
    p99_ms: float
    worst_ms: float

    @classmethod
    def of(cls, times_s: Sequence[float]) -> "Times":
        ranked = sorted(times_s) or [0]
        at_ms = (1000 * ranked[ceil(len(ranked) * share) - 1] for share in (0.5, 0.9, 0.99, 1))
        return cls(len(times_s), *(round(each, 2) for each in at_ms))


async def at_rate(
    per_s: float, act: Callable[[int], object], for_s: float = inf, slice_s: float = 0
) -> None:
    """Whatever has come due is done at once, so falling behind does not lighten the load."""
    start = time.perf_counter()
    for number in count():
        if number >= for_s * per_s:
            return
        if (early_s := start + number / per_s - time.perf_counter()) > 0:
            await asyncio.sleep(max(early_s, slice_s))
        elif number % 200 == 0:
            await asyncio.sleep(0)  # Answers must still be read.
        act(number)


async def highest_rate(
    try_rate: Callable[[float], Awaitable[float]], first: float = FIRST_RATE
) -> int:
    """`try_rate` keeps a rate up for a step, and returns the longest wait for an answer."""
    sustained, per_s = 0.0, first
    while await try_rate(per_s) <= SUSTAINED_S:
        sustained, per_s = per_s, per_s * FASTER
    return round(sustained)


async def until(condition: Callable[[], object], limit_s: float) -> bool:
    deadline = time.perf_counter() + limit_s
    while not condition() and time.perf_counter() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    return bool(condition())
