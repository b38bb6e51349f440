"""A checked territory, with everything that is worked out from its file."""

from collections import defaultdict

from qmb_rail import extents
from qmb_rail.berths import Berths
from qmb_rail.blocks import Blocks
from qmb_rail.checks import Fault, layout_faults
from qmb_rail.circuits import generate_circuits
from qmb_rail.graph import Graph
from qmb_rail.layout import Circuit, Layout
from qmb_rail.values import FEET_PER_MILE, Extent, OnTrack, Span, TrainClass
from qmb_rail.zones import Zones


class BadLayout(ValueError):
    def __init__(self, faults: list[Fault]) -> None:
        super().__init__("; ".join(fault.problem for fault in faults))
        self.faults = faults


class Territory:
    def __init__(self, layout: Layout) -> None:
        if faults := layout_faults(layout):
            raise BadLayout(faults)
        self.id = layout.id
        self.settings = layout.settings
        self.graph = Graph(layout)
        self.zones = Zones(layout, self.graph)
        self.blocks = Blocks(self.graph, self.zones)
        self.berths = Berths(self.graph, self.zones, self.blocks)
        circuits = layout.circuits
        if circuits is None:
            circuits = generate_circuits(layout, self.zones, self.blocks)
        self.layout = layout.model_copy(update={"circuits": circuits})
        self.switches = {switch.id: switch for switch in layout.switches}
        self.neighbours = {each.boundary: each for each in layout.neighbours}
        self.circuits = {circuit.id: circuit for circuit in circuits}

        self._circuits_on: dict[str, dict[str, Circuit]] = defaultdict(dict)
        self.wiu_circuits: dict[str, list[Circuit]] = defaultdict(list)
        self.wiu_switches: dict[str, list[str]] = defaultdict(list)
        for circuit in circuits:
            for span in circuit.spans:
                self._circuits_on[span.track][circuit.id] = circuit
            for wiu in circuit.wius:
                self.wiu_circuits[wiu].append(circuit)
        self._guarded: dict[str, list[Span]] = defaultdict(list)
        for switch in layout.switches:
            if switch.rollout_detector:
                self._guarded[switch.rollout_detector] += self.zones.by_id[switch.id].spans
            if switch.wiu:
                self.wiu_switches[switch.wiu].append(switch.id)
        self.wius = dict.fromkeys([*self.wiu_circuits, *self.wiu_switches]).keys()

        self._crossovers = {
            switch: crossover.switches
            for crossover in layout.crossovers
            for switch in crossover.switches
        }
        # The circuits that detect a train on each switch or diamond itself.
        self.detectors = {node: self._circuits_at(node) for node in self.zones.by_id}

    def __reduce__(self) -> tuple[type["Territory"], tuple[Layout]]:
        """Another process builds its own from the layout."""
        return Territory, (self.layout,)

    @property
    def length_ft(self) -> int:
        return sum(track.length_ft for track in self.layout.tracks)

    def moving_with(self, switch: str) -> tuple[str, ...]:
        """The switch, and the other end of its crossover if it has one (X3)."""
        return self._crossovers.get(switch, (switch,))

    def fallback_mph(self, train_class: TrainClass, poison_inhalation: bool) -> float:
        """The limit for a train that is cut off from the office, or is not enforcing (A9, O4)."""
        settings = self.settings
        if not self.layout.signalled:
            return settings.voice_poison_mph if poison_inhalation else settings.voice_mph
        if poison_inhalation:
            return settings.signalled_poison_mph
        passenger = train_class == "passenger"
        return settings.signalled_passenger_mph if passenger else settings.signalled_freight_mph

    def circuits_along(self, extent: Extent) -> list[tuple[int, int, Circuit]]:
        """Each circuit that an extent passes through, with where it enters and leaves."""
        near = {
            circuit.id: circuit
            for span in extent
            for circuit in self._circuits_on.get(span.track, {}).values()
        }
        return [
            (enter_ft, leave_ft, circuit)
            for circuit in near.values()
            for enter_ft, leave_ft in extents.overlaps(extent, circuit.spans)
        ]

    def protected_by(self, circuit: str) -> Extent:
        """A circuit's own track, and the zone of any switch whose rollouts it detects (N9)."""
        return (*self.circuits[circuit].spans, *self._guarded.get(circuit, ()))

    def milepost(self, place: OnTrack) -> float | None:
        """Mileposts are labels. Nothing vital is worked out from them (T3)."""
        start = self.graph.tracks[place.track].milepost
        return None if start is None else start + place.offset_ft / FEET_PER_MILE

    def places_at(self, milepost: float) -> list[OnTrack]:
        """There is one on each parallel track, and more where mileposts repeat."""
        places = []
        for track in self.layout.tracks:
            if track.milepost is not None:
                offset_ft = round((milepost - track.milepost) * FEET_PER_MILE)
                if 0 <= offset_ft <= track.length_ft:
                    places.append(OnTrack(track.id, offset_ft))
        return places

    def label(self, place: OnTrack) -> str:
        """A place as a railroader would say it."""
        milepost = self.milepost(place)
        return str(place) if milepost is None else f"MP {milepost:.1f}"

    def _circuits_at(self, node: str) -> tuple[str, ...]:
        first_feet = (extents.cut((self.graph.whole(leg),), 0, 1) for leg in self.graph.legs[node])
        found = {each.id for foot in first_feet for _, _, each in self.circuits_along(foot)}
        return tuple(sorted(found))
