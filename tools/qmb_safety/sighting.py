from dataclasses import dataclass

from qmb_rail.values import Extent, TrainClass


@dataclass(frozen=True, slots=True)
class Sighting:
    """Where a train really is, and what it is really doing."""

    train: str
    train_class: TrainClass
    extent: Extent
    speed_mph: float
    braking_fully: bool = False
    belongs_to: str | None = None  # For cars that have come loose: whose PTCEA must cover them.
    is_stray: bool = False  # Cars that no rule can keep within a PTCEA. They can still be hit.
