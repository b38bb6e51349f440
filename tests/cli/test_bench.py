"""That the benchmark's load is a railroad that the office accepts. Its speed is not tested."""

import asyncio
from math import inf

from qmb_cli.bench import watch
from qmb_cli.bench.line import Line
from qmb_cli.bench.load import Load
from qmb_cli.bench.schedule import Times
from qmb_cli.office.supervisor import Options, running_office


def test_each_rollup_extends_a_follower_and_a_broken_rail_restricts_a_train(tmp_path):
    async def run(office):
        async with Load.running(line, office) as load:
            return await asyncio.gather(load.roll_up(15, 2), load.break_rails(1, 1))

    line = Line()
    with running_office(Options([line.territory], tmp_path)) as office:
        waits_s, restrictions_s = asyncio.run(run(office))
        assert asyncio.run(watch.troubles(office, 0)) == {}
    assert (len(line.territory.wius), len(restrictions_s)) == (110, 1)
    assert len(waits_s) >= 26
    assert inf not in waits_s + restrictions_s


def test_percentiles_are_times_that_were_measured():
    assert Times.of([n / 1000 for n in range(200, 0, -1)]) == (200, 100, 180, 198, 200)
