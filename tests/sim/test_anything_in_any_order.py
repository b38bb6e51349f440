"""A dispatcher who tries anything, on any track, with real trains and a lossy radio.

Requests may be nonsense. What the dispatcher says about where trains are is true, as it must be.
"""

import os
from random import Random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from qmb_protocol import calls
from qmb_protocol.answers import Refusal
from qmb_protocol.train import Shorten
from qmb_rail import extents
from qmb_rail.graph import Facing, Way, facing_back, facing_on
from qmb_rail.values import OnTrack, Outside, Span
from qmb_sim import yard
from support import layouts
from support.trial import Trial, consist

PLANT = [
    layouts.crossover,
    layouts.ladder,
    layouts.scissors,
    layouts.double_slip,
    layouts.single_slip,
]
LISTS = [
    *(calls.ListTrains, calls.ListAuthorities, calls.ListObstructions, calls.ListBulletins),
    *(calls.ListJoints, calls.ListRoutes, calls.ListSwitches, calls.ListBlocks),
]
IDS = "ABCDEF"
seeds = st.integers(0, 2**32).map(Random)


class Anything(RuleBasedStateMachine):
    @initialize(dice=seeds)
    def lay_track(self, dice):
        usual = [*PLANT, lambda: layouts.ring(6000), lambda: layouts.balloon(3000)]
        self.territory = dice.choice(usual)() if dice.random() < 0.25 else layouts.tangle(dice)
        self.trial = Trial(self.territory, dice.randrange(100))
        self.world, self.graph = self.trial.world, self.territory.graph
        self.cut_off, self.parted = set(), set()
        self.trial.unheard = lambda topic, _: topic.party == "train" and topic.id in self.cut_off
        for _ in range(4):
            self.register(dice)
            self.route(dice)

    @invariant()
    def the_checker_finds_nothing(self):
        assert self.trial.violations == []

    def views(self):
        return [self.trial.do(kind) for kind in LISTS]

    def attempt(self, kind, /, *ids, **body):
        """The answer, or None for a refusal, which must have changed nothing."""
        office = self.trial.office
        before, records = (
            self.views(),
            {name: dict(each) for name, each in office.committed.items()},
        )
        now_ms, entries = office.now_ms, len(self.trial.journal)
        answer = self.trial.call(kind, *ids, **body)
        if not isinstance(answer, Refusal):
            return answer
        reported = kind is calls.RegisterTrain and answer.code in ("track_held", "track_blocked")
        if office.now_ms == now_ms and not reported:
            assert self.views() == before, answer
            # One that the interlocking turned down leaves only its record of having been asked.
            assert office.committed == records or len(self.trial.journal) > entries, answer
        return None

    # Choosing things

    def someone(self, dice, preferably=lambda authority: authority.extent):
        known = self.trial.do(calls.ListAuthorities).items
        known = [each.train for each in [*filter(preferably, known)] * 5 + [*known]]
        return dice.choice(known if known and dice.random() < 0.95 else IDS)

    def unused_id(self, dice):
        """Mostly. An id whose train is still on the air is never given to another."""
        free = [id for id in IDS if id not in self.world.trains]
        return dice.choice(free or "Z")

    def anywhere(self, dice):
        track = dice.choice(self.territory.layout.tracks)
        return OnTrack(track.id, dice.randint(0, track.length_ft + 20))

    def walk(self, dice, start, length_ft):
        spans = [self.graph.rest(start)]
        way = start.way
        while extents.length_ft(spans) < length_ft and self.graph.onward[way] and len(spans) < 12:
            way = dice.choice(self.graph.onward[way])
            spans.append(self.graph.whole(way))
        return extents.cut(extents.join(spans), 0, length_ft)

    def stretch(self, dice):
        place = self.anywhere(dice)
        offset_ft = min(place.offset_ft, self.graph.tracks[place.track].length_ft)
        start = Facing(Way(place.track, dice.random() < 0.5), offset_ft)
        return self.walk(dice, start, dice.choice([300, 900, 3000])) or (Span(place.track, 0, 1),)

    def held(self, id):
        return getattr(self.trial.call(calls.GetAuthority, id), "extent", ())

    def beyond(self, dice, id, facing):
        path = self.held(id) and self.walk(
            dice, facing(self.held(id)), dice.choice([400, 1500, 5000])
        )
        return path or ()

    def around(self, dice, id):
        behind = extents.reverse(self.beyond(dice, id, facing_back))
        return extents.join(
            behind, self.held(id), self.beyond(dice, id, facing_on)
        ) or self.stretch(dice)

    def one_of(self, dice, kind):
        items = self.trial.do(kind).items
        return dice.choice(items).id if items else "none"

    def bring_to_a_stand(self, id, *, reported=True):
        """Whether the train is now stopped and whole, with the office knowing just where."""
        train = self.world.trains.get(id)
        if train is None or id in self.parted:
            return id in self.world.cars
        train.is_held = True
        for _ in range(15):
            view, limits = self.trial.call(calls.GetTrain, id), train.onboard.limits
            if isinstance(view, Refusal) or id not in self.world.trains:
                return False
            known = (
                limits and limits.body_faces_forward and limits.authority.revision == view.revision
            )
            if known and not train.body.speed_mph and not limits.authority.reversing:
                whole = extents.length_ft(train.body.extent) == train.body.consist.length_ft
                if whole and (not reported or view.head in self.graph.aliases(train.body.head)):
                    return True
            self.trial.run(8)
        return False

    # Time, and failures

    @rule(seconds=st.sampled_from([1, 3, 10, 40, 120]))
    def time_passes(self, seconds):
        self.trial.run(seconds)

    @rule(dice=seeds)
    def the_services_lose_touch(self, dice):
        service = dice.choice(["authority", "interlocking"])
        self.trial.office.held_back[service] = []
        self.trial.run(dice.choice([2, 20]))
        del self.trial.office.held_back[service]
        self.trial.run(4)

    @rule(service=st.sampled_from(["authority", "interlocking", "wsm_relay", "ngtc"]))
    def a_service_restarts(self, service):
        self.trial.office.start(service)
        self.trial.run(1)

    @rule(dice=seeds)
    def a_radio_fails_or_recovers(self, dice):
        self.cut_off ^= {self.someone(dice)}

    @rule(dice=seeds)
    def a_train_pulls_apart(self, dice):
        id = self.someone(dice)
        train = self.world.trains.get(id)
        if (
            train
            and train.body.consist.vital_rear
            and dice.random() < 0.3
            and self.bring_to_a_stand(id)
        ):
            authority = train.onboard.authority
            if not (authority.joint or authority.track_and_time_until_ms):
                yard.pull_apart(self.world, id, train.body.consist.length_ft // 2)
                self.parted.add(id)
            train.is_held = False

    # Trains and routes

    @rule(dice=seeds)
    def register(self, dice):
        id, made_of = self.unused_id(dice), consist(length_ft=300, vital_rear=dice.random() < 0.5)
        boundaries = self.territory.layout.boundaries
        start = (
            dice.choice(boundaries)
            if boundaries and dice.random() < 0.4
            else self.stretch(dice)[:1]
        )
        where = {"enters_at" if isinstance(start, str) else "footprint": start}
        if boundaries and dice.random() < 0.3:
            where["destination"] = dice.choice(boundaries)
        fields = {"train_class": "freight", "length_ft": 300, "vital_rear": made_of.vital_rear}
        if id not in self.world.trains and self.attempt(
            calls.RegisterTrain, id=id, **fields, **where
        ):
            self.world.add_train(id, made_of, start).onboard.lowest_revision = self.trial.do(
                calls.GetTrain, id
            ).revision

    @rule(dice=seeds)
    def set_a_route(self, dice):
        self.route(dice)

    def route(self, dice, id=None):
        id = id or self.someone(dice)
        path, boundaries = self.beyond(dice, id, facing_on), self.territory.layout.boundaries
        if routes := [
            each
            for each in self.trial.do(calls.ListRoutes).items
            if each.train == id and each.extent
        ]:
            path = self.walk(dice, facing_on(routes[-1].extent), 2500)
        to = extents.front(path) if path and dice.random() < 0.8 else self.anywhere(dice)
        if boundaries and dice.random() < 0.2:
            to = Outside(dice.choice(boundaries))
        flags = {"stack": dice.random() < 0.4, "force": dice.random() < 0.2}
        if self.attempt(calls.SetRoute, train=id, to=to, **flags) and id in self.world.trains:
            self.world.trains[id].is_held = False
            if dice.random() < 0.5:
                self.route(dice, id)
        self.trial.run(dice.choice([0, 5, 30]))

    @rule(dice=seeds)
    def route_up_to_another(self, dice):
        if theirs := self.held(self.someone(dice)):
            to = dice.choice([extents.rear(theirs), extents.front(theirs)])
            self.attempt(calls.SetRoute, train=self.someone(dice), to=to)

    @rule(dice=seeds)
    def cancel(self, dice):
        if dice.random() < 0.7:
            self.attempt(calls.CancelRoute, self.one_of(dice, calls.ListRoutes))
        else:
            self.attempt(calls.TakeBack, self.someone(dice))
        self.trial.run(dice.choice([0, 15]))
        self.route(dice)

    @rule(dice=seeds)
    def throw(self, dice):
        switch = dice.choice([*self.territory.switches, "none"])
        self.attempt(calls.ThrowSwitch, switch, position=dice.choice(["normal", "reverse"]))

    @rule(dice=seeds)
    def settle(self, dice):
        self.attempt(
            calls.SettleObstruction, self.one_of(dice, calls.ListObstructions), reason="None there."
        )

    @rule(dice=seeds)
    def remove(self, dice):
        id = self.someone(dice)
        if dice.random() < 0.4 and self.attempt(
            calls.RemoveTrain, id, reason="Gone.", force=dice.random() < 0.7
        ):
            self.world.remove(id)
            self.world.remove(f"{id}/cars")
            self.parted.discard(id)

    # By voice

    @rule(dice=seeds)
    def set_enforcement(self, dice):
        self.attempt(calls.SetEnforcement, self.someone(dice), enforcing=dice.random() < 0.5)

    @rule(dice=seeds)
    def speak_to_the_crew(self, dice):
        id = self.someone(dice, lambda authority: authority.by_voice)
        view = self.trial.call(calls.GetAuthority, id)
        if id not in self.world.trains or isinstance(view, Refusal) or not view.by_voice:
            self.attempt(calls.RecordReadBack, id, revision=0)
        elif not self.world.trains[id].brakeman.is_throwing:
            self.trial.dictate(id)
            if view.shortening_to:
                reply = self.world.dictate(
                    id, Shorten(revision=view.revision, to=view.shortening_to)
                )
                self.attempt(
                    calls.RecordShortenReply, id, revision=view.revision, accepted=reply.accepted
                )

    @rule(dice=seeds)
    def roll_up_by_voice(self, dice):
        id = self.someone(dice)
        if dice.random() < 0.7:
            self.attempt(calls.SetEnforcement, id, enforcing=False)
            self.trial.run(60)
        if id in self.world.trains and self.bring_to_a_stand(id, reported=False):
            rear = extents.rear(self.world.trains[id].body.extent)
            if proposal := self.attempt(calls.ProposeRollup, id, rear_clear_of=rear):
                self.attempt(calls.ConfirmRollup, id, proposal.id)
                self.trial.dictate(id)
            self.world.trains[id].is_held = False
        self.attempt(calls.ConfirmRollup, id, "P0")
        self.attempt(calls.SetEnforcement, id, enforcing=True)

    # Switching

    @rule(dice=seeds)
    def reverse(self, dice):
        id = self.someone(dice)
        path = self.beyond(dice, id, facing_back)
        if id not in self.parted:
            self.attempt(calls.Reverse, id, to=extents.front(path) if path else self.anywhere(dice))

    @rule(dice=seeds)
    def change_ends(self, dice):
        id = self.someone(dice)
        if id not in self.parted:
            self.attempt(calls.ChangeEnds, id)

    @rule(dice=seeds)
    def split(self, dice):
        id, rear, powered = self.someone(dice), self.unused_id(dice), dice.random() < 0.5
        length_ft = dice.choice([100, 150, 900])
        if id in self.world.trains and self.bring_to_a_stand(id):
            kind = "train" if powered else "cars"
            at = extents.front(extents.cut(self.world.trains[id].body.extent, 0, length_ft))
            if part := self.attempt(
                calls.SplitTrain, id, id=rear, length_ft=length_ft, kind=kind, at=at
            ):
                revision = self.trial.do(calls.GetTrain, id).revision
                yard.split(self.world, id, rear, length_ft, revision, powered=powered)
                if powered:
                    self.world.trains[rear].onboard.lowest_revision = part.revision
                if dice.random() < 0.3:
                    self.couple(id, rear)

    @rule(dice=seeds)
    def join(self, dice):
        self.couple(self.someone(dice), self.someone(dice))

    def couple(self, id, other):
        if id in self.world.trains and self.bring_to_a_stand(id) and self.bring_to_a_stand(other):
            mine = self.world.trains[id].body.extent
            theirs = self.world.cars.get(other) or self.world.trains[other].sighting
            ends = {extents.rear(mine), extents.front(mine)}
            gaps = [
                abs(a.offset_ft - b.offset_ft)
                for a in ends
                for b in (extents.rear(theirs.extent), extents.front(theirs.extent))
                if a.track == b.track
            ]
            if min(gaps, default=999) < 150 and (
                whole := self.attempt(calls.JoinTrains, id, other=other)
            ):
                yard.join(self.world, id, other, whole.revision)

    # Work

    @rule(dice=seeds)
    def track_and_time(self, dice):
        id = self.someone(dice) if dice.random() < 0.6 else "G"
        until_ms = self.trial.office.now_ms + dice.choice([0, 30_000, 900_000])
        if id not in self.parted:
            self.attempt(
                calls.GrantTrackAndTime, holder=id, limits=self.around(dice, id), until_ms=until_ms
            )

    @rule(dice=seeds)
    def release_track_and_time(self, dice):
        id = self.someone(dice, lambda authority: authority.track_and_time_until_ms)
        if id in self.world.trains and self.bring_to_a_stand(id):
            body = self.world.trains[id].body
            if view := self.attempt(calls.ReleaseTrackAndTime, id, footprint=body.extent):
                self.world.add_train(
                    id, body.consist, body.extent
                ).onboard.lowest_revision = view.revision

    @rule(dice=seeds)
    def joint_authority(self, dice):
        id, joint = self.someone(dice), self.one_of(dice, calls.ListJoints)
        if id in self.parted:
            return
        match dice.randrange(2) if joint == "none" else dice.choice([0, 2, 2, 3, 3, 4, 5]):
            case 0 | 1:
                members = list({id, self.someone(dice)} - self.parted)
                self.attempt(
                    calls.OpenJoint,
                    id=dice.choice("JK"),
                    limits=self.around(dice, id),
                    members=sorted(members),
                )
            case 2:
                self.attempt(calls.AddMember, joint, id=id)
            case 3:
                limits = [each.limits for each in self.trial.do(calls.ListJoints).items] or [
                    self.stretch(dice)
                ]
                self.attempt(
                    calls.AddMember,
                    joint,
                    id="H",
                    piece=extents.cut(dice.choice([limits[0], extents.reverse(limits[0])]), 0, 200),
                )
            case 4:
                self.attempt(calls.DropMember, joint, id)
            case 5:
                self.attempt(calls.CloseJoint, joint)
        self.trial.run(8)
        self.work_back_and_forth(dice)
        self.a_gang_moves(dice)

    @rule(dice=seeds)
    def work_back_and_forth(self, dice):
        for id, train in self.world.trains.items():
            authority = train.onboard.authority
            if (
                authority
                and authority.extent
                and id not in self.parted
                and (authority.joint or authority.track_and_time_until_ms)
            ):
                limits = authority.joint.limits if authority.joint else authority.extent
                place = extents.front(
                    extents.cut(limits, 0, dice.randint(1, extents.length_ft(limits)))
                )
                train.drive_to(place, backing=dice.random() < 0.5)
        self.trial.run(30)

    @rule(dice=seeds)
    def a_gang_moves(self, dice):
        if line := self.held("H") and self.around(dice, "H"):
            revision = self.trial.do(calls.GetTrain, "H").revision
            start, end = sorted(dice.randint(1, extents.length_ft(line)) for _ in range(2))
            ends = {
                "from_limit": extents.front(extents.cut(line, 0, start)),
                "to": extents.front(extents.cut(line, 0, end)),
            }
            self.attempt(calls.ChangePiece, "H", revision=revision, **ends)

    @rule(dice=seeds)
    def bulletin(self, dice):
        id, ends_at_ms = self.one_of(dice, calls.ListBulletins), self.trial.office.now_ms + 90_000
        kinds = {
            "speed": {"speed_mph": 10},
            "work": {"employee_in_charge": "Ortiz", "ends_at_ms": ends_at_ms},
            "out_of_service": {},
        }
        kind = dice.choice([*kinds, "permit", "cancel", "cancel"])
        if kind in kinds:
            self.attempt(calls.IssueBulletin, kind=kind, extent=self.stretch(dice), **kinds[kind])
        elif kind == "permit":
            self.attempt(
                calls.GivePermission, id, train=self.someone(dice), employee_in_charge="Ortiz"
            )
        else:
            self.attempt(calls.CancelBulletin, id)

    @rule(dice=seeds)
    def block(self, dice):
        what = dice.choice(
            [
                {"extent": self.stretch(dice)},
                {"switch": dice.choice([*self.territory.switches, "none"])},
                None,
                None,
            ]
        )
        if what:
            self.attempt(calls.ApplyBlock, reason="Because.", **what)
        else:
            self.attempt(calls.LiftBlock, self.one_of(dice, calls.ListBlocks))


TestAnything = Anything.TestCase
TestAnything.settings = settings(
    max_examples=int(os.environ.get("QMB_EXAMPLES", "40")), stateful_step_count=40
)
