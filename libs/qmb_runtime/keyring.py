"""The keys of one territory's devices."""

from collections.abc import Mapping
from functools import lru_cache

from qmb_protocol.topics import Topic
from qmb_runtime.config import Config

Salts = Mapping[tuple[str, str], str | None]
"""For each device whose key has been changed: what went into the new one, or None if revoked."""


class Keyring:
    def __init__(self, config: Config, territory: str, salts: Salts, version: int = 0) -> None:
        self.version = version
        self.key = lru_cache(4096)(self._key)
        self._config = config
        self._territory = territory
        self._salts = salts

    def key_to_send(self, topic: Topic) -> bytes | None:
        if topic.territory == self._territory:
            return self.key(topic.party, topic.id)
        return self._config.key(topic.territory, topic.party, topic.id)  # For a neighbour.

    def _key(self, party: str, id: str) -> bytes | None:
        salt = self._salts.get((party, id), "")
        if salt is None:
            return None
        # No topic has a "/" within an id, so no device's first key is another's later one.
        return self._config.key(self._territory, party, f"{id}/{salt}" if salt else id)
