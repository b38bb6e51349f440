import asyncio

from qmb_rail.territory_file import load_territory
from qmb_runtime.bus import Broker
from qmb_runtime.clock import Clock
from qmb_sim.live import Access, LiveRun, Watcher
from qmb_sim.network import load_network
from support import ROOT, rule
from support.deployment import COMPOSE, STATEFUL
from support.office import eventually, qmb

FILES = [ROOT / "examples" / "neighbours" / f"{id}.yaml" for id in ("west", "middle", "east")]
TRAINS = """train_id,type,departure,entry,weight_tons,length_ft,hp_per_ton
A,Passenger,08:00,West,600,800,8
B,Passenger,08:00,East,600,800,8
C,Passenger,08:01,West,600,800,8
"""
SPEED = 20


@rule("A17")
def test_trains_cross_three_territories_while_one_of_two_sets_of_services_dies(
    deployment, monkeypatch
):
    folder, clock = deployment.folder, Clock(deployment.folder / "clock.json")
    monkeypatch.setitem(COMPOSE["migrate"], "command", ["qmb", "migrate"])
    deployment.start_servers().run("migrate", *(f"--territory={each}" for each in FILES))
    first, second = (
        [deployment.start(name, QMB_CLOCK_FILE=str(clock.file)) for name in (*STATEFUL, "gateway")]
        for _ in range(2)
    )
    cad, other_gateway = deployment.rest(second[-1]), deployment.rest(first[-1])

    def writers(gateway):
        return [len(each["writers"]) for each in gateway.get("/v1/status").json()["services"]]

    eventually(lambda: writers(cad) == writers(other_gateway) == [2] * 4, "two writers of each")
    killed_at_mph = []

    def kill_as_a_train_crosses(day):
        train = day.world.trains.get("A")
        if train and train.body.head_ft > 15_000 and not killed_at_mph:  # The end of "west".
            killed_at_mph.append(train.body.speed_mph)
            for process in first:
                process.kill()

    (folder / "trains.csv").write_text(TRAINS)
    network = load_network([*map(load_territory, FILES)], folder / "trains.csv", None)
    broker = Broker.parse(deployment.setting("simulators", "QMB_FIELD_BROKER_URL"))
    access = Access(str(cad.base_url), deployment.token, deployment.token, broker, clock)
    watcher = Watcher(kill_as_a_train_crosses, lambda _: None, lambda: False)
    outcome = asyncio.run(LiveRun(network, access, watcher).run(1, SPEED, 3600))

    assert (outcome.arrived, outcome.violations, len(killed_at_mph)) == (3, [], 1)
    assert writers(cad) == [1] * 4
    audit = qmb("audit", "--database-url", deployment.setting("migrate", "QMB_DATABASE_URL"))
    assert audit.returncode == 0, audit.stdout
