import hmac
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmb_protocol import signing
from qmb_protocol.base import Message
from qmb_protocol.ordering import Stamper
from qmb_protocol.topics import CARRIED, Topic
from qmb_protocol.train import Ack
from support import rule

KEY = bytes(range(32))
UP = Topic("siding", "train", "A", "up")
EXAMPLE = (
    b'{"type":"ack","seq":1,"sent_at_ms":1767225600000,"revision":2}\n'
    b"bf088a6e65120487b61d2d98a76370b65a3c45495c9c129e6aa5b82c8a0dcab3"
)
STAMP = {"seq": 1, "sent_at_ms": 5}


def signed(line, topic=UP):
    line = line if isinstance(line, bytes) else json.dumps(line).encode()
    return line + b"\n" + hmac.digest(KEY, f"{topic}\n".encode() + line, "sha256").hex().encode()


def test_the_documented_example_is_what_goes_on_the_wire():
    ack = Ack(seq=1, sent_at_ms=1767225600000, revision=2)
    assert signing.encode(KEY, UP, ack) == EXAMPLE
    assert signing.decode(KEY, UP, EXAMPLE) == ack


@rule("W1")
@pytest.mark.parametrize(
    ("key", "topic", "payload"),
    [
        (bytes(32), UP, EXAMPLE),
        (KEY, UP._replace(id="B"), EXAMPLE),
        (KEY, UP._replace(channel="down"), EXAMPLE),
        (KEY, UP, EXAMPLE.replace(b":2}", b":3}")),
        (KEY, UP, EXAMPLE.split(b"\n")[0]),
        (KEY, UP, b""),
    ],
)
def test_a_message_under_another_key_or_topic_or_altered_is_forged(key, topic, payload):
    assert signing.decode(key, topic, payload).reason == "forged"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"{", "not JSON"),
        (b"[]", "not a JSON object"),
        ({"type": "ack", "revision": 1, "seq": 1}, "sent_at_ms"),
        ({"type": "ack", **STAMP}, "revision"),
        ({"type": "ack", "revision": 2**70, **STAMP}, "revision"),
        (
            {"type": "rollup", "revision": 1, "from": {"track": "M1", "offset_ft": 0.5}, **STAMP},
            "offset_ft",
        ),
    ],
)
def test_a_malformed_message_is_dropped_naming_the_field(line, words):
    drop = signing.decode(KEY, UP, signed(line))
    assert drop.reason == "malformed"
    assert words in drop.detail


def test_unknown_fields_and_types_are_ignored():
    assert (
        signing.decode(KEY, UP, signed({"type": "ack", "revision": 1, "x": 1, **STAMP})).revision
        == 1
    )
    assert type(signing.decode(KEY, UP, signed({"type": "later", **STAMP}))) is Message
    assert type(signing.decode(KEY, UP, signed({"type": "authority", **STAMP}))) is Message


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["track", "offset_ft", "boundary", "position"]), inner)
    ),
    max_leaves=6,
)


@given(st.data())
def test_no_signed_json_makes_the_reader_raise(data):
    (party, channel), models = data.draw(st.sampled_from(sorted(CARRIED.items())))
    kind = data.draw(st.sampled_from(sorted(models)))
    names = [field.alias or name for name, field in models[kind].model_fields.items()]
    fields = {"type": kind, **STAMP} | data.draw(
        st.dictionaries(st.sampled_from(names), json_values)
    )
    topic = Topic("siding", party, "A", channel)
    assert isinstance(signing.decode(KEY, topic, signed(fields, topic)), Message | signing.Drop)


def test_stamps_rise_even_when_the_clock_steps_back():
    stamper = Stamper()
    stamps = [stamper.stamp(Ack(revision=1), now_ms).stamp for now_ms in (500, 500, 100, 600)]
    assert stamps == sorted(set(stamps))


def test_a_status_too_deep_to_be_relayed_is_dropped():
    topic = Topic("siding", "wiu", "W1", "up")
    line = b'{"type":"status","seq":1,"sent_at_ms":1,"x":' + b"[" * 190 + b"]" * 190 + b"}"
    assert signing.decode(KEY, topic, signed(line, topic)).reason == "malformed"
