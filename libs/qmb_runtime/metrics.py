"""What a service tells Prometheus."""

from collections import Counter as Tally
from collections.abc import Iterator, Mapping
from typing import Protocol

from prometheus_client import Counter, Histogram, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

disable_created_metrics()  # type: ignore[no-untyped-call]
_BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.25, 5)

COMMIT = Histogram("qmb_commit_seconds", "One transaction, of any size.", buckets=_BUCKETS_S)
ROLLUP_TO_EXTENSION = Histogram(
    "qmb_rollup_to_extension_seconds",
    "From reading a rollup to sending the follower's new PTCEA.",
    buckets=_BUCKETS_S,
)
DROPPED = Counter("qmb_dropped_messages", "MQTT messages that were not believed.", ["reason"])
GAUGES = {
    "inbox_messages": "Messages that wait to be applied.",
    "waiting_calls": "Calls that wait for an answer.",
    "stale_wius": "WIUs with no fresh status.",
    "trains": "Trains, gangs and cuts of cars with a PTCEA.",
}


class Measured(Protocol):
    def gauges(self) -> Mapping[str, int]: ...
    def alarm_kinds(self) -> list[str]: ...


class Gauges(Collector):
    """They are read from the writers when Prometheus asks, and cost nothing in between."""

    def __init__(self, writers: Mapping[str, Measured], halted: Mapping[str, object]) -> None:
        self._writers = writers
        self._halted = halted

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("qmb_writers", "Territories written here.", len(self._writers))
        yield GaugeMetricFamily("qmb_halted_writers", "Territories halted.", len(self._halted))
        families = {
            name: GaugeMetricFamily(f"qmb_{name}", help, labels=["territory"])
            for name, help in GAUGES.items()
        }
        alarms = GaugeMetricFamily("qmb_alarms", "Open alarms.", labels=["territory", "kind"])
        for territory, writer in self._writers.items():
            for name, value in writer.gauges().items():
                families[name].add_metric([territory], value)
            for kind, count in Tally(writer.alarm_kinds()).items():
                alarms.add_metric([territory, kind], count)
        yield from (*families.values(), alarms)
