"""Two trains on examples/siding.yaml, with only httpx and paho-mqtt against `qmb up`."""

from support import rule
from support.office import at, eventually, register, route, spans


@rule("A4", "A7", "A8", "W3")
def test_the_worked_example(office):
    cad, field = office.rest(), office.field().start_wayside()

    def holds(train, text):
        field.await_extent(train, text)
        return cad.get(f"/authorities/{train}").json()["extent"] == spans(text)

    assert register(cad, "A", "M1 12000→17000").status_code == 201
    assert register(cad, "B", "M1 2000→6000").status_code == 201
    assert holds("A", "M1 12000→17000")
    assert holds("B", "M1 2000→6000")

    first = route(cad, "A", "M3 20000")
    assert first.status_code == 201
    assert holds("A", "M1 12000→21120, M2 0→10560, M3 0→20000")

    assert route(cad, "B", "M2 10000").status_code == 201
    assert holds("B", "M1 2000→12000")
    assert cad.get("/switches/SW1").json()["locked_by"] == ["A", "B"]

    field.roll_up("A", "M1 15000", head="M1 20100")
    assert holds("B", "M1 2000→15000")

    assert cad.delete(f"/routes/{first.json()['id']}").status_code == 202
    shorten = eventually(lambda: field.newest("A", "shorten"))
    assert shorten["to"] == at("M1 20870")
    assert holds("A", "M1 15000→21120, M2 0→10560, M3 0→20000")
    field.send("train", "A", "shorten_reply", revision=shorten["revision"], accepted=True)
    assert holds("A", "M1 15000→20870")

    field.send("train", "B", "ack", revision=field.newest("B")["revision"])
    eventually(lambda: cad.get("/authorities/B").json()["acknowledged"])
    assert eventually(lambda: field.newest("B", "wayside", "wsm"))["statuses"][0]["wiu"]
    # These WIUs report every circuit clear, whatever is on it.
    assert {each["kind"] for each in cad.get("/alarms").json()["items"]} <= {"loss_of_shunt"}
