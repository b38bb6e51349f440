"""`qmb up`"""

import time
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.errors import CannotRun
from qmb_cli.options import DEFAULT_FOLDER, DatabaseUrl, DataFolder, broker_at
from qmb_cli.output import console
from qmb_cli.stopping import Stop
from qmb_rail.territory_file import load_territory


def up(
    territory: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A territory file. Repeat for more. Kept once given."),
    ] = None,
    folder: DataFolder = DEFAULT_FOLDER,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The REST port; 0 picks a free one.")
    ] = 8080,
    mqtt_port: Annotated[
        int, typer.Option(min=0, max=65535, help="The embedded broker's port; 0 picks a free one.")
    ] = 0,
    host: Annotated[str, typer.Option(help="Where REST and MQTT listen.")] = "127.0.0.1",
    standby: Annotated[
        bool, typer.Option("--standby", help="Run a second copy of each service but the gateway.")
    ] = False,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve REST over HTTPS, with --tls-key.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE")] = None,
    database_url: DatabaseUrl = None,
    broker: Annotated[
        str | None,
        typer.Option(
            envvar="QMB_BROKER_URL",
            metavar="URL",
            help="Use this broker: mqtt://user:pw@host:port.",
        ),
    ] = None,
    field_broker: Annotated[
        str | None,
        typer.Option(
            envvar="QMB_FIELD_BROKER_URL",
            metavar="URL",
            help="With --broker, the devices' account, for connection.json.",
        ),
    ] = None,
) -> None:
    """Run the office until Ctrl-C. By default it starts its own PostgreSQL and MQTT broker."""
    stop = Stop()
    from qmb_cli.office.supervisor import Options, running_office

    territories = [load_territory(path) for path in territory or ()]
    ids = [each.id for each in territories]
    if repeated := next((id for id in ids if ids.count(id) > 1), None):
        raise CannotRun(f"Two of the territory files have the id {repeated}.")
    options = Options(
        territories,
        folder,
        port=port,
        mqtt_port=mqtt_port,
        host=host,
        standby=standby,
        tls_cert=tls_cert,
        tls_key=tls_key,
        database_url=database_url,
        broker=broker_at("--broker", broker),
        field_broker=broker_at("--field-broker", field_broker),
    )
    out = console(stderr=False)
    with running_office(options) as office:
        out.print(f"The office is ready, for {', '.join(office.territories)}. Ctrl-C stops it.")
        out.print(f"  Console  {office.api_url}/console/")
        out.print(f"  REST     {office.api_url}  (try it at {office.api_url}/docs)")
        out.print(f"  MQTT     {office.field_broker.host}:{office.field_broker.port}")
        out.print(f"  Tokens and passwords are in {office.folder.connection_file}")
        while not stop.requested:
            office.restart_the_dead(console(stderr=True).print)
            time.sleep(0.1)
