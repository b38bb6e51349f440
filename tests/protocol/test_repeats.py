import json

from hypothesis import given
from hypothesis import strategies as st

from qmb_protocol import signing
from qmb_protocol.repeats import Repeats
from qmb_protocol.topics import Topic

KEY = bytes(32)
values = st.sampled_from([0, 1, 1.0, True, False, None, "1", -1, 2**53])
statuses = st.fixed_dictionaries(
    {
        "type": st.just("status"),
        "seq": values,
        "sent_at_ms": st.sampled_from([5, 6, None]),
        "wiu": st.sampled_from(["W1", "W2"]),
        "circuits": st.fixed_dictionaries({"C1": st.fixed_dictionaries({"tx_a": values})}),
    }
)


@given(st.lists(statuses, min_size=2, max_size=12))
def test_a_reused_status_is_just_what_parsing_it_again_would_give(sent):
    repeats = Repeats()
    for status in sent + sent:
        relayed = {"type": "statuses", "seq": 1, "sent_at_ms": 1, "statuses": [status]}
        for topic, fields in (
            (Topic("t", "wiu", "W1", "up"), status),
            (Topic("t", "office", "wsm_relay", "out"), relayed),
        ):
            line = json.dumps(fields).encode()
            payload = line + b"\n" + signing.sign(KEY, topic, line)
            afresh, reused = (signing.decode(KEY, topic, payload, each) for each in (None, repeats))
            if isinstance(afresh, signing.Drop):
                assert reused.reason == afresh.reason
            else:
                assert repr(reused) == repr(afresh)
