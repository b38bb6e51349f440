"""`qmb field`"""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.api import Api, ApiUrl
from qmb_cli.errors import CannotRun
from qmb_cli.options import DEFAULT_FOLDER, DataFolder, broker_at
from qmb_cli.output import AsJson, console, printable
from qmb_cli.runs import Duration, Seed, report
from qmb_cli.stopping import Stop


def field(
    territory: Annotated[
        list[Path], typer.Option(metavar="FILE", help="As the office has it. May repeat.")
    ],
    timetable: Annotated[Path, typer.Option(metavar="FILE", help="Its first train departs now.")],
    folder: DataFolder = DEFAULT_FOLDER,
    url: ApiUrl = None,
    broker: Annotated[
        str | None,
        typer.Option(envvar="QMB_FIELD_BROKER_URL", metavar="URL", help="The devices' account."),
    ] = None,
    for_s: Duration = None,
    seed: Seed = 1,
    as_json: AsJson = False,
) -> None:
    """Run simulated trains, wayside and a dispatcher against a running office, in real time."""
    stop = Stop()
    from qmb_cli.cases import network_of
    from qmb_protocol.answers import Event
    from qmb_runtime.bus import Broker
    from qmb_runtime.clock import Clock
    from qmb_sim.live import Access, LiveRun, Watcher

    def tell(event: Event) -> None:
        if event.kind in ("train_registered", "train_left", "alarm_raised"):
            console(stderr=as_json).print(printable(f"{event.subject}: {event.kind}. {event.why}"))

    network, api = network_of(territory, timetable, []), Api(folder, url)
    account = broker_at("--broker", broker) or (Broker(**api.mqtt) if api.mqtt else None)
    if not account:
        raise CannotRun("With --url, give --broker too.")
    access = Access(api.url or "", api.token, api.token, account, Clock())
    run = LiveRun(network, access, Watcher(lambda _: None, tell, lambda: stop.requested))
    try:
        report(asyncio.run(run.run(seed, 1, for_s)), as_json)
    except ConnectionError as error:
        raise CannotRun(str(error)) from None
