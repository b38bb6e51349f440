"""From a WIU publishing a broken rail to its train receiving the restriction, on a real office.

PYTHONPATH=tests uv run python benchmarks/hazard_latency.py
"""

import tempfile
import time
from statistics import median

from support import SIDING
from support.office import Office, eventually, register, route

TRIALS = 50

with tempfile.TemporaryDirectory() as folder, Office(folder, "--territory", SIDING) as office:
    cad, field = office.rest(), office.field()

    def report(current):
        for wiu in ("W0", "W1"):
            field.send("wiu", wiu, "status", circuits={"C1": {"tx": current, "rx": current}})

    def is_restricted():
        return any(each["reason"] == "broken_rail" for each in field.newest("A")["restrictions"])

    register(cad, "A", "M1 12000→11000")
    route(cad, "A", "M1 500")
    field.await_extent("A", "M1 12000→500")
    times_ms = []
    for _ in range(TRIALS):
        started = time.perf_counter()
        report(current=False)
        while not is_restricted():
            time.sleep(0.0005)
        times_ms.append((time.perf_counter() - started) * 1000)
        report(current=True)
        eventually(lambda: cad.post("/circuits/C1/restore", json={"reason": "Mended."}).is_success)
        eventually(lambda: not is_restricted())
    print(f"{TRIALS} broken rails: median {median(times_ms):.0f} ms, worst {max(times_ms):.0f} ms")
