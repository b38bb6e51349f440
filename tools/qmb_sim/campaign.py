"""Many seeds of one scenario, on every core."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar

from qmb_sim.day import Outcome
from qmb_sim.scenario import Scenario
from qmb_sim.virtual import simulate

Job = TypeVar("Job")
Done = TypeVar("Done")
_run: Callable[[Any], Any]


def run_seeds(
    scenario: Scenario, seeds: Sequence[int], for_s: int | None, *, faults: bool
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


def combined(outcomes: Sequence[Outcome], wall_s: float) -> Outcome:
    faults = sum((Counter(each.faults) for each in outcomes), Counter[str]())
    traces = "".join(each.trace_sha256 or "" for each in outcomes)
    return Outcome(
        trains=sum(each.trains for each in outcomes),
        arrived=sum(each.arrived for each in outcomes),
        stuck=[train for each in outcomes for train in each.stuck],
        violations=[violation for each in outcomes for violation in each.violations],
        alarms=[alarm for each in outcomes for alarm in each.alarms],
        hazards=[hazard for each in outcomes for hazard in each.hazards],
        rollups=sum(each.rollups for each in outcomes),
        simulated_s=sum(each.simulated_s for each in outcomes),
        wall_s=wall_s,
        trace_sha256=hashlib.sha256(traces.encode()).hexdigest() if outcomes[1:] else traces,
        faults=None if outcomes[0].faults is None else dict(sorted(faults.items())),
    )
