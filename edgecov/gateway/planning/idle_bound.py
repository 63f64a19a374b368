"""Tightening the latest plan's upper bound while no plan is needed."""

import functools
import logging
import math
from dataclasses import replace

from edgecov.coverage.bound import reach_bound
from edgecov.coverage.measure import measure
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Cancellation, Work
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.planning.planner import Planner
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.first_bound import Bound, tightened
from edgecov.solvers.request import Request

_LONGEST = 0.3  # seconds; the model grows with them, so a tighter bound costs memory
_CAMERAS = 2000  # a larger fleet gets more time in proportion, or its bound would stay loose
_STEPS = 80  # more tighten it little
_NEAR = 0.01  # of coverage; a bound this near its plan is not loose, however it was found

_log = logging.getLogger(__name__)


class IdleBound:
    """Once for each plan, on a lane of its own, and given up as soon as another plan is needed."""

    def __init__(self, context: Context, fleet: Fleet, planner: Planner) -> None:
        self._context, self._fleet, self._planner = context, fleet, planner
        self._done_for: int | None = None  # a plan's version
        self._next_at = context.clock.now + context.timing.bound_idle
        self._attempt: Cancellation | None = None

    def tick(self) -> None:
        now, timing, plan = self._context.clock.now, self._context.timing, self._planner.plan
        if self._planner.busy:
            self._next_at = max(self._next_at, now + timing.bound_idle)
            if self._attempt:
                self._attempt.set()
        if self._attempt or now < self._next_at or plan is None or plan.version == self._done_for:
            return
        self._next_at = now + timing.bound_gap
        request = self._planner.request()
        if self._fleet.map.idle:
            self._done_for = plan.version
        elif len(request.stops) == plan.nodes:  # or a node flaps, and this is not the plan's fleet
            seconds = min(self._context.settings.budget, _LONGEST) * max(1.0, plan.nodes / _CAMERAS)
            run = functools.partial(_tighten, request, Bound(plan.upper_bound, plan.loose_bound), seconds)
            work = Work("bound", run, functools.partial(self._finish, request, plan.version))
            self._attempt = work.cancellation
            self._context.outbox.submit(work)

    def _finish(self, request: Request, version: int, bound: Bound | Exception | None) -> None:
        planner, self._attempt = self._planner, None
        outdated = version != planner.version or planner.busy
        if bound is None or outdated or replace(planner.request(), at=request.at) != request:
            return
        self._done_for = planner.version
        if isinstance(bound, Exception):
            _log.error("the upper bound could not be tightened: %r", bound)
        elif plan := planner.plan:
            planner.set_bound(bound._replace(loose=bound.loose and bound.coverage > plan.coverage + _NEAR))


def _tighten(request: Request, bound: Bound, seconds: float, stop: Cancellation) -> Bound | None:
    """None if it was cut short. It counts steps, so a slow or busy machine gets as tight a bound."""
    scene = request.scene()
    total = measure(scene, scene.aligned({})).total
    tight = tightened(bound, scene, total, seconds, SearchBudget(math.inf, stop=stop), _STEPS)
    return None if stop.is_set() else Bound(min(tight.coverage, reach_bound(scene)), tight.loose)
