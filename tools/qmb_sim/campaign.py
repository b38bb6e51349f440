"""Many seeds of one scenario, on every core."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

from qmb_sim.day import Outcome
from qmb_sim.network import Network
from qmb_sim.scenario import Scenario
from qmb_sim.virtual import simulate

Job = TypeVar("Job")
Done = TypeVar("Done")
_run: Callable[[Any], Any]


def run_seeds(
    scenario: Scenario | Network, seeds: Sequence[int], for_s: int | None, *, faults: bool
) -> Iterator[Outcome]:
    return on_every_core(partial(simulate, scenario, for_s=for_s, faults=faults), seeds)


def on_every_core(run: Callable[[Job], Done], jobs: Sequence[Job]) -> Iterator[Done]:
    """In the jobs' order."""
    if len(jobs) == 1:
        yield run(jobs[0])
        return
    workers = min(len(os.sched_getaffinity(0)), len(jobs))
    pool = ProcessPoolExecutor(workers, initializer=_set_up, initargs=(run,))
    try:
        yield from pool.map(_run_job, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _set_up(run: Callable[[Any], Any]) -> None:
    """A worker is sent the scenario once, and not with every job."""
    global _run
    _run = run


def _run_job(job: Any) -> Any:
    return _run(job)
