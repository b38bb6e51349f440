"""The shell, on a real database, round a core that the test supplies."""

import asyncio
from collections import Counter

from qmb_cli.office.broker import accounts
from qmb_cli.office.child import stop_all
from qmb_cli.office.supervisor import Options, running_office
from qmb_ngtc.core import NgtcCore
from qmb_protocol import calls
from qmb_protocol.base import Value
from qmb_runtime.config import Config
from qmb_runtime.shell import WORKED_AT_ONCE, Shell
from support.layouts import siding
from support.office import eventually

NAMES = [f"t{n}" for n in range(WORKED_AT_ONCE + 1)]


def test_a_burst_for_every_territory_is_taken_in_passes_so_that_the_leases_last(tmp_path):
    turn, answered_in = 0, Counter()

    class Noting(NgtcCore):
        def answer(self, call):
            answered_in[turn] += 1
            return Value()

    async def count_turns():
        nonlocal turn
        while True:
            turn += 1
            await asyncio.sleep(0)

    async def burst(shell):
        jobs = [asyncio.create_task(job) for job in (shell.run("http://nowhere"), count_turns())]
        async with asyncio.timeout(60):
            await asyncio.to_thread(eventually, lambda: len(shell.roster.writers) >= len(NAMES))
            asked = (shell.ask(name, calls.ListCircuits(), "test", None) for name in NAMES)
            replies = await asyncio.gather(*asked)
        for job in jobs:
            job.cancel()
        return replies

    with running_office(Options([siding(id=name) for name in NAMES], tmp_path)) as office:
        stop_all(office.services)
        broker = accounts(office.folder, office.field_broker.host, office.field_broker.port)[0]
        config = Config(database_url=office.database_url, broker_url=broker.url, secret="s" * 32)
        replies = asyncio.run(burst(Shell(Noting, (), config)))
    assert [each.status for each in replies] == [200] * len(NAMES)
    assert max(answered_in.values()) <= WORKED_AT_ONCE
