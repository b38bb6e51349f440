"""MQTT on the asyncio loop. It is all QoS 0, because whatever matters is repeated."""

import asyncio
import socket
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

KEEPALIVE_S = 10
RETRY_S = 0.25


@dataclass(frozen=True)
class Broker:
    host: str
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, address: str) -> "Broker":
        """From `mqtt://user:password@host:port`, or just `host:port`."""
        url = urlsplit(address if "://" in address else f"mqtt://{address}")
        if url.scheme != "mqtt" or not url.hostname:
            raise ValueError("a broker address looks like mqtt://user:password@host:1883")
        username, password = (each and unquote(each) for each in (url.username, url.password))
        return cls(url.hostname, url.port or 1883, username, password)

    @property
    def url(self) -> str:
        login = ":".join(quote(each, safe="") for each in (self.username, self.password) if each)
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt://{login}{'@' if login else ''}{host}:{self.port}"


class Bus:
    """Stays connected and subscribed for as long as `run` is running."""

    def __init__(
        self, broker: Broker, topics: Sequence[str], on_message: Callable[[str, bytes], None]
    ) -> None:
        self.ready = asyncio.Event()
        self.trouble = "not connected yet"
        self._broker = broker
        self._topics = topics
        self._on_message = on_message
        self._client: mqtt.Client | None = None

    def publish(self, topic: str, payload: bytes) -> None:
        """While the broker is away, messages are lost, as they may be anyway."""
        if self._client and self._client.is_connected():
            self._client.publish(topic, payload)
            self._flush_later(self._client)

    async def run(self) -> None:
        while True:
            try:
                await self._session()
            except OSError as error:
                self.trouble = error.strerror or str(error)
            await asyncio.sleep(RETRY_S)

    async def _session(self) -> None:
        loop = asyncio.get_running_loop()
        client = mqtt.Client(CallbackAPIVersion.VERSION2, f"qmb-{uuid.uuid4().hex[:18]}")
        client.username_pw_set(self._broker.username, self._broker.password)
        await asyncio.to_thread(client.connect, self._broker.host, self._broker.port, KEEPALIVE_S)
        sock = client.socket()
        if not isinstance(sock, socket.socket):
            return
        # Without this, each round trip waits 40 ms for a delayed ACK.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        closed = asyncio.Event()
        descriptor = sock.fileno()

        def detach(*_: Any) -> None:
            if not closed.is_set():
                loop.remove_reader(descriptor)
                loop.remove_writer(descriptor)
                self._client = None
                self.ready.clear()
                closed.set()

        def read() -> None:
            client.loop_read()
            self._flush_later(client)

        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_message = lambda _, __, got: self._on_message(got.topic, bytes(got.payload))
        client.on_socket_close = detach
        self._client = client
        loop.add_reader(descriptor, read)
        try:
            while not closed.is_set():
                client.loop_misc()
                await asyncio.sleep(RETRY_S)
        finally:
            detach()
            sock.close()

    def _flush_later(self, client: mqtt.Client) -> None:
        sock = client.socket()
        if sock is None or not client.want_write():
            return
        loop = asyncio.get_running_loop()

        def write() -> None:
            loop.remove_writer(sock.fileno())
            client.loop_write()
            self._flush_later(client)

        loop.add_writer(sock.fileno(), write)

    def _connected(self, client: mqtt.Client, _: Any, __: Any, code: ReasonCode, ___: Any) -> None:
        if code.is_failure:
            self.trouble = f"it refused the connection: {code}"
        else:
            client.subscribe([(topic, 0) for topic in self._topics])

    def _subscribed(self, _: Any, __: Any, ___: Any, codes: list[ReasonCode], ____: Any) -> None:
        if any(code.is_failure for code in codes):
            self.trouble = "it refused a subscription"
        else:
            self.trouble = "the connection was lost"
            self.ready.set()
