"""The radio: each device has one slot in every frame, and some messages are lost (O6)."""

from collections import defaultdict
from collections.abc import Callable
from random import Random

from qmb_protocol.base import Message
from qmb_protocol.topics import Topic
from qmb_rail.settings import Settings

Device = tuple[str, str]
Sent = tuple[Topic, Message]


class Radio:
    def __init__(self, settings: Settings, random: Random) -> None:
        self.backbone_ms = round(settings.backbone_delay_s * 1000)
        self.out_of_reach: set[Device] = set()
        # How late each copy of a message to a device is, over and above the backbone's delay.
        self.delays_ms: Callable[[Topic], tuple[int, ...]] = lambda _: (0,)
        self._random = random
        self._loss = settings.radio_loss_pct / 100
        self._slots: list[dict[Device, None]] = [{} for _ in range(settings.radio_frame_s)]
        self._up: dict[Device, list[Sent]] = defaultdict(list)
        self._down: dict[Device, list[tuple[int, Sent]]] = {}

    def switch_on(self, device: Device) -> None:
        self._random.choice(self._slots)[device] = None
        self._down[device] = []

    def switch_off(self, device: Device) -> None:
        for slot in self._slots:
            slot.pop(device, None)
        self._up.pop(device, None)
        del self._down[device]

    def on_air(self, now_ms: int) -> list[Device]:
        """The devices whose slot this second is."""
        return list(self._slots[now_ms // 1000 % len(self._slots)])

    def send_up(self, topic: Topic, message: Message) -> None:
        self._up[topic.party, topic.id].append((topic, message))

    def send_down(self, topic: Topic, message: Message, now_ms: int) -> None:
        if (queue := self._down.get((topic.party, topic.id))) is not None:
            for delay_ms in self.delays_ms(topic):
                queue.append((now_ms + self.backbone_ms + delay_ms, (topic, message)))

    def transmit(self, device: Device) -> list[Sent]:
        return self._surviving(device, self._up.pop(device, []))

    def receive(self, device: Device, now_ms: int) -> list[Sent]:
        queue = self._down[device]
        if not queue:
            return []
        self._down[device] = [each for each in queue if each[0] > now_ms]
        return self._surviving(device, [sent for due_ms, sent in queue if due_ms <= now_ms])

    def _surviving(self, device: Device, messages: list[Sent]) -> list[Sent]:
        if device in self.out_of_reach:
            return []
        return [each for each in messages if self._random.random() >= self._loss]
