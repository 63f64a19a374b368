"""The retained status, and the history of coverage."""

import dataclasses
import functools
import logging
import math
import time
from collections import Counter
from datetime import time as TimeOfDay  # noqa: N812

from edgecov.camera.description import Camera
from edgecov.camera.pose import Stops, StopsById
from edgecov.coverage.running import RunningCoverage
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Cancellation, Work
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.rounding import rounding_warning
from edgecov.gateway.planning.planner import Planner
from edgecov.gateway.snapshot import HistoryPoint
from edgecov.protocol.api import Status
from edgecov.site.model import Site
from edgecov.solvers import warm_up

_HISTORY_POINTS = 720
_NAMED_NODES = 3
_REST_FACTOR = 20  # times as long as a measurement took: bounds its share of a core
_EXPECTED_REST_FACTOR = 3  # the same for the far slower expected coverage, which must not hold the status up

_Figures = tuple[float, float | None]  # coverage, and expected coverage

_log = logging.getLogger(__name__)

COMPILING = (
    "compiling the solver's kernels, which happens once and takes minutes on a Pi; "
    "plans and this status's figures may wait for it"
)
_IDLE = "no region is active at this hour, or none that has weight, so the cameras hold still"


class StatusPublisher:
    """A status is drafted at one moment, and published once that moment's coverage is measured.

    So its figures always belong together.
    """

    def __init__(self, context: Context, fleet: Fleet, planner: Planner) -> None:
        self._context = context
        self._fleet = fleet
        self._planner = planner
        self._running = RunningCoverage()  # only the measure lane touches it
        self._cameras: dict[str, Camera] = {}  # of the live nodes, as last measured
        self._stops: dict[str, Stops] = {}
        self._drafted: tuple[object, ...] = ()
        self._measured: tuple[int, int] | None = None
        self._next_at = -math.inf
        self._published: Status | None = None
        self.status = Status(online=False, gateway=context.gateway_id)
        self.history: list[HistoryPoint] = []
        self._warnings: tuple[str, ...] = ()
        self._rounding: str | None = None

    def warn(self, warnings: tuple[str, ...]) -> None:
        self._warnings = warnings

    def repeat(self) -> None:
        """Publish again, over whatever the broker retains."""
        self._published, self._drafted = None, ()

    def tick(self) -> None:
        fleet, current_map, planner = self._fleet, self._fleet.map, self._planner
        geometry = (fleet.revision, current_map.version)
        if self._next_at == math.inf:
            self._tell_of_compiling()
        state = (geometry, planner.plan, planner.busy, planner.paused, self._warnings)
        if state == self._drafted or self._context.clock.now < self._next_at:
            return
        self._drafted = state
        if geometry == self._measured:
            self._publish(self._draft(), (self._figures, 0.0))
            return
        started = time.thread_time()
        self._look_for_rounding()
        self._follow_fleet(anew=self._measured is None or self._measured[1] != current_map.version)
        site = dataclasses.replace(current_map.site, cameras=list(self._cameras.values()))
        stops, draft = dict(self._stops), self._draft()
        at, drafting = current_map.time_of_day, time.thread_time() - started
        measure = functools.partial(_measure, self._running, site, stops, at, drafting)
        self._context.outbox.submit(Work("measure", measure, functools.partial(self._publish, draft)))
        self._measured, self._next_at = geometry, math.inf

    def _follow_fleet(self, *, anew: bool) -> None:
        live, names = self._fleet.live, self._fleet.take_unmeasured()
        for name in sorted(names.union(live) if anew else names):
            if node := live.get(name):
                self._cameras[name], self._stops[name] = node.camera, node.stops(node.aim.believed)
            elif self._cameras.pop(name, None):
                del self._stops[name]

    def _tell_of_compiling(self) -> None:
        """With the last figures, since it holds up the measure too."""
        if COMPILING in self._warnings and not (self._published and COMPILING in self._published.warnings):
            self._send(self.status.model_copy(update={"online": True, "warnings": self._all_warnings()}))

    @property
    def _figures(self) -> _Figures:
        return self.status.coverage, self.status.expected_coverage

    def _look_for_rounding(self) -> None:
        nodes = {} if self._fleet.map.frame.is_local else self._fleet.live
        warning = rounding_warning({name: node.position.place.world for name, node in nodes.items()})
        if warning and not self._rounding:
            self._context.journal.notice(warning)
        self._rounding = warning

    def _all_warnings(self) -> list[str]:
        lines = [f"node {node.id!r} {node.warning}" for node in self._fleet.live.values() if node.warning]
        if (rest := len(lines) - _NAMED_NODES) > 0:
            lines[_NAMED_NODES:] = [f"{rest:,} more node(s) report likewise"]
        return [*self._warnings, *filter(None, [self._rounding]), *lines]

    def _draft(self) -> Status:
        planner, plan = self._planner, self._planner.plan
        states = Counter(node.state for node in self._fleet.live.values())
        idle = _IDLE if self._fleet.map.idle else None
        return Status(
            online=True,
            gateway=self._context.gateway_id,
            nodes=len(self._fleet.live),
            confirmed=states["confirmed"],
            turning=states["turning"],
            stuck=states["stuck"],
            lost=len(self._fleet.lost),
            planned_coverage=plan.coverage if plan else None,
            upper_bound=plan.upper_bound if plan else None,
            loose_bound=bool(plan and plan.loose_bound),
            plan_version=plan.version if plan else 0,
            planning=planner.busy,
            paused=planner.paused,
            reason="turning is paused" if planner.paused else idle,
        )

    def _publish(self, draft: Status, measured: tuple[_Figures, float] | Exception) -> None:
        context = self._context
        if isinstance(measured, Exception):
            _log.error("coverage could not be measured: %r", measured)
            measured = (self._figures, context.timing.solver_retry)
        (coverage, expected), rest = measured
        self._planner.note_measured(coverage, expected)
        self._next_at = context.clock.now + max(context.timing.status_gap, rest)
        figures = {"coverage": coverage, "expected_coverage": expected, "warnings": self._all_warnings()}
        if self._send(draft.model_copy(update=figures)):
            self._remember(self.status)

    def _send(self, status: Status) -> bool:
        """Whether it is news."""
        self.status = status
        if news := status != self._published:
            self._published = status
            payload = status.model_dump_json().encode()
            self._context.outbox.publish(self._context.topics.status, payload, 1, retain=True)
        return news

    def _remember(self, status: Status) -> None:
        wall, history = self._context.clock.wall, self.history
        bound = None if status.loose_bound else status.upper_bound
        point = HistoryPoint(wall, status.coverage, status.planned_coverage, bound, status.nodes)
        if history and wall < history[-1].time:  # the clock was set back
            history[:] = [old._replace(time=old.time + wall - history[-1].time) for old in history]
        if not history or point[1:] != history[-1][1:]:
            history.append(point)
        if len(history) > _HISTORY_POINTS:  # the older it is, the thinner
            del history[1 : _HISTORY_POINTS // 2 : 2]


def _measure(
    running: RunningCoverage, site: Site, stops: StopsById, at: TimeOfDay, drafting: float, _: Cancellation
) -> tuple[_Figures, float]:
    """The figures, and the seconds to rest for after the processor time that they and the draft took."""
    if all(pose.azimuth is None for (pose,) in stops.values()):
        return (0.0, None), 0.0
    warm_up(site=site)  # or it would rest for twenty times as long as that took
    started = time.thread_time()
    coverage = running.update(site, stops, at)
    measured = time.thread_time()
    expected = running.expected(site, at)
    rest = _REST_FACTOR * (drafting + measured - started) + _EXPECTED_REST_FACTOR * (
        time.thread_time() - measured
    )
    return (coverage, expected), rest
