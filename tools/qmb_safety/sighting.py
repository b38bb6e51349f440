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
