"""Asking the services' copies how they are."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import httpx
import sqlalchemy as sa
from prometheus_client import Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from qmb_gateway.office import Office
from qmb_protocol.operations import OfficeStatus, ServiceStatus, WriterStatus
from qmb_protocol.topics import SERVICES
from qmb_runtime.database import territories, writers
from qmb_runtime.leases import session_name

TIMEOUT_S = 2
_SESSIONS = sa.text(
    "SELECT application_name FROM pg_stat_activity WHERE datname = current_database()"
)

Copy = tuple[str, str]
"""Its URL and its process."""


async def status(office: Office) -> OfficeStatus:
    async with office.database() as connection:
        sessions = list(await connection.scalars(_SESSIONS))
    duties, versions = await _duties(office)
    services = await asyncio.gather(
        *(_status_of(office, each, duties[each], versions, sessions) for each in SERVICES)
    )
    return OfficeStatus(ready=not any(each.troubles for each in services), services=tuple(services))


async def metrics(office: Office) -> str:
    duties, _ = await _duties(office)
    copies = [(service, *copy) for service in SERVICES for copy in duties[service]]
    pages = await asyncio.gather(*(_get(office, f"{url}/metrics") for _, url, _ in copies))
    up = Metric("qmb_up", "Whether a writer answered.", "gauge")
    merged = {up.name: up}
    for (service, _, process), page in zip(copies, pages, strict=True):
        labels = {"service": service, "process": process}
        up.add_sample(up.name, labels, page is not None)
        for family in text_string_to_metric_families(page.text if page else ""):
            into = merged.setdefault(
                family.name, Metric(family.name, family.documentation, family.type)
            )
            into.samples += [each._replace(labels=each.labels | labels) for each in family.samples]
    return generate_latest(_Fixed(merged.values())).decode()


class _Fixed(Collector):
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


async def _duties(office: Office) -> tuple[dict[str, dict[Copy, list[str]]], dict[str, int]]:
    """Each service's copies with their territories, and every territory's version."""
    async with office.database() as connection:
        rows = await connection.execute(sa.select(writers).order_by(writers.c.territory))
        versions = await connection.execute(sa.select(territories.c.id, territories.c.version))
    duties: dict[str, dict[Copy, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        duties[row.service][row.url, row.process].append(row.territory)
    return duties, dict(versions.tuples().all())


async def _status_of(
    office: Office,
    service: str,
    duties: dict[Copy, list[str]],
    versions: dict[str, int],
    sessions: list[str],
) -> ServiceStatus:
    troubles, working = list[str](), []
    answers = await asyncio.gather(*(_get(office, f"{url}/readyz") for url, _ in duties))
    for ((_, process), ids), answer in zip(duties.items(), answers, strict=True):
        state: Any = answer.json() if answer else {"troubles": ["does not answer"], "writing": {}}
        troubles += state["troubles"]
        if mine := tuple(id for id in ids if state["writing"].get(id) == versions.get(id, 0)):
            working.append(WriterStatus(process=process, territories=mine))
    idle = versions.keys() - {id for each in working for id in each.territories}
    return ServiceStatus(
        service=service,
        copies=sessions.count(session_name(service)),
        writers=tuple(working),
        troubles=tuple(sorted({*troubles} or {f"is not writing {id}" for id in idle})),
    )


async def _get(office: Office, url: str) -> httpx.Response | None:
    try:
        response = await office.http.get(url, timeout=TIMEOUT_S)
    except httpx.HTTPError:
        return None
    return response if response.status_code in (200, 503) else None
