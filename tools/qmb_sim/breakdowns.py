"""Failures as they happen in a virtual run, and are put right."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Any

from qmb_protocol import calls
from qmb_protocol.answers import BulletinView
from qmb_protocol.requests import NewBulletin
from qmb_rail.values import Span
from qmb_sim.day import AFTERMATH_S, Day
from qmb_sim.dispatcher import ROUND_S
from qmb_sim.failures import Failure
from qmb_sim.script import Scripted
from qmb_sim.train.train import Train
from qmb_sim.virtual_office import CORES, VirtualOffice

OUTAGE_FT = 250  # On either side of the defect.
Waits = Iterator[float]
"""The course of a failure. It yields the seconds until it is to go on."""


class Breakdowns:
    def __init__(self, day: Day, office: VirtualOffice) -> None:
        self.began: list[tuple[float, Failure]] = []  # With the time of day.
        self._day = day
        self._world = day.world
        self._office = office
        self._due = [(each.at_s or 0.0, self._course(each)) for each in day.scenario.failures]
        self._excused_until_s: dict[str | None, float] = {}  # By subject. None is for any.
        self._under_way = 0
        self._lasting = Counter[tuple[str, str]]()  # Failures may overlap, and mend apart.

    @property
    def _now_s(self) -> float:
        return self._day.time_of_day_s(self._world.now_ms)

    def excuses(self, subject: str) -> bool:
        return any(self._now_s <= self._excused_until_s.get(each, -inf) for each in (subject, None))

    def work(self) -> None:
        """Once a second."""
        for index, (due_s, course) in enumerate(self._due):
            if due_s <= self._now_s:
                self._due[index] = self._now_s + next(course, inf), course
        if self._under_way:
            self._day.excuse_standing()

    def _course(self, failure: Failure) -> Waits:
        if failure.at_s is None:  # It put the departure back, before the run began.
            departs_s = next(e.at_s for e in self._day.scenario.departures if e.id == failure.train)
            self.began.append((departs_s - failure.lasts_s, failure))
            return
        while failure.train and not self._is_running(failure.train):
            yield 1
        self.began.append((self._now_s, failure))
        self._under_way += 1
        if failure.train:
            yield from self._onboard(failure, self._world.trains[failure.train])
        elif failure.wiu:
            lasts: dict[str, Any] = {"at_s": 0, "for_s": failure.lasts_s, "wiu": failure.wiu}
            self._day.befall(Scripted.model_construct(None, kind="dead_wiu", **lasts))
        elif failure.place:
            yield from self._outage(failure)
        else:
            yield from self._office_down(failure)
        self._under_way -= 1

    def _is_running(self, id: str) -> bool:
        train = self._world.trains.get(id)
        return train is not None and train.body.head_ft > 0 and not train.body.has_left

    def _onboard(self, failure: Failure, train: Train) -> Waits:
        kind, device = failure.kind, ("train", train.id)
        effects = {
            "radio_link": ("silent",),
            "onboard_software": ("silent", "stopped"),
            "sync_error": ("slow",),
        }.get(kind, ("stopped",))
        self._excuse(train.id, failure.lasts_s)
        self._affect(train, kind, effects, +1)
        yield failure.lasts_s
        self._affect(train, kind, effects, -1)
        if kind == "onboard_software":
            self._world.reboot(device)
        elif kind == "onboard_hardware":  # It is cut out for the rest of the trip.
            self._affect(train, kind, ("slow",), +1)

    def _affect(self, train: Train, kind: str, effects: tuple[str, ...], change: int) -> None:
        for effect in effects:
            self._lasting[train.id, effect] += change
        silent, stopped, slow = (
            self._lasting[train.id, e] > 0 for e in ("silent", "stopped", "slow")
        )
        out_of_reach = self._world.radio.out_of_reach
        (out_of_reach.add if silent else out_of_reach.discard)(("train", train.id))
        train.is_held, train.onboard.is_cut_out = stopped, slow
        train.failure = (kind if change > 0 else train.failure) if silent or stopped else None

    def _office_down(self, failure: Failure) -> Waits:
        self._excuse(None, failure.lasts_s)
        self._lasting["office", "down"] += 1
        for service in list(self._office.hosts):
            self._office.stop(service)
        yield failure.lasts_s
        self._lasting["office", "down"] -= 1
        for service in () if self._lasting["office", "down"] else CORES:
            self._office.start(service)

    def _outage(self, failure: Failure) -> Waits:
        """The gang gets the track once the trains that hold it have passed."""
        assert failure.place
        track, at_ft = (
            self._world.territory.graph.tracks[failure.place.track],
            failure.place.offset_ft,
        )
        extent = (
            Span(track.id, max(at_ft - OUTAGE_FT, 0), min(at_ft + OUTAGE_FT, track.length_ft)),
        )
        mph = self._world.territory.settings.restricted_speed_mph
        issued = []
        for new, lasts_s in (
            (NewBulletin(kind="speed", extent=extent, speed_mph=mph), failure.slow_s),
            (NewBulletin(kind="out_of_service", extent=extent), failure.lasts_s),
        ):
            issue = calls.IssueBulletin(body=new)
            while not isinstance(answer := self._office.answer_now(issue), BulletinView):
                self._under_way -= 1  # If the trains are stuck, the gang's wait must not hide it.
                yield ROUND_S
                self._under_way += 1
            issued.append(answer.id)
            yield lasts_s
        for id in issued:
            while self._office.answer_now(calls.CancelBulletin(id=id)) is None:
                yield ROUND_S

    def _excuse(self, subject: str | None, for_s: float) -> None:
        until_s = self._now_s + for_s + AFTERMATH_S
        self._excused_until_s[subject] = max(until_s, self._excused_until_s.get(subject, -inf))
