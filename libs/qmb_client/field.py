"""The MQTT side of a set of trains and WIUs: signing what they send, and checking what they get."""

from collections.abc import Callable

from qmb_protocol import signing
from qmb_protocol.base import Message
from qmb_protocol.topics import ANY, Topic
from qmb_runtime.bus import Broker, Bus

Device = tuple[str, str]
"""("train" or "wiu", id)"""


class FieldLink:
    def __init__(
        self,
        broker: Broker,
        territory: str,
        keys: dict[Device, bytes],
        on_message: Callable[[Topic, Message], None],
    ) -> None:
        self._keys = keys
        self._on_message = on_message
        channels = (("train", "down"), ("train", "wsm"), ("wiu", "down"))
        topics = [str(Topic(territory, party, ANY, channel)) for party, channel in channels]
        self.bus = Bus(broker, topics, self._hear)

    def send(self, topic: Topic, message: Message) -> None:
        key = self._keys[topic.party, topic.id]
        self.bus.publish(str(topic), signing.encode(key, topic, message))

    def _hear(self, text: str, payload: bytes) -> None:
        if (topic := Topic.parse(text)) and (key := self._keys.get((topic.party, topic.id))):
            message = signing.decode(key, topic, payload)
            if isinstance(message, Message):
                self._on_message(topic, message)
