"""MQTT on the asyncio loop. It is all QoS 0, because whatever matters is repeated."""

import asyncio
import ssl
import uuid
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import cycle
from urllib.parse import quote, unquote, urlsplit

from qmb_runtime import mqtt

KEEPALIVE_S = 10
RETRY_S = 0.25
READ_BYTES = 64 * 1024
MAX_UNSENT_BYTES = 32 * 1024 * 1024  # Past this, messages are lost, which the protocol allows for.


@dataclass(frozen=True)
class Broker:
    host: str
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False

    @classmethod
    def parse(cls, address: str) -> "Broker":
        """From `mqtt://user:password@host:port`, `mqtts://` for TLS, or just `host:port`."""
        url = urlsplit(address if "://" in address else f"mqtt://{address}")
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname:
            raise ValueError("a broker address looks like mqtt://user:password@host:1883")
        username, password = (each and unquote(each) for each in (url.username, url.password))
        tls = url.scheme == "mqtts"
        return cls(url.hostname, url.port or (8883 if tls else 1883), username, password, tls)

    @property
    def url(self) -> str:
        login = ":".join(quote(each, safe="") for each in (self.username, self.password) if each)
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"mqtt{'s' * self.tls}://{login}{'@' if login else ''}{host}:{self.port}"


class Bus:
    """Stays connected and subscribed for as long as `run` is running."""

    def __init__(
        self, broker: Broker, topics: Iterable[str], on_message: Callable[[str, bytes], None]
    ) -> None:
        self.ready = asyncio.Event()
        self.trouble = "not connected yet"
        self._broker = broker
        self._tls = ssl.create_default_context() if broker.tls else None
        self._topics = dict.fromkeys(topics)
        self._on_message = on_message
        self._packet_ids = cycle(range(1, 256))
        self._stream: asyncio.StreamWriter | None = None  # Once the broker has let us in.
        self._unsent: list[bytes] = []
        self._heard_at = 0.0

    def publish(self, topic: str, payload: bytes) -> None:
        """While the broker is away, messages are lost, as they may be anyway."""
        if self._stream and self._stream.transport.get_write_buffer_size() < MAX_UNSENT_BYTES:
            self._send(mqtt.publish(topic, payload))

    def subscribe(self, topics: Collection[str]) -> None:
        self._topics |= dict.fromkeys(topics)
        self._send(mqtt.subscribe(next(self._packet_ids), topics))

    def unsubscribe(self, topics: Collection[str]) -> None:
        self._topics = {each: None for each in self._topics if each not in topics}
        self._send(mqtt.unsubscribe(next(self._packet_ids), topics))

    def flush(self) -> None:
        """What is sent in one turn of the loop goes in one write, at its end or when told to."""
        if self._stream and self._unsent and not self._stream.is_closing():
            self._stream.write(b"".join(self._unsent))
        self._unsent.clear()

    async def run(self) -> None:
        while True:
            try:
                await self._session()
            except (OSError, ValueError) as error:
                self.trouble = getattr(error, "strerror", "") or str(error) or "it does not answer"
            await asyncio.sleep(RETRY_S)

    async def _session(self) -> None:
        broker, loop = self._broker, asyncio.get_running_loop()
        async with asyncio.timeout(KEEPALIVE_S):
            incoming, stream = await asyncio.open_connection(
                broker.host, broker.port, ssl=self._tls
            )
        self._heard_at, reader = loop.time(), mqtt.Reader()
        pinging = loop.create_task(self._keep_alive(stream))
        try:
            client_id = f"qmb-{uuid.uuid4().hex[:18]}"
            stream.write(mqtt.connect(client_id, broker.username, broker.password, KEEPALIVE_S))
            while data := await incoming.read(READ_BYTES):
                self._heard_at = loop.time()
                for kind, body in reader.read(data):
                    self._take(stream, kind, body)
            self.trouble = "the connection was lost"
        finally:
            pinging.cancel()
            self._stream = None
            self._unsent.clear()
            self.ready.clear()
            stream.transport.abort()

    def _take(self, stream: asyncio.StreamWriter, kind: int, body: bytes) -> None:
        if kind == mqtt.PUBLISH:
            self._on_message(*mqtt.published(body))
        elif kind == mqtt.CONNACK:
            if code := int.from_bytes(body[1:]):
                why = mqtt.CONNECT_REFUSALS.get(code, f"code {code}")
                raise ConnectionError(f"it refused the connection: {why}")
            self._stream = stream
            if self._topics:
                self.subscribe(list(self._topics))
            else:
                self.ready.set()
        elif kind == mqtt.SUBACK:
            if mqtt.REFUSED in body[2:]:
                raise ConnectionError("it refused a subscription")
            self.ready.set()

    async def _keep_alive(self, stream: asyncio.StreamWriter) -> None:
        loop = asyncio.get_running_loop()
        while loop.time() - self._heard_at < KEEPALIVE_S:
            self._send(mqtt.PING)
            await asyncio.sleep(KEEPALIVE_S / 4)
        stream.transport.abort()

    def _send(self, packet: bytes) -> None:
        if self._stream:
            if not self._unsent:
                asyncio.get_running_loop().call_soon(self.flush)
            self._unsent.append(packet)
