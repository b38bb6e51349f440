"""A second dispatcher, who cancels, reroutes, closes track and sends nonsense.

It never lies about where a train is: the office has to take a person's word for that.
"""

from collections import Counter
from collections.abc import Callable
from random import Random
from typing import Any

from qmb_protocol import calls
from qmb_protocol.answers import Page
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, OnTrack, Outside, Span
from qmb_sim.virtual_office import VirtualOffice

PHANTOM, GANG = "Phantom", "Gang"
WHY = "The dispatcher thought better of it."


class Meddler:
    def __init__(
        self, territory: Territory, office: VirtualOffice, dice: Random, counts: Counter[str]
    ) -> None:
        self._territory = territory
        self._office = office
        self._dice = dice
        self._counts = counts
        kinds: dict[str, Callable[[], None]] = {
            "cancelled_route": self._cancel,
            "stray_route": self._route_anywhere,
            "stray_throw": self._throw,
            "closed_track": self._close_track,
            "nonsense": self._talk_nonsense,
        }
        self._mix = [(*kind, dice.choice([0, 1 / 600, 1 / 200, 1 / 60])) for kind in kinds.items()]

    def work(self) -> None:
        """Once a second."""
        for name, act, chance in self._mix:
            if self._dice.random() < chance:
                self._counts[name] += 1
                act()
        if self._dice.random() < 1 / 90:
            self.tidy_up()

    def tidy_up(self) -> None:
        """Opens all the track that it has closed, and lifts the latches that the faults set."""
        for train in self._list(calls.ListTrains):
            if train.id in (PHANTOM, GANG):
                self._ask(calls.RemoveTrain, train=train.id, body={"reason": WHY, "force": True})
        for each in self._list(calls.ListObstructions):
            if each.id == PHANTOM:
                self._ask(calls.SettleObstruction, id=each.id, body={"reason": WHY})
        for each in self._list(calls.ListBulletins):
            self._ask(calls.CancelBulletin, id=each.id)
        for each in self._list(calls.ListBlocks):
            self._ask(calls.LiftBlock, id=each.id)
        for each in self._list(calls.ListCircuits):
            if "rollout" in each.hazards and "broken_rail" not in each.hazards:
                self._ask(calls.RestoreCircuit, id=each.id, body={"reason": "Nothing was found."})

    def _cancel(self) -> None:
        routes = self._list(calls.ListRoutes)
        if routes and self._dice.random() < 0.7:
            self._ask(calls.CancelRoute, id=self._dice.choice(routes).id)
        else:
            self._ask(calls.TakeBack, train=self._train())

    def _route_anywhere(self) -> None:
        boundaries, dice = self._territory.layout.boundaries, self._dice
        to = Outside(dice.choice(boundaries)) if dice.random() < 0.2 else self._place()
        self._ask(calls.SetRoute, body={"train": self._train(), "to": to})

    def _throw(self) -> None:
        position = self._dice.choice(["normal", "reverse"])
        self._ask(calls.ThrowSwitch, id=self._switch(), body={"position": position})

    def _close_track(self) -> None:
        extent, later_ms = self._stretch(), self._office.now_ms + 120_000
        work = {"kind": "work", "ends_at_ms": later_ms, "employee_in_charge": "Ortiz"}
        phantom = {"id": PHANTOM, "class": "freight", "length_ft": 1, "footprint": extent}
        choices: list[tuple[type[calls.Call], dict[str, Any]]] = [
            (calls.ApplyBlock, {"reason": WHY, "switch": self._switch()}),
            (calls.ApplyBlock, {"reason": WHY, "extent": extent}),
            (calls.IssueBulletin, {"kind": "speed", "speed_mph": 15, "extent": extent}),
            (calls.IssueBulletin, {"kind": "out_of_service", "extent": extent}),
            (calls.IssueBulletin, {**work, "extent": extent}),
            (calls.GrantTrackAndTime, {"holder": GANG, "limits": extent, "until_ms": later_ms}),
            (calls.RegisterTrain, phantom),
        ]
        kind, body = self._dice.choice(choices)
        self._ask(kind, body=body)

    def _talk_nonsense(self) -> None:
        train, nowhere = self._train(), OnTrack("nowhere", 1)
        stale = {"revision": 0, "accepted": True}
        choices: list[tuple[type[calls.Call], dict[str, Any]]] = [
            (calls.SetRoute, {"body": {"train": "nobody", "to": self._place()}}),
            (calls.SetRoute, {"body": {"train": train, "to": nowhere}}),
            (calls.CancelRoute, {"id": f"R{self._dice.randint(1, 99)}"}),
            (calls.RecordShortenReply, {"train": train, "body": stale}),
            (calls.RecordReadBack, {"train": train, "body": {"revision": 0}}),
            (calls.ConfirmRollup, {"train": train, "id": "P1"}),
            (calls.Reverse, {"train": train, "body": {"to": nowhere}}),
            (calls.JoinTrains, {"train": train, "body": {"other": train}}),
            (calls.ConfirmIntegrity, {"train": "nobody", "body": {"reason": WHY}}),
            (calls.ConfirmTrainList, {"body": {"trains": []}}),
        ]
        kind, fields = self._dice.choice(choices)
        self._ask(kind, **fields)

    def _train(self) -> str:
        ids: list[str] = [each.id for each in self._list(calls.ListTrains)]
        return self._dice.choice(ids or [PHANTOM])

    def _switch(self) -> str:
        return self._dice.choice([*self._territory.switches] or ["none"])

    def _place(self) -> OnTrack:
        track = self._dice.choice(self._territory.layout.tracks)
        return OnTrack(track.id, self._dice.randint(0, track.length_ft))

    def _stretch(self) -> Extent:
        """Half the time, right over a switch or diamond."""
        graph, dice = self._territory.graph, self._dice
        if graph.crossings and dice.random() < 0.5:
            before, after = map(graph.whole, dice.choice(list(graph.crossings)))
            reach_ft = min(before.length_ft, after.length_ft, 400)
            return extents.cut(
                (before, after), before.length_ft - reach_ft, before.length_ft + reach_ft
            )
        track = dice.choice(self._territory.layout.tracks)
        return (Span(track.id, *dice.sample(range(track.length_ft + 1), 2)),)

    def _list(self, kind: type[calls.Call]) -> tuple[Any, ...]:
        page = self._ask(kind)
        return page.items if isinstance(page, Page) else ()

    def _ask(self, kind: type[calls.Call], **fields: Any) -> object:
        return self._office.answer_now(kind.model_validate(fields))
