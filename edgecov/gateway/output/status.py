"""The retained status, and the history of coverage."""

import dataclasses
import functools
import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import time as TimeOfDay  # noqa: N812
from typing import NamedTuple

from edgecov.camera.description import Camera
from edgecov.camera.pose import Stops, StopsById
from edgecov.camera.tours import round_figures
from edgecov.coverage.running import RunningCoverage
from edgecov.errors import CameraError, explained
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Cancellation, Work
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.map.reach import ReachWatch
from edgecov.gateway.output.warnings import Warnings
from edgecov.gateway.planning.planner import Planner
from edgecov.gateway.snapshot import HistoryPoint
from edgecov.protocol.api import Status
from edgecov.site.model import Site
from edgecov.solvers import warm_up

_HISTORY_POINTS = 720
_REST_FACTOR = 20  # times as long as a measurement took: bounds its share of a core
_EXPECTED_REST_FACTOR = 3  # the same for the far slower expected coverage, which must not hold the status up

COMPILING = (
    "compiling the solver's kernels, which happens once and takes minutes on a Pi; "
    "plans and this status's figures may wait for it"
)
_IDLE = "no region is active at this hour, or only regions of weight 0, so the cameras hold still"


class _Findings(NamedTuple):
    coverage: float | None = 0.0
    expected: float | None = None
    failure: str | None = None  # why there is no coverage
    left_out: Mapping[str, str] = {}
    unreached: Sequence[str] = ()
    of_tours: Mapping[str, float] = {}


class StatusPublisher:
    """A status is drafted at one moment, and published once that moment's coverage is measured.

    So its figures always belong together.
    """

    def __init__(self, context: Context, fleet: Fleet, planner: Planner, warnings: Warnings) -> None:
        self._context = context
        self._fleet = fleet
        self._planner = planner
        self._warnings = warnings
        self._running, self._reach = RunningCoverage(), ReachWatch()  # only the measure lane touches them
        self._cameras: dict[str, Camera] = {}  # of the live nodes, as last measured
        self._stops: dict[str, Stops] = {}
        self._drafted: tuple[object, ...] = ()
        self._measured: tuple[int, int] | None = None
        self._next_at = -math.inf
        self._published: Status | None = None
        self.status = Status(online=False, gateway=context.gateway_id)
        self.history: list[HistoryPoint] = []
        self._found = _Findings()
        self._retry_at = math.inf

    def repeat(self) -> None:
        """Publish again, over whatever the broker retains."""
        self._published, self._drafted = None, ()

    def tick(self) -> None:
        fleet, current_map, planner = self._fleet, self._fleet.map, self._planner
        geometry = (fleet.revision, current_map.version)
        if self._next_at == math.inf:
            self._tell_of_compiling()
        elif self._context.clock.now >= self._retry_at:
            self._drafted, self._measured, self._retry_at = (), None, math.inf
        troubles = planner.failure, fleet.left_out, self._warnings.outside, self._warnings.shut_out
        state = (geometry, planner.plan, planner.busy, planner.paused, troubles)
        if state == self._drafted or self._context.clock.now < self._next_at:
            return
        self._drafted = state
        if geometry == self._measured:
            self._publish(self._draft(), 0.0)
            return
        started = time.thread_time()
        self._warnings.look_for_rounding()
        self._follow_fleet(anew=self._measured is None or self._measured[1] != current_map.version)
        site = dataclasses.replace(current_map.site, cameras=list(self._cameras.values()))
        stops, draft = dict(self._stops), self._draft()
        at, drafting = current_map.time_of_day, time.thread_time() - started
        reach = functools.partial(
            self._reach.warnings, dict(self._cameras), site.frame, *current_map.suspects()
        )
        measure = functools.partial(_measure, self._running, reach, site, stops, at, drafting)
        self._context.outbox.submit(Work("measure", measure, functools.partial(self._take_findings, draft)))
        self._measured, self._next_at = geometry, math.inf

    def _follow_fleet(self, *, anew: bool) -> None:
        live, names = self._fleet.live, self._fleet.take_unmeasured()
        for name in sorted(names.union(live) if anew else names):
            if node := live.get(name):
                self._cameras[name], self._stops[name] = node.camera, node.stops(*node.aim.expected())
            elif self._cameras.pop(name, None):
                del self._stops[name]

    def _tell_of_compiling(self) -> None:
        """With the last figures, since it holds up the measure too."""
        if "kernels" in self._warnings.outside and not (
            self._published and COMPILING in self._published.warnings
        ):
            self._send(self.status.model_copy(update={"online": True, "warnings": self._lines()}))

    def _lines(self) -> list[str]:
        return self._warnings.lines(self._found.failure, self._found.unreached)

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
            waiting=states["waiting"],
            lost=len(self._fleet.lost),
            planned_coverage=plan.coverage if plan else None,
            upper_bound=plan.upper_bound if plan else None,
            loose_bound=bool(plan and plan.loose_bound),
            plan_version=plan.version if plan else 0,
            planning=planner.busy,
            paused=planner.paused,
            reason=self._pause() if planner.paused else idle,
            map_digest=self._fleet.map.digest,
        )

    def _pause(self) -> str:
        tours = any(node.aim.running for node in self._fleet.live.values())
        return "turning is paused" + tours * ", but tours run on"

    def _take_findings(self, draft: Status, outcome: tuple[_Findings, float] | Exception) -> None:
        if isinstance(outcome, Exception):
            outcome = _Findings(None, None, explained(outcome), self._fleet.left_out), 0.0
        found, rest = outcome
        self._found = found
        self._fleet.leave_out(found.left_out)
        self._planner.note_measured(found.coverage, found.expected)
        if found.failure or found.left_out:  # the cause may pass by itself, as that of a missing file does
            self._retry_at = self._context.clock.now + self._context.timing.solver_retry
        self._publish(draft, rest)

    def _publish(self, draft: Status, rest: float) -> None:
        context, found = self._context, self._found
        self._next_at = context.clock.now + max(context.timing.status_gap, rest)
        figures = {"coverage": found.coverage, "expected_coverage": found.expected, "warnings": self._lines()}
        if self._send(draft.model_copy(update={**figures, **found.of_tours})):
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
        if status.coverage is None:
            return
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
    running: RunningCoverage,
    unreached: Callable[[], list[str]],
    site: Site,
    stops: StopsById,
    at: TimeOfDay,
    drafting: float,
    _: Cancellation,
) -> tuple[_Findings, float]:
    """And the seconds to rest for, after the processor time that they and the draft took."""
    found = _Findings(unreached=unreached())
    try:
        if site.terrain:
            site.terrain.in_reach(site)
    except CameraError as error:
        found = found._replace(left_out=error.faults)
        site = dataclasses.replace(
            site, cameras=[each for each in site.cameras if each.id not in error.faults]
        )
        if not site.cameras:
            return found._replace(coverage=None, failure="every camera is left out"), 0.0
    if all(each[0].azimuth is None for each in stops.values()):
        return found, 0.0
    warm_up(site=site)  # or it would rest for twenty times as long as that took
    started = time.thread_time()
    coverage = running.update(site, stops, at)
    if max(map(len, stops.values())) > 1 and (
        rounds := round_figures((c, stops[c.id]) for c in site.cameras)
    ):
        found = found._replace(of_tours={**rounds, "momentary_coverage": min(coverage, running.momentary)})
    measured = time.thread_time()
    expected = running.expected(site, at)
    rest = _REST_FACTOR * (drafting + measured - started) + _EXPECTED_REST_FACTOR * (
        time.thread_time() - measured
    )
    return found._replace(coverage=coverage, expected=expected), rest
