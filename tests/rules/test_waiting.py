"""Routine messages wait for a service's next tick. News must not."""

from types import SimpleNamespace

import pytest

from qmb_protocol import calls, signing
from qmb_protocol.office import Holdings
from qmb_protocol.topics import office_topic
from qmb_runtime.host import Host
from qmb_runtime.writer import MAX_BATCH, Writer
from qmb_wsm_relay.core import RelayCore
from support import rule
from support.layouts import extent
from support.railroad import KEY


@pytest.fixture
def hurried(railroad, monkeypatch):
    """Each service and type of message that could not wait, once A holds M1 8000→20000."""
    found, deliver = set(), Host.deliver

    def noting(host, topic, message, now_ms):
        if not host.core.can_wait(topic, message):
            found.add((host.core.service, message.type))
        return deliver(host, topic, message, now_ms)

    railroad.register("A", "M1 8000→13000", vital_rear=True)
    railroad.route("A", "M1 20000")
    railroad.ack("A")
    railroad.wait(8)
    monkeypatch.setattr(Host, "deliver", noting)
    return found


def test_an_ordinary_rollup_hurries_neither_the_interlocking_nor_the_relay(railroad, hurried):
    railroad.roll_up("A", "M1 8100", "M1 13200")
    assert {service for service, _ in hurried} == {"authority", "ngtc"}


@rule("N6")
def test_a_holding_is_not_put_off_since_that_would_excuse_a_rollout_for_longer(railroad, hurried):
    railroad.roll_up("A", "M1 10600", "M1 15600")
    assert ("ngtc", "holdings") in hurried


def test_a_repeated_status_does_not_hurry_the_relay(railroad, hurried):
    railroad.wait(5)
    assert "wsm_relay" not in {service for service, _ in hurried}


def test_a_broken_rail_waits_nowhere_on_its_way_to_a_train(railroad, hurried):
    circuit = railroad.territory.circuits["C3"]
    railroad.make_read(circuit.wius[0], circuit.id, tx=0, rx=0)
    railroad.send("wiu", circuit.wius[0], railroad.status(circuit.wius[0]))
    assert hurried >= {("wsm_relay", "status"), ("ngtc", "statuses"), ("authority", "circuits")}


def test_a_rollup_hurries_the_interlocking_while_a_route_is_waiting(railroad, hurried):
    railroad.do(calls.ApplyBlock, extent=extent("S1 4000→4001"), reason="Cars stored.")
    railroad.route("A", "S1 5000", stack=True)
    hurried.clear()
    railroad.roll_up("A", "M1 8100", "M1 13200")
    assert ("interlocking", "holdings") in hurried


def test_no_more_messages_wait_than_one_batch_can_take(railroad):
    keyring, clock = SimpleNamespace(key=lambda *_: KEY), SimpleNamespace(now_ms=lambda: 0)
    writer = Writer(RelayCore, railroad.territory, None, {}, keyring, clock)
    topic = office_topic(railroad.territory.id, "authority")
    routine = Holdings(holdings=(), complete=False, obstructed=(), closures=())
    payload = signing.encode(KEY, topic, routine)
    woken = [writer.hear(topic, payload) for _ in range(MAX_BATCH)]
    assert (woken[0], woken[-1]) == (False, True)
