"""Prometheus metrics. A scrape reads what the service last saw, and never waits for Neo4j."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gdbplug.database.annotations.records import RULE_STATUSES
from gdbplug.database.annotations.status import AnnotationStatus

_SECONDS = (0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600)


class Metrics(Collector):
    """The service sets `status` and `neo4j_up`."""

    def __init__(self) -> None:
        self.status: AnnotationStatus | None = None
        self.neo4j_up = False
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        # Prometheus keeps the label `job` for itself.
        self._runs = Counter(
            "gdbplug_runs", "Runs by this process.", ["kind", "status"], registry=self.registry
        )
        self._durations = Histogram(
            "gdbplug_run_duration_seconds",
            "How long runs took.",
            ["kind"],
            buckets=_SECONDS,
            registry=self.registry,
        )
        for outcome in ("succeeded", "failed"):
            self._runs.labels("check", outcome)

    def count_run(self, kind: str, outcome: str, seconds: float) -> None:
        self._runs.labels(kind, outcome).inc()
        self._durations.labels(kind).observe(seconds)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily(
            "gdbplug_neo4j_up", "Whether Neo4j answered when last asked.", int(self.neo4j_up)
        )
        status = self.status
        if status is None:
            return
        accepted = [
            rule for rule in status.rules if rule.status == "accepted" and rule.violations is not None
        ]
        yield _gauge(
            "gdbplug_unknown_names",
            "Labels, types and properties that each accepted rule names and the graph lacks.",
            "rule",
            {rule.name: len(rule.unknown_names) for rule in accepted},
        )
        # A zero for a rule that could not match would read as if it held.
        checked = [rule for rule in accepted if rule.violations or not rule.unknown_names]
        yield _gauge(
            "gdbplug_violations",
            "Violations of each accepted rule, dismissed ones included.",
            "rule",
            {rule.name: rule.violations or 0 for rule in checked},
        )
        yield _gauge(
            "gdbplug_open_findings",
            "Stored open findings of each accepted rule.",
            "rule",
            {rule.name: status.findings[rule.id, "open"] for rule in checked},
        )
        yield _gauge(
            "gdbplug_rules",
            "Stored rules.",
            "status",
            {each: status.rule_count(each) for each in RULE_STATUSES},
        )
        yield GaugeMetricFamily("gdbplug_waiting_alerts", "Alerts not delivered yet.", status.waiting_alerts)
        last = status.last_check
        yield GaugeMetricFamily(
            "gdbplug_last_success_timestamp_seconds",
            "When a check last succeeded, or 0.",
            last.finished_at.timestamp() if last and last.finished_at else 0,
        )
        if last:
            yield _gauge("gdbplug_last_success_duration_seconds", "Its phases.", "phase", last.timings)


def _gauge(name: str, explanation: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(name, explanation, labels=[label])
    for text, value in values.items():
        gauge.add_metric([text], value)
    return gauge
