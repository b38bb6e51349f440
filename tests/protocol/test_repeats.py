import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmb_protocol import signing
from qmb_protocol.office import Lining, Linings, Statuses
from qmb_protocol.repeats import Repeats
from qmb_protocol.topics import Topic
from qmb_protocol.wayside import RelayedStatus, Wayside

KEY = bytes(32)
UP, WSM = Topic("t", "wiu", "W1", "up"), Topic("t", "train", "A", "wsm")
OUT = Topic("t", "office", "wsm_relay", "out")
stamps = st.sampled_from([0, 1, 7, 1.0, True, None, "1", -1, 2**53])
extras = st.sampled_from([{}, {"x": 1}, {"x": True}, {"x": {"seq": 1}}, {"x": 'a\t"seq":1,'}])
statuses = st.builds(
    lambda stamps, wiu, tx_a, extra: {
        "type": "status",
        **stamps,
        "wiu": wiu,
        "circuits": {"C1": {"tx_a": tx_a}},
        **extra,
    },
    st.fixed_dictionaries({"seq": stamps, "sent_at_ms": st.sampled_from([5, 6, 6, None])}),
    st.sampled_from(["W1", "W2"]),
    st.sampled_from([1, True]),
    extras,
)


def read_both_ways(repeats, topic, line):
    payload = line + b"\n" + signing.sign(KEY, topic, line)
    afresh, reused = (signing.decode(KEY, topic, payload, each) for each in (None, repeats))
    assert repr(reused) == repr(afresh)
    return reused


@given(st.lists(statuses, min_size=2, max_size=12))
def test_reuse_changes_nothing_that_is_read_or_written(sent):
    relay, hearer = Repeats(), Repeats()
    for fields in sent + [{**each, "seq": 9} for each in sent for _ in range(2)]:
        status = read_both_ways(relay, UP, json.dumps(fields).encode())
        if isinstance(status, signing.Drop):
            continue
        relayed = (RelayedStatus.of(status, "W1"), RelayedStatus.of(status, "W2"))
        for topic, message in ((OUT, Statuses(statuses=relayed)), (WSM, Wayside(statuses=relayed))):
            line = relay.dump(message)
            assert repr(read_both_ways(hearer, topic, line)) == repr(message)


def test_a_repeat_shares_what_was_parsed_and_has_its_own_stamps():
    repeats = Repeats()
    line = b'{"sent_at_ms":%d,"type":"status","circuits":{"C1":{"tx":true}},"seq":%d}'
    first, second = (read_both_ways(repeats, UP, line % each) for each in ((50, 1), (60, 2)))
    assert second.is_a_copy_of(first)
    assert (first.stamp, second.stamp) == ((50, 1), (60, 2))


@pytest.mark.parametrize(
    "line",
    [
        rb'{"type":"status","s\u0065q":1,"sent_at_ms":5,"x":{"seq":%d}}',
        b'{"type":"status","seq" :1,"sent_at_ms":5,"x":{"seq":%d}}',
        b'{"type":"status","seq":%d,"seq":1,"sent_at_ms":5.0}',
        b'{"type":"status","seq":%de2,"sent_at_ms":5}',
    ],
)
def test_a_number_that_only_looks_like_the_stamp_is_not_taken_for_it(line):
    repeats = Repeats()
    first, second = (read_both_ways(repeats, UP, line % number) for number in (1, 2))
    assert not second.is_a_copy_of(first)


def test_an_item_is_reused_until_it_changes():
    writer, reader = Repeats(), Repeats()
    sent = [Linings(linings=(Lining(train="A", revision=n, run=1),)) for n in (1, 1, 2)]
    read = [read_both_ways(reader, OUT, writer.dump(each)) for each in sent]
    assert read == sent
    assert read[0].linings[0] is read[1].linings[0]


def test_a_list_without_its_stamps_is_dropped_like_any_other_message():
    line = Repeats().dump(Linings(linings=(Lining(train="A", revision=1, run=1),)))
    assert read_both_ways(Repeats(), OUT, line.replace(b'"seq":0,', b"")).reason == "malformed"


@given(st.data())
def test_a_damaged_list_is_read_just_as_it_would_be_without_reuse(data):
    repeats = Repeats()
    line = repeats.dump(Linings(linings=(Lining(train="A", revision=1, run=1),) * 2))
    read_both_ways(repeats, OUT, line)
    tabs = [at for at, byte in enumerate(line) if byte == 9]
    at = data.draw(st.sampled_from(tabs)) + data.draw(st.integers(-2, 2))
    put = data.draw(st.sampled_from([b"", b"\t", b",", b"]", b"\t\t", b"\t,\t"]))
    read_both_ways(repeats, OUT, line[:at] + put + line[at + data.draw(st.integers(0, 2)) :])
