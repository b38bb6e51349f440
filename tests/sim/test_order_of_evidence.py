"""What a follower accepts as proof of the rail in an occupied circuit, message by message (N8)."""

import pytest

from qmb_protocol.train import Authority
from qmb_protocol.wayside import RelayedStatus, Wayside
from qmb_sim.train.lookout import Lookout
from support import layouts, rule
from support.layouts import extent

WHOLE_CIRCUIT, BEYOND_THE_LEADER = [(20_000, 44_000)], [(30_000, 44_000)]


class Follower:
    """It nears a circuit from 20,000 to 44,000 ft. Its leader's vital From is at 30,000 ft."""

    def __init__(self):
        circuit = {
            "id": "C",
            "kind": "ngtc",
            "wius": ["ES", "XS"],
            "spans": extent("M 20000→44000"),
        }
        tracks = [layouts.track("M", "WEST", "EAST", 90_000)]
        territory = layouts.build(tracks, method="advanced_qmb", circuits=[circuit])
        self.lookout, self.head_ft = Lookout(territory, 1000), 19_000
        self.extend(30_000, at_s=1000, reported_s=1000, vital=True)
        self.hear(at_s=1004)
        assert self.restricted(at_s=1004) == BEYOND_THE_LEADER

    def extend(self, to_ft, *, at_s, reported_s, vital):
        authority = Authority(
            revision=1,
            extent=extent(f"M 0→{to_ft}"),
            restrictions=(),
            rollup_period_s=120,
            sent_at_ms=at_s * 1000,
            leader_from_at_ms=reported_s * 1000,
            leader_vital_rear=vital,
        )
        self.lookout.note_leader(authority, to_ft, self.head_ft)
        # Surveyed to the circuit's end, so that what lies beyond the To limit can be seen.
        self.lookout.survey(extent("M 0→60000"), 0)

    def hear(self, *, at_s, entry_rx=False):
        statuses = tuple(
            RelayedStatus(
                wiu=wiu, seq=at_s, sent_at_ms=at_s * 1000, circuits={"C": {"tx": True, "rx": rx}}
            )
            for wiu, rx in (("ES", entry_rx), ("XS", False))
        )
        self.lookout.hear(Wayside(statuses=statuses), at_s * 1000)

    def restricted(self, *, at_s):
        return [tuple(limit[:2]) for limit in self.lookout.limits(self.head_ft, at_s * 1000)]


@rule("N8")
@pytest.mark.parametrize(
    ("reported_s", "vital", "status_s", "left"),
    [
        pytest.param(1010, True, 1015, [], id="the leader has cleared"),
        pytest.param(1010, True, 1013, BEYOND_THE_LEADER, id="within the circuit's delay"),
        pytest.param(1010, False, 1015, BEYOND_THE_LEADER, id="its rear is now estimated"),
        pytest.param(100, True, 1008, BEYOND_THE_LEADER, id="another leader's old report"),
        pytest.param(1001, True, 1008, BEYOND_THE_LEADER, id="another leader's newer report"),
    ],
)
def test_only_a_status_sent_after_a_whole_train_has_cleared_lifts_the_restriction(
    reported_s, vital, status_s, left
):
    follower = Follower()
    follower.head_ft = 20_500
    follower.extend(50_000, at_s=1010, reported_s=reported_s, vital=vital)
    follower.hear(at_s=status_s)
    assert follower.restricted(at_s=1015) == left


@rule("N8")
def test_a_leader_that_loses_its_vital_rear_without_moving_is_not_followed_at_speed():
    follower = Follower()
    follower.extend(30_000, at_s=1006, reported_s=1006, vital=False)
    assert follower.restricted(at_s=1008) == WHOLE_CIRCUIT


@rule("N8")
def test_it_is_the_entry_end_that_must_show_the_leader():
    follower = Follower()
    follower.hear(at_s=1008, entry_rx=True)
    assert follower.restricted(at_s=1008) == WHOLE_CIRCUIT
