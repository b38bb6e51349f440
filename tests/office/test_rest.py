import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from qmb_client import NewRoute, NewTrain, OfficeClient, OfficeError, OnTrack
from support import rule
from support.office import at, eventually, register, route

TRAIN = {"id": "A", "class": "freight", "length_ft": 900, "enters_at": "WEST"}


def problem(response):
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == response.status_code
    return response.status_code, response.json()["code"]


def test_each_role_includes_the_one_before(office, territory):
    def allowed(client):
        answers = (
            client.get("/trains"),
            client.post("/trains", json=TRAIN),
            client.get("/keys/wiu/W1"),
        )
        return [each.status_code for each in answers]

    nobody, impostor = office.rest("viewer", territory), office.rest("viewer", territory)
    del nobody.headers["authorization"]
    impostor.headers["authorization"] += "0"
    assert allowed(nobody) == allowed(impostor) == [401, 401, 401]
    assert allowed(office.rest("viewer", territory)) == [200, 403, 403]
    assert allowed(office.rest("dispatcher", territory)) == [200, 201, 403]
    assert allowed(office.rest("admin", territory)) == [200, 409, 200]


def test_only_health_and_the_api_document_need_no_token(office):
    with httpx.Client(base_url=office.connection["api_url"], trust_env=False) as http:
        operations = [
            (method, path)
            for path, methods in http.get("/openapi.json").json()["paths"].items()
            for method in methods
        ]
        statuses = {
            path: http.request(method, path.replace("{", "").replace("}", "")).status_code
            for method, path in operations
        }
    assert {path: status for path, status in statuses.items() if status != 401} == {
        "/healthz": 200,
        "/readyz": 200,
    }


def test_a_bad_request_names_its_place_and_changes_nothing(cad):
    cases = {
        "body.length_ft": {"length_ft": 0},
        "body.class": {"class": "tram"},
        "body.id": {"id": "A/up"},
        "body.name": {"name": "a\0b"},
        "body.lenght_ft": {"lenght_ft": 1},
        "either footprint or enters_at": {"enters_at": None},
        "body.footprint.0.to_ft": {"footprint": [{"track": "M1", "from_ft": 0, "to_ft": 0.5}]},
        "body.destination": {"destination": {"offset_ft": 1}},
        "there is no boundary NORTH": {"enters_at": "NORTH"},
    }
    for words, change in cases.items():
        response = cad.post("/trains", json=TRAIN | change)
        assert problem(response)[0] == 422
        assert words in response.json()["detail"]
    as_json = {"Content-Type": "application/json"}
    assert problem(cad.post("/trains", content="{", headers=as_json)) == (422, "invalid_request")
    assert problem(cad.post("/trains", content=" " * 2**21, headers=as_json))[0] == 413
    assert cad.get("/trains").json() == {"items": [], "next": None}


def test_what_does_not_exist_is_a_404_problem(office):
    admin = office.rest("admin")
    assert problem(admin.get("/authorities/Z")) == (404, "unknown_train")
    assert problem(admin.get("/switches/Z")) == (404, "unknown_switch")
    assert problem(admin.get("/circuits/Z")) == (404, "unknown_circuit")
    assert problem(admin.get("/keys/wiu/Z")) == (404, "unknown_wiu")
    assert problem(admin.get("/nothing")) == (404, "not_found")
    assert problem(office.rest("admin", "Z").get("/trains")) == (404, "unknown_territory")


def test_lists_come_in_pages(office):
    viewer, ids, params = office.rest("viewer"), [], {"limit": 3}
    for _ in range(3):
        page = viewer.get("/circuits", params=params).json()
        ids += [each["id"] for each in page["items"]]
        params["cursor"] = page["next"]
    assert (ids, page["next"]) == (["C1", "C2", "C3", "C4", "C5", "C6", "OS1", "OS2"], None)


def test_the_clock_is_unix_time(office):
    before_ms = time.time() * 1000
    clock = office.rest("viewer").get(f"{office.connection['api_url']}/v1/clock").json()
    assert before_ms - 1 <= clock["now_ms"] <= time.time() * 1000
    assert clock["speed"] == 1


def test_a_repeat_with_the_same_idempotency_key_gets_the_first_answer(cad):
    key = {"headers": {"Idempotency-Key": "one"}}
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: register(cad, "A", "M1 0→900", **key), range(4)))
    assert {(each.status_code, each.text) for each in answers} == {(201, answers[0].text)}
    assert problem(register(cad, "B", "M3 0→900", **key)) == (422, "idempotency_key_reused")
    assert problem(register(cad, "A", "M1 0→900")) == (409, "train_exists")


@rule("X1")
def test_of_two_conflicting_routes_asked_at_once_exactly_one_is_granted(cad):
    """Hard case 1."""
    register(cad, "E", "M1 0→900")
    register(cad, "W", "M3 9000→8100")
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda train: route(cad, train, "M2 5000"), "EW"))
    assert sorted(each.status_code for each in answers) == [201, 409]
    assert len(cad.get("/routes").json()["items"]) == 1


@rule("X2", "X4")
def test_a_switch_is_thrown_over_mqtt(cad, field):
    eventually(
        lambda: cad.post("/switches/SW1/throw", json={"position": "reverse"}).status_code == 202
    )
    eventually(lambda: cad.get("/switches/SW1").json()["position"] == "reverse")
    assert field.switches["SW1"] == {"position": "reverse", "command": 1}
    assert cad.get("/circuits/C3").json()["state"] == "clear"


@rule("W1")
def test_a_forged_rollup_frees_nothing_and_is_reported(office, territory, cad):
    field = office.field(territory)
    register(cad, "A", "M1 0→900")
    route(cad, "A", "M1 9000")
    field.await_extent("A", "M1 0→9000")
    rollup = {
        "revision": 2,
        "from": at("M1 5000"),
        "head": at("M1 8000"),
        "speed_mph": 0,
        "vital": True,
    }
    field.send("train", "A", "rollup", key=field.key("train", "B"), **rollup)
    (drop,) = eventually(lambda: cad.get("/dropped-messages").json()["items"])
    assert (drop["reason"], drop["last_topic"]) == ("forged", f"qmb/v1/{territory}/train/A/up")
    assert cad.get("/authorities/A").json()["extent"][0]["from_ft"] == 0


def test_an_alarm_for_an_event_goes_when_it_is_acknowledged(office, territory, cad):
    field = office.field(territory)
    register(cad, "A", "M1 0→900")
    field.roll_up("A", "M1 800", head="M1 900")

    def refused():
        return [each for each in cad.get("/alarms").json()["items"] if each["subject"] == "A"]

    (alarm,) = eventually(refused)
    assert cad.post(f"/alarms/{alarm['id']}/acknowledge").json()["kind"] == "rollup_refused"
    assert refused() == []


def test_the_client_and_a_resumed_event_stream(office, territory):
    connection = office.connection
    with OfficeClient(connection["api_url"], connection["tokens"]["admin"], territory) as client:
        client.register_train(
            NewTrain(id="A", train_class="freight", length_ft=9, enters_at="WEST")
        )
        client.set_route(NewRoute(train="A", to=OnTrack("M1", 5000)))
        with pytest.raises(OfficeError) as caught:
            client.set_route(NewRoute(train="A", to=OnTrack("M2", 5)))
        assert (caught.value.status, caught.value.code) == (422, "ends_in_zone")

        def until_granted(after):
            for id, event in client.events(after):
                yield id, event
                if event.detail.get("revision") == 2:
                    return

        events = list(until_granted("0"))
        # No WIU reports here, so events about unknown circuits may come first.
        first = next(event for _, event in events if event.subject == "A")
        assert (first.kind, first.actor) == ("train_registered", "token:admin")
        assert list(until_granted(events[1][0])) == events[2:]
        assert [each.train for each in client.authorities()] == [
            each.id for each in client.trains()
        ]
