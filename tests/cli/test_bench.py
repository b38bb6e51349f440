"""That the benchmark's load is a railroad that the office accepts. Its speed is not tested."""

import asyncio
from math import inf

from qmb_cli.bench import watch
from qmb_cli.bench.floor import Caller
from qmb_cli.bench.line import Line
from qmb_cli.bench.load import Load
from qmb_cli.bench.schedule import Times
from qmb_cli.office.supervisor import Options, running_office
from qmb_runtime import database


def test_each_rollup_extends_a_follower_and_a_broken_rail_restricts_a_train(tmp_path):
    async def run(office):
        async with Load.running(line, office) as load, Caller.of(office) as floor:
            times = await asyncio.gather(
                load.roll_up(15, 2), load.break_rails(1, 1), floor.call(5, 1)
            )
        connection = await database.open_session(office.database_url)
        assert await watch.troubles(connection, 0) == {}
        await connection.close()
        return times

    line = Line()
    with running_office(Options([line.territory], tmp_path)) as office:
        waits_s, restrictions_s, echoes_s = asyncio.run(run(office))
    assert (len(line.territory.wius), len(restrictions_s), len(echoes_s)) == (110, 1, 5)
    assert len(waits_s) >= 26
    assert inf not in waits_s + restrictions_s + echoes_s


def test_no_circuit_changes_before_the_generator_looks_at_it_again():
    line = Line()
    for circuit in list(line.circuits)[:12]:
        for head_ft in range(0, line.first_head_ft, 997):
            last_ft = line.next_change_ft(circuit, head_ft) - 1
            places_ft = (head_ft, (head_ft + last_ft) // 2, last_ft)
            assert len({line.is_occupied(circuit, each, line.trains) for each in places_ft}) == 1


def test_percentiles_are_times_that_were_measured():
    assert Times.of([n / 1000 for n in range(200, 0, -1)]) == (200, 100, 180, 198, 200)
