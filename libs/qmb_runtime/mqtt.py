"""The few MQTT 3.1.1 packets that a QoS 0 client needs, with no I/O.

A general client takes several times longer over each message than a broker does, so one flooding
device could queue up every other's messages. This reads them as fast as they come.
"""

from collections.abc import Iterable, Iterator

CONNACK, PUBLISH, SUBACK = 2, 3, 9
PING = b"\xc0\x00"
MAX_PACKET_BYTES = 16 * 1024 * 1024  # A larger one is skipped as it arrives, and never held.
REFUSED = 0x80
CONNECT_REFUSALS = {4: "the user name or password is wrong", 5: "it is not authorised"}


def connect(client_id: str, username: str | None, password: str | None, keepalive_s: int) -> bytes:
    """For a clean session: nothing depends on what the broker remembers."""
    login = [each for each in (username, password) if each] if username else []
    flags = 0x02 | (0, 0x80, 0xC0)[len(login)]
    header = _text("MQTT") + bytes([4, flags]) + keepalive_s.to_bytes(2)
    return _packet(0x10, header + b"".join(map(_text, (client_id, *login))))


def publish(topic: str, payload: bytes) -> bytes:
    return _packet(0x30, _text(topic) + payload)


def subscribe(packet_id: int, topics: Iterable[str]) -> bytes:
    return _packet(0x82, packet_id.to_bytes(2) + b"".join(_text(each) + b"\0" for each in topics))


def unsubscribe(packet_id: int, topics: Iterable[str]) -> bytes:
    return _packet(0xA2, packet_id.to_bytes(2) + b"".join(map(_text, topics)))


def published(body: bytes) -> tuple[str, bytes]:
    """The topic and payload. We subscribe at QoS 0, so there is no packet id between them."""
    end = 2 + int.from_bytes(body[:2])
    return body[2:end].decode(errors="replace"), body[end:]


class Reader:
    """Cuts a stream of bytes into packets."""

    def __init__(self) -> None:
        self._rest = b""
        self._to_skip = 0

    def read(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """The type and body of each packet that is now whole. Raises if it is not MQTT."""
        data, at = self._rest + data, self._to_skip
        while bounds := _body_after(data, at):
            start, end = bounds
            if end - start <= MAX_PACKET_BYTES:
                if end > len(data):
                    break
                yield data[at] >> 4, data[start:end]
            at = end
        self._rest, self._to_skip = data[at:], max(at - len(data), 0)


def _body_after(data: bytes, at: int) -> tuple[int, int] | None:
    """Where the body of the packet at that place starts and ends, once its length has come."""
    length = shift = 0
    for byte in data[at + 1 : at + 5]:
        length |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            start = at + 1 + shift // 7
            return start, start + length
    if shift == 28:
        raise ValueError("it does not speak MQTT")
    return None


def _packet(first: int, body: bytes) -> bytes:
    header, length = [first], len(body)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header) + body


def _text(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2) + data
