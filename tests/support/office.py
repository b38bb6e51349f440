"""A real `qmb up`, driven as an outsider would: with httpx and paho-mqtt, and nothing of ours."""

import hmac
import json
import os
import signal
import socket
import subprocess
import sysconfig
import threading
import time
from itertools import count
from pathlib import Path

import httpx
from paho.mqtt import client as mqtt

QMB = str(Path(sysconfig.get_path("scripts"), "qmb"))
WAIT_S = 40


def eventually(condition, what="the condition"):
    deadline = time.monotonic() + WAIT_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} did not come about in {WAIT_S} s"
        time.sleep(0.02)
    return value


def qmb(*arguments):
    return subprocess.run([QMB, *map(str, arguments)], capture_output=True, text=True, timeout=240)


def spans(text):
    parts = (each.replace("→", " ").split() for each in text.split(","))
    return [{"track": track, "from_ft": int(a), "to_ft": int(b)} for track, a, b in parts]


def at(text):
    track, offset = text.split()
    return {"track": track, "offset_ft": int(offset)}


class Office:
    def __init__(self, folder, *arguments):
        self.folder = Path(folder)
        command = [QMB, "up", "--dir", folder, "--port", "0", *arguments]
        self.process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        file = self.folder / "connection.json"
        eventually(lambda: file.exists() or self.process.poll() is not None, "connection.json")
        assert self.process.poll() is None, "qmb up stopped"
        self._clients = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def connection(self):
        return json.loads((self.folder / "connection.json").read_text())

    @property
    def pids(self):
        return self.connection["pids"] | self.connection["server_pids"]

    def rest(self, role="dispatcher", territory="siding"):
        client = httpx.Client(
            base_url=f"{self.connection['api_url']}/v1/territories/{territory}",
            headers={"Authorization": f"Bearer {self.connection['tokens'][role]}"},
            trust_env=False,
            timeout=WAIT_S,
        )
        self._clients.append(client)
        return client

    def field(self, territory="siding"):
        self._clients.append(Field(self, territory))
        return self._clients[-1]

    def is_ready(self):
        try:
            url = f"{self.connection['api_url']}/readyz"
            return httpx.get(url, trust_env=False, timeout=WAIT_S).is_success
        except httpx.TransportError:
            return False

    def kill(self, name):
        """Waits until the supervisor has it working again."""
        pid = self.pids[name]
        os.kill(pid, signal.SIGKILL)
        eventually(lambda: self.pids[name] != pid and self.is_ready(), f"the return of {name}")

    def close_first(self, client):
        self._clients.append(client)

    def close_clients(self):
        while self._clients:
            self._clients.pop().close()

    def stop(self, how=signal.SIGINT):
        self.close_clients()
        self.process.send_signal(how)
        return self.process.wait(WAIT_S)


class Field:
    """The trains and WIUs of the example territory. The WIUs obey throws at once."""

    NGTC = {"W0": "C1", "W1": "C1 C2", "W2": "C2 C3", "W3": "C3 C5", "W4": "C5 C6", "W5": "C6"}
    CONVENTIONAL = {"W2": "OS1 C4", "W3": "OS2"}
    SWITCHES = {"W2": "SW1", "W3": "SW2"}

    def __init__(self, office, territory):
        self.received = []
        self.switches = {id: {"position": "normal", "command": 0} for id in ("SW1", "SW2")}
        self._root = f"qmb/v1/{territory}"
        self._admin = office.rest("admin", territory)
        self._keys = {}
        self._seq = count(1)
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._reporter = threading.Thread(target=self._report, daemon=True)
        subscribed = threading.Event()
        login = office.connection["mqtt"]
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(login["username"], login["password"])
        self.client.on_connect = lambda client, *_: client.subscribe(f"{self._root}/#", qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._hear
        self.client.reconnect_delay_set(0.2, 0.2)
        self.client.connect(login["host"], login["port"])
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.loop_start()
        assert subscribed.wait(WAIT_S)

    def start_wayside(self):
        for wiu in self.NGTC:
            self.key("wiu", wiu)
        self._reporter.start()
        return self

    def close(self):
        self._closed.set()
        if self._reporter.is_alive():
            self._reporter.join()
        self.client.disconnect()
        self.client.loop_stop()

    def key(self, party, id):
        if (party, id) not in self._keys:
            self._keys[party, id] = bytes.fromhex(
                self._admin.get(f"/keys/{party}/{id}").json()["key"]
            )
        return self._keys[party, id]

    def send(self, party, id, type, key=None, **fields):
        topic, key = f"{self._root}/{party}/{id}/up", key or self.key(party, id)
        with self._lock:
            stamp = {"seq": next(self._seq), "sent_at_ms": int(time.time() * 1000)}
            line = json.dumps({"type": type, **stamp, **fields})
            self.client.publish(topic, f"{line}\n{signature(key, topic, line)}", qos=1)
        return json.loads(line)

    def roll_up(self, train, to, head):
        revision = eventually(lambda: self.newest(train))["revision"]
        fields = {"from": at(to), "head": at(head), "speed_mph": 20, "vital": True}
        return self.send("train", train, "rollup", revision=revision, **fields)

    def newest(self, train, type="authority", channel="down"):
        """The newest message of a type to a train, with its signature checked."""
        for topic, line, signed in reversed(self.received):
            if (
                topic == f"{self._root}/train/{train}/{channel}"
                and json.loads(line)["type"] == type
            ):
                assert signed == signature(self.key("train", train), topic, line)
                return json.loads(line)
        return None

    def await_extent(self, train, text):
        what = f"{train}'s PTCEA {text}"
        eventually(lambda: (self.newest(train) or {}).get("extent") == spans(text), what)

    def _hear(self, _, __, message):
        line, _, signed = message.payload.decode().partition("\n")
        self.received.append((message.topic, line, signed))
        if "/wiu/" in message.topic and message.topic.endswith("/down"):
            throw = json.loads(line)
            self.switches[throw["switch"]] = {key: throw[key] for key in ("position", "command")}

    def _report(self):
        while not self._closed.is_set():
            for wiu, ngtc in self.NGTC.items():
                circuits = {id: {"tx": True, "rx": True} for id in ngtc.split()}
                circuits |= {id: {"clear": True} for id in self.CONVENTIONAL.get(wiu, "").split()}
                switches = {id: self.switches[id] for id in self.SWITCHES.get(wiu, "").split()}
                self.send("wiu", wiu, "status", switches=switches, circuits=circuits)
            self._closed.wait(0.25)


def signature(key, topic, line):
    return hmac.digest(key, f"{topic}\n{line}".encode(), "sha256").hex()


def register(cad, id, footprint, **options):
    length_ft = sum(abs(span["to_ft"] - span["from_ft"]) for span in spans(footprint))
    train = {"id": id, "class": "freight", "length_ft": length_ft, "vital_rear": True}
    return cad.post("/trains", json={**train, "footprint": spans(footprint)}, **options)


def route(cad, train, to, **options):
    return cad.post("/routes", json={"train": train, "to": at(to)}, **options)
