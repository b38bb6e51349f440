"""Damage for files: words replaced by scraps that readers tend to trip on."""

import re

from hypothesis import strategies as st

SCRAPS = [
    *(b"", b"0", b"-1", b"1e400", b"nan", b"9" * 5000, b"null", b"[]", b"{}", b"[[", b"'", b'"'),
    *(b"&a", b"*a", b"!!python/object:x", b"<<: ", b"? ", b"\t", b"\n", b"\x00", b"\xff", b","),
    *(b"M1", b"SW1", b"WEST", b"W2", b"hand", b"vbtc", "٣²".encode(), b"\\ud800", b"---", b": "),
    *(b"1", b"2", b"3", b"true", b"0.001", b"999999999"),
]
edits = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(SCRAPS)), min_size=1, max_size=3)


def edited(sample, edits):
    parts = re.split(rb"([\w.-]+)", sample)
    for where, scrap in edits:
        parts[1 + 2 * (where * 7919 % (len(parts) // 2))] = scrap
    return b"".join(parts)
