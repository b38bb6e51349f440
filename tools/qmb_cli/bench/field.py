"""Trains and WIUs that keep to a fixed schedule, whatever the office does.

They are far simpler than the simulator's, since they share the machine with what they measure.
"""

import hmac
import json
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from qmb_cli.bench.line import APART_FT, FT_PER_S, MARGIN_FT, MPH, TRAIN_FT, Line
from qmb_protocol.signing import derive_key
from qmb_runtime.bus import Broker, Bus

BROKEN = {"tx": False, "rx": False}


@dataclass(slots=True)
class Device:
    district: "District"
    id: str
    topic: str  # Without its channel.
    key: bytes
    revision: int = 0
    extent: Any = ()
    from_ft: int = 0
    # The leader's rollups that this train has yet to be extended to, and when each was sent.
    awaited: deque[tuple[int, float]] = field(default_factory=deque)
    status: str = ""
    same_until_ft: float = 0  # Until the first train's head is here, no train changes its status.


class District:
    """One territory's part of the load."""

    def __init__(self, id: str, line: Line, ahead_ft: int, secret: str) -> None:
        def device(party: str, name: str) -> Device:
            topic = f"qmb/v1/{id}/{party}/{name}"
            return Device(self, name, topic, derive_key(secret, id, party, name))

        self.id = id
        self.trains = [device("train", f"T{n}") for n in range(line.trains)]
        self.wius = {wiu: device("wiu", wiu) for wiu in line.territory.wius}
        self.switches = {id: {"position": "normal", "command": 0} for id in line.territory.switches}
        self.start_ft = line.first_head_ft + ahead_ft
        self.on_track = 0  # How many trains have been registered.
        self.broken: dict[str, float | None] = {}  # Each with its time, until it is restricted.

    def look_again(self, wius: Iterable[str]) -> None:
        for id in wius:
            self.wius[id].same_until_ft = 0


class Field:
    def __init__(self, line: Line, ids: list[str], broker: Broker, secret: str) -> None:
        self.line = line
        # Each starts a little further on, so that they do not all pass their joints at once.
        self.districts = [District(id, line, n * 7919 % 52_800, secret) for n, id in enumerate(ids)]
        self.extensions_s: list[float] = []
        self.restrictions_s: list[float] = []
        self.forged = 0
        self.set_off_at: float | None = None
        devices = (d for each in self.districts for d in (*each.trains, *each.wius.values()))
        self._devices = {device.topic: device for device in devices}
        self._seq = count(1)
        self._takers: dict[str, Callable[[Device, Any], None]] = {
            "authority": self._take_authority,
            "poll": self._take_poll,
            "throw": self._take_throw,
        }
        self.bus = Bus(broker, ["qmb/v1/+/+/+/down", "qmb/v1/+/train/+/wsm"], self._hear)

    @property
    def unanswered(self) -> int:
        return sum(len(train.awaited) for each in self.districts for train in each.trains)

    def head_ft(self, district: District, number: int = 0) -> int:
        gone_ft = (time.perf_counter() - self.set_off_at) * FT_PER_S if self.set_off_at else 0
        return int(district.start_ft + gone_ft) - number * APART_FT

    def roll_up(self, district: District, number: int) -> None:
        train, head_ft = district.trains[number], self.head_ft(district, number)
        from_ft = head_ft - TRAIN_FT - MARGIN_FT
        if from_ft <= train.from_ft:
            return
        train.from_ft = from_ft
        rear, head = (self.line.place(each) for each in (from_ft, head_ft))
        for follower in district.trains[number + 1 : number + 2]:
            follower.awaited.append((from_ft, time.perf_counter()))
        self._send(
            train,
            f'"type":"rollup","revision":{train.revision},"speed_mph":{MPH},"vital":true,'
            f'"from":{{"track":"{rear.track}","offset_ft":{rear.offset_ft}}},'
            f'"head":{{"track":"{head.track}","offset_ft":{head.offset_ft}}}',
        )

    def report(self, wiu: Device) -> None:
        head_ft = self.head_ft(wiu.district)
        if head_ft >= wiu.same_until_ft:
            self._look(wiu, head_ft)
        self._send(wiu, wiu.status)

    def _look(self, wiu: Device, head_ft: int) -> None:
        district, circuits = wiu.district, self.line.territory.wiu_circuits[wiu.id]
        seen: dict[str, Any] = {}
        for each in circuits:
            is_clear = not self.line.is_occupied(each.id, head_ft, district.on_track)
            sound = {"tx": True, "rx": is_clear} if each.kind == "ngtc" else {"clear": is_clear}
            seen[each.id] = BROKEN if each.id in district.broken else sound
        lying = {wiu.id: district.switches[wiu.id]} if wiu.id in district.switches else {}
        body = {"type": "status", "switches": lying, "circuits": seen}
        wiu.status = json.dumps(body, separators=(",", ":"))[1:-1]
        wiu.same_until_ft = min(self.line.next_change_ft(each.id, head_ft) for each in circuits)

    def _send(self, device: Device, fields: str) -> None:
        topic = f"{device.topic}/up"
        line = f'{{{fields},"seq":{next(self._seq)},"sent_at_ms":{int(time.time() * 1000)}}}'
        signature = hmac.digest(device.key, f"{topic}\n{line}".encode(), "sha256").hex()
        self.bus.publish(topic, f"{line}\n{signature}".encode())

    def _hear(self, topic: str, payload: bytes) -> None:
        stem, _, channel = topic.rpartition("/")
        if device := self._devices.get(stem):
            line, _, signature = payload.rpartition(b"\n")
            signed = hmac.digest(device.key, f"{topic}\n".encode() + line, "sha256")
            self.forged += signed.hex().encode() != signature
            if channel == "down" and (message := json.loads(line))["type"] in self._takers:
                self._takers[message["type"]](device, message)

    def _take_authority(self, train: Device, message: Any) -> None:
        now, broken = time.perf_counter(), train.district.broken
        if message["revision"] > train.revision:
            train.revision, train.extent = message["revision"], message["extent"]
        to_ft = self.line.start_ft[train.extent[-1]["track"]] + train.extent[-1]["to_ft"]
        while train.awaited and train.awaited[0][0] <= to_ft:
            self.extensions_s.append(now - train.awaited.popleft()[1])
        for restriction in message["restrictions"]:
            if broke_at := broken.get(restriction.get("id")):
                self.restrictions_s.append(now - broke_at)
                broken[restriction["id"]] = None
        self._send(train, f'"type":"ack","revision":{train.revision}')

    def _take_poll(self, train: Device, _: Any) -> None:
        held = f'"revision":{train.revision},"extent":{json.dumps(train.extent)}'
        self._send(train, f'"type":"poll_reply",{held}')

    def _take_throw(self, wiu: Device, throw: Any) -> None:
        lying = {"position": throw["position"], "command": throw["command"]}
        wiu.district.switches[throw["switch"]] = lying
        wiu.same_until_ft = 0
