"""Several cases on one timetable and the same seeds, and what each kind of failure costs them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random
from statistics import mean
from typing import NamedTuple

from qmb_sim import campaign, failures
from qmb_sim.failures import Kind
from qmb_sim.scenario import Scenario
from qmb_studies.logbook import Logbook, Recorder


class Spread(NamedTuple):
    """Over the seeds."""

    mean: float
    least: float
    most: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Spread":
        values = list(values)
        return cls(mean(values), min(values), max(values))


@dataclass(frozen=True)
class Plan:
    cases: dict[str, Scenario]
    seeds: Sequence[int]
    for_s: int | None = None
    vary_s: int = 0
    failure_factor: float = 0

    def scenario(self, case: str, seed: int) -> Scenario:
        """The day as that seed has it."""
        scenario, dice = self.cases[case], Random(f"departures {seed}")
        if self.vary_s:
            moved = (
                replace(each, at_s=max(each.at_s + dice.randint(-self.vary_s, self.vary_s), 0))
                for each in scenario.departures
            )
            scenario = replace(scenario, departures=tuple(sorted(moved, key=lambda e: e.at_s)))
        if not self.failure_factor:
            return scenario
        drawn = failures.draw(scenario.trips(), scenario.territory.wius, self.failure_factor, seed)
        return replace(scenario, failures=(*scenario.failures, *drawn))


class Job(NamedTuple):
    case: str
    seed: int
    kinds: frozenset[Kind]  # The failures that are let happen.


@dataclass
class Result:
    """One case. The lists go by seed."""

    name: str
    scenario: Scenario
    logbooks: list[Logbook] = field(default_factory=list)
    failure_delays_s: list[dict[str, float]] = field(default_factory=list)  # By kind, and "all".
    others: list[Logbook] = field(default_factory=list)  # The runs with only some of the failures.

    def spread(self, measure: Callable[[Logbook], float]) -> Spread:
        return Spread.of(map(measure, self.logbooks))

    def causes_s(self) -> dict[str, Spread]:
        totals = [Counter[str]() for _ in self.logbooks]
        for total, logbook in zip(totals, self.logbooks, strict=True):
            for trip in logbook.trips:
                total.update(trip.causes_s)
        return _by_key(totals)

    def failure_costs_s(self) -> dict[str, Spread]:
        return _by_key(self.failure_delays_s)

    def failure_count(self, kind: str) -> int:
        return sum(kind in (each.kind, "all") for log in self.logbooks for each in log.failures)


def jobs_of(plan: Plan) -> list[Job]:
    """A failure's cost is measured by running the same day with and without it."""
    jobs = []
    for case in plan.cases:
        for seed in plan.seeds:
            kinds = sorted({each.kind for each in plan.scenario(case, seed).failures})
            subsets = [frozenset(kinds), frozenset[Kind](), *(frozenset([each]) for each in kinds)]
            jobs += [Job(case, seed, each) for each in dict.fromkeys(subsets)]
    return jobs


def run_study(plan: Plan, on_run: Callable[[], object] = lambda: None) -> list[Result]:
    jobs, results = jobs_of(plan), {name: Result(name, each) for name, each in plan.cases.items()}
    days: dict[tuple[str, int], dict[frozenset[Kind], Logbook]] = {}
    for job, logbook in zip(jobs, campaign.on_every_core(partial(_run, plan), jobs), strict=True):
        days.setdefault((job.case, job.seed), {})[job.kinds] = logbook
        on_run()
    for (case, _), runs in days.items():
        whole, *others = runs.values()
        calm_s = runs[frozenset()].delay_s
        delays_s: dict[str, float] = {
            kind: logbook.delay_s - calm_s
            for kinds, logbook in runs.items()
            for kind in (kinds if len(kinds) == 1 else ())
        }
        results[case].logbooks.append(whole)
        results[case].others += others
        results[case].failure_delays_s.append(
            {**delays_s, "all": whole.delay_s - calm_s} if others else {}
        )
    return list(results.values())


def _run(plan: Plan, job: Job) -> Logbook:
    scenario = plan.scenario(job.case, job.seed)
    chosen = [each for each in scenario.failures if each.kind in job.kinds]
    return Recorder(scenario.suffering(chosen), job.seed, plan.for_s).run()


def _by_key(by_seed: Sequence[dict[str, float] | Counter[str]]) -> dict[str, Spread]:
    keys = dict.fromkeys(key for each in by_seed for key in each)
    spreads = {key: Spread.of(each.get(key, 0) for each in by_seed) for key in keys}
    return dict(sorted(spreads.items(), key=lambda each: (each[0] == "all", -each[1].mean)))
