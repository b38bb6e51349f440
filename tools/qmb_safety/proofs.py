"""A train is let over a switch only if that lies right, and its WIU has lately said so."""

from collections.abc import Iterator, Mapping

from qmb_protocol.train import Authority
from qmb_protocol.wayside import Status
from qmb_rail.layout import Layout
from qmb_safety.geometry import Plan, feet


class Proofs:
    def __init__(self, layout: Layout, plan: Plan) -> None:
        self._plan = plan
        self._powered = {switch.id for switch in layout.switches if switch.kind == "power"}
        # A status may be this old when it is acted on, and so may the word of that (W2, X8).
        self._limit_ms = 2 * layout.settings.status_stale_s * 1000
        self._shown_ms: dict[tuple[str, str], int] | None = None  # None until a WIU is heard.
        self._truly_shown_ms: dict[tuple[str, str], int] = {}
        self._passable: dict[str, set[tuple[str, str]]] = {}

    def note(self, status: Status, now_ms: int) -> None:
        shown = self._shown_ms = self._shown_ms or {}
        for switch, report in status.switches.items():
            key = switch, report.position
            shown[key] = max(shown.get(key, 0), status.sent_at_ms)
            self._truly_shown_ms[key] = now_ms

    def faults(
        self, train: str, authority: Authority, positions: Mapping[str, str], now_ms: int
    ) -> Iterator[tuple[str, str]]:
        """About each switch that a new revision lets the train over for the first time."""
        stops = feet(
            s for each in authority.restrictions if not each.speed_mph for s in each.extent
        )
        before = self._passable.get(train, set())
        self._passable[train] = {
            (switch, needed)
            for switch, needed in self._plan.switches_under(authority.extent)
            if (switch, needed) in before or not self._plan.legs_touched(switch, stops)
        }
        for switch, needed in sorted(self._passable[train] - before):
            if positions.get(switch, needed) != needed:
                yield switch, f"it is {positions[switch]}, and not {needed}"
            elif self._shown_ms is not None and switch in self._powered:
                age_ms = authority.sent_at_ms - self._shown_ms.get((switch, needed), 0)
                # A clock that is ahead makes a fresh status look old, and that harms nobody.
                true_age_ms = now_ms - self._truly_shown_ms.get((switch, needed), 0)
                if min(age_ms, true_age_ms) > self._limit_ms:
                    yield switch, f"its WIU has not lately shown it {needed}"
