"""Links that lose, repeat, delay and so reorder messages."""

from collections import Counter
from dataclasses import dataclass
from random import Random

Link = tuple[str, str]
"""A sender and a receiver. Each is a service, or a device such as "train/A"."""
ON_TIME = (0,)


@dataclass(frozen=True)
class Quality:
    loses: float
    repeats: float
    delays: float
    longest_ms: int

    @classmethod
    def drawn(cls, dice: Random, worst: float) -> "Quality":
        """The longest delays are past the age at which a message is dropped."""
        loses, repeats, delays = (dice.choice([0, worst / 4, worst]) for _ in range(3))
        return cls(loses, repeats, delays, dice.choice([2000, 8000, 20_000, 55_000, 90_000]))


class Links:
    def __init__(self, dice: Random, counts: Counter[str]) -> None:
        self.usual: Quality | None = None
        self.bad: dict[Link, Quality] = {}
        self._dice = dice
        self._counts = counts

    def delays_ms(self, link: Link) -> tuple[int, ...]:
        """One for each copy of a message that will arrive."""
        quality, dice = self.bad.get(link, self.usual), self._dice
        if quality is None:
            return ON_TIME
        if dice.random() < quality.loses:
            self._counts["lost_message"] += 1
            return ()
        delays = [0]
        if dice.random() < quality.delays:
            self._counts["late_message"] += 1
            delays = [dice.randint(1, quality.longest_ms)]
        if dice.random() < quality.repeats:
            self._counts["repeated_message"] += 1
            delays.append(dice.randint(0, quality.longest_ms))
        return tuple(delays)
