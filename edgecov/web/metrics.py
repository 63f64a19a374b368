"""The gateway's figures for Prometheus. Each scrape reads one snapshot; no series is per node."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from edgecov import __version__
from edgecov.gateway.snapshot import COUNTERS, WARNING_KINDS
from edgecov.protocol.api import NodeState, Status
from edgecov.web.service import Service


def build_registry(service: Service) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_GatewayCollector(service))
    ProcessCollector(registry=registry)
    return registry


class _GatewayCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        snapshot = self._service.snapshot()
        status, plan = snapshot.status, snapshot.plan
        now = status if status.online else Status(online=False, coverage=None)
        yield InfoMetricFamily(
            "edgecov", "The gateway.", {"site": snapshot.site_name, "version": __version__}
        )

        gauges: list[tuple[str, str, float | None]] = [
            ("healthy", "1 if /healthz answers 200.", self._service.health().ok),
            ("broker_connected", "1 if connected to the broker.", snapshot.connected),
            ("active", "1 if this gateway serves the site; 0 on standby.", snapshot.role == "active"),
            ("paused", "1 if turning is paused.", status.paused),
            ("coverage_ratio", "Coverage of the poses and tours held now.", now.coverage),
            (
                "momentary_coverage_ratio",
                "With tours, the mean that is seen at one moment.",
                now.momentary_coverage,
            ),
            ("revisit_seconds", "With tours, the longest round.", now.revisit),
            ("planned_coverage_ratio", "Coverage of the latest plan.", status.planned_coverage),
            ("upper_bound_ratio", "No plan can cover more than this.", status.upper_bound),
            ("loose_bound", "1 if the upper bound ignores overlaps.", status.loose_bound if plan else None),
            ("last_plan_timestamp_seconds", "When the latest plan was made.", plan.time if plan else None),
            (
                "certificate_expiry_timestamp_seconds",
                "When the first of the broker connection's certificates expires.",
                snapshot.certificate_expiry,
            ),
        ]
        for name, meaning, value in gauges:
            if value is not None:
                yield GaugeMetricFamily(f"edgecov_{name}", meaning, value)

        nodes = GaugeMetricFamily("edgecov_nodes", "Nodes in each state.", labels=["state"])
        in_state = Counter(node.state for node in snapshot.nodes)
        for state in get_args(NodeState):
            nodes.add_metric([state], in_state[state])
        yield nodes

        warnings = GaugeMetricFamily("edgecov_warnings", "Standing problems of each kind.", labels=["kind"])
        for kind in WARNING_KINDS:
            warnings.add_metric([kind], snapshot.warnings.get(kind, 0))
        yield warnings

        for name, meaning in COUNTERS.items():
            yield CounterMetricFamily(f"edgecov_{name}", meaning, snapshot.counters.get(name, 0))
