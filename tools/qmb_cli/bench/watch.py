"""What the office uses, and what it has noticed, seen from outside."""

import os
from pathlib import Path

import asyncpg

from qmb_cli.office.supervisor import RunningOffice

_LIVE_TABLES = """SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables
    WHERE schemaname IN ('authority', 'interlocking', 'ngtc', 'wsm_relay')"""
_JOURNAL = "SELECT sum(journal_seq) FROM office.writers"
_TROUBLES = """SELECT coalesce(detail->>'alarm', 'stale_status'), count(*) FROM office.journal
    WHERE at_ms >= $1 AND (kind = 'alarm_raised' OR detail->>'state' = 'unknown') GROUP BY 1"""


def memory_mb(office: RunningOffice) -> int:
    pages = (
        Path(f"/proc/{each.process.pid}/statm").read_text().split()[1] for each in office.services
    )
    return sum(map(int, pages)) * os.sysconf("SC_PAGE_SIZE") // 2**20


def processor_s(office: RunningOffice) -> dict[str, float]:
    """So far. PostgreSQL's includes its sessions, for as long as they last."""
    used = {"load generator": _processor_s(os.getpid())}
    for child in (*office.services, *office.servers):
        pid = child.process.pid
        sessions = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        used[child.name] = sum(map(_processor_s, (pid, *map(int, sessions))))
    return used


def stolen_s() -> float:
    """So far, on a virtual machine: the time for which its host kept a core that was wanted."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


async def sizes(connection: asyncpg.Connection) -> tuple[float, int]:
    """The live tables in MB, with their indexes and dead rows, and the journal in entries."""
    live_bytes = await connection.fetchval(_LIVE_TABLES)
    return round(int(live_bytes) / 2**20, 1), int(await connection.fetchval(_JOURNAL))


async def troubles(connection: asyncpg.Connection, since_ms: int) -> dict[str, int]:
    """Alarms, and circuits whose status went stale. The rails that we break are no trouble."""
    found = await connection.fetch(_TROUBLES, since_ms)
    return {kind: count for kind, count in found if kind != "broken_rail"}


def _processor_s(pid: int) -> float:
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return 0
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
