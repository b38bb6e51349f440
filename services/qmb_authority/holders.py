"""Who has which track: the index behind A1."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from qmb_rail import extents
from qmb_rail.values import Extent
from qmb_rail.zones import Zones, paths_differ


class Holder(NamedTuple):
    kind: str  # "train", "claim", "obstruction", "bulletin" or "joint_authority"
    id: str


class Conflict(NamedTuple):
    """A stretch of some extent, measured from its rear, that cannot be had."""

    start_ft: int
    end_ft: int
    holder: Holder


class Holders:
    def __init__(self, zones: Zones) -> None:
        self._zones = zones
        self._held: dict[Holder, Extent] = {}
        self._on_track: dict[str, dict[Holder, None]] = defaultdict(dict)

    def assign(self, holder: Holder, spans: Extent) -> None:
        for span in self._held.pop(holder, ()):
            self._on_track[span.track].pop(holder, None)
        if spans:
            self._held[holder] = spans
        for span in spans:
            self._on_track[span.track][holder] = None

    def conflicts(
        self, extent: Extent, train: str, *, but: Collection[Holder] = ()
    ) -> list[Conflict]:
        """Where an extent would share track with a holder, or foul one in a zone; nearest first."""
        found = [
            Conflict(start_ft, end_ft, holder)
            for holder, held in self._near(extent, but)
            for start_ft, end_ft in extents.overlaps(extent, held)
        ]
        # A train cannot foul itself: on a loop, its own From limit is what stops it (T2).
        others = (*but, Holder("train", train))
        for passage in self._zones.passages(extent):
            zone = self._zones.by_id[passage.zone]
            found += [
                Conflict(passage.enter_ft, passage.leave_ft, holder)
                for holder, held in self._near(zone.spans, others)
                # Track that is out of service has nothing on it to foul.
                if holder.kind != "bulletin" and paths_differ(passage.paths, zone.paths_of(held))
            ]
        return sorted(found)

    def _near(self, spans: Extent, but: Collection[Holder]) -> Iterator[tuple[Holder, Extent]]:
        near = {holder: None for span in spans for holder in self._on_track.get(span.track, ())}
        return ((holder, self._held[holder]) for holder in near if holder not in but)
