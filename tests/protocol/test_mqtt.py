"""The office's own reading and writing of MQTT packets."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmb_runtime import mqtt

SIZES = st.sampled_from([0, 1, 120, 130, 16_380, 16_390])
messages = st.lists(st.tuples(st.text(max_size=9), SIZES.map(bytes)), max_size=5)


def read_in_pieces(data, cuts):
    reader, edges = mqtt.Reader(), [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    pieces = (data[start:end] for start, end in zip(edges, edges[1:], strict=False))  # noqa: RUF007
    return [packet for piece in pieces for packet in reader.read(piece)]


@given(messages, st.lists(st.integers(0)))
def test_messages_come_out_whole_however_the_stream_is_cut(sent, cuts):
    packets = read_in_pieces(b"".join(mqtt.publish(*each) for each in sent), cuts)
    assert [(kind, mqtt.published(body)) for kind, body in packets] == [(3, each) for each in sent]


@given(st.binary(), st.lists(st.integers(0)))
def test_any_bytes_are_packets_or_are_refused_as_not_mqtt(data, cuts):
    try:
        packets = read_in_pieces(data, cuts)
    except ValueError as error:
        assert str(error) == "it does not speak MQTT"  # noqa: PT017
    else:
        assert sum(len(mqtt.published(body)[1]) for _, body in packets) <= len(data)


@pytest.mark.parametrize("cuts", [[], [3, 9_000_000]])
def test_a_packet_over_the_limit_is_skipped(cuts):
    data = mqtt.publish("huge", bytes(mqtt.MAX_PACKET_BYTES)) + mqtt.publish("next", b"!")
    assert [mqtt.published(body) for _, body in read_in_pieces(data, cuts)] == [("next", b"!")]
