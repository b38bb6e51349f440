"""What a device with the field account cannot do."""

import socket
import threading
import time
from itertools import count

from qmb_runtime import mqtt
from support.office import eventually, register, signature
from support.traffic import Traffic

FLOOD_PER_S = 20_000
BOUND_S = 1


def test_the_field_account_cannot_publish_to_the_offices_topics(start_office):
    office = start_office()
    field, cad = office.field(), office.rest()
    for topic in (
        "qmb/v1/siding/train/A/down",
        "qmb/v1/siding/train/A/wsm",
        "qmb/v1/siding/wiu/W1/down",
        "qmb/internal/siding/office/interlocking/out",
        "qmb/v1/siding/train/A/up",
    ):
        field.client.publish(topic, "{}\nforged")
    eventually(lambda: field.received)
    assert [topic for topic, *_ in field.received] == ["qmb/v1/siding/train/A/up"]
    (drop,) = eventually(lambda: cad.get("/dropped-messages").json()["items"])
    assert (drop["count"], drop["last_topic"]) == (1, "qmb/v1/siding/train/A/up")


def flood(login, topic, key, over):
    """Authentic, forged and replayed in turn. It ends when told to, or after 30 s."""

    def packets(seq):
        line = f'{{"type":"ack","seq":{seq},"sent_at_ms":{int(time.time() * 1000)},"revision":1}}'
        signed = signature(key, topic, line)
        return b"".join(
            mqtt.publish(topic, f"{line}\n{each}".encode()) for each in (signed, 0, signed)
        )

    with socket.create_connection((login["host"], login["port"])) as stream:
        stream.sendall(mqtt.connect("flood", login["username"], login["password"], 60))
        stream.recv(4)
        started, seqs = time.monotonic(), count()
        for batch in range(1, 3001):
            stream.sendall(b"".join(packets(next(seqs)) for _ in range(FLOOD_PER_S // 300 + 1)))
            if over.wait(started + batch / 100 - time.monotonic()):
                return


def test_replaying_a_trains_messages_does_not_silence_it(start_office):
    office = start_office()
    field, cad = office.field(), office.rest()
    register(cad, "A", "M1 0→900")
    field.send("train", "A", "ack", revision=0)
    topic, line, signed = eventually(lambda: [e for e in field.received if e[0].endswith("/up")])[0]
    for _ in range(1000):
        field.client.publish(topic, f"{line}\n{signed}")
    field.send("train", "A", "ack", revision=1)
    eventually(lambda: cad.get("/authorities/A").json()["acknowledged"])


def test_a_flooding_device_delays_no_other_trains_rollup_by_a_second(start_office):
    office = start_office()
    traffic, over = Traffic(office), threading.Event()
    register(traffic.cad, "F", "S1 2000→3000")
    traffic.field.client.unsubscribe("qmb/v1/siding/#")
    traffic.field.client.subscribe("qmb/v1/siding/train/+/down")
    topic, key = "qmb/v1/siding/train/F/up", traffic.field.key("train", "F")
    flooding = threading.Thread(target=flood, args=(office.connection["mqtt"], topic, key, over))
    flooding.start()

    def dropped():
        counts = traffic.cad.get("/dropped-messages").json()["items"]
        return sum(each["count"] for each in counts if each["reason"] == "too_fast")

    waits_s = []
    try:
        while flooding.is_alive() and dropped() < 4 * FLOOD_PER_S:
            started = time.monotonic()
            traffic.await_extension()
            waits_s.append(time.monotonic() - started)
        assert flooding.is_alive()
    finally:
        over.set()
        flooding.join()
    print(f"the longest of {len(waits_s)} waits for an extension: {max(waits_s):.2f} s")
    assert max(waits_s) < BOUND_S
