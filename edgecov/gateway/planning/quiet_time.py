"""What is done for the latest plan while no other is needed: tightening its bound, and searching on."""

import functools
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from edgecov.coverage import expected_coverage
from edgecov.coverage.bound import reach_bound
from edgecov.coverage.measure import measure
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Cancellation, Work
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.planning.planner import Planner
from edgecov.protocol.api import PlanSummary
from edgecov.solvers import warm_up
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.first_bound import Bound, tightened
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request
from edgecov.solvers.revising.improving import improve
from edgecov.solvers.solving import Solver

_LONGEST = 0.3  # seconds for a bound; the model grows with them, so a tighter one costs memory
_CAMERAS = 2000  # a larger fleet gets more time in proportion, or its bound would stay loose
_STEPS = 80  # more tighten it little
_NEAR = 0.01  # of coverage; a bound this near its plan is not loose, however it was found

_log = logging.getLogger(__name__)


@dataclass
class _Task:
    """`run` is on a worker, and `finish` gets its result unless anything has changed meanwhile."""

    wait: float  # seconds of quiet
    is_wanted: Callable[[PlanSummary], bool]
    run: Callable[[Request, PlanSummary, Cancellation], Any]
    finish: Callable[[Request, PlanSummary, Any], None]
    next_at: float = -math.inf


class QuietTime:
    """Each task is done once for a plan, one at a time, and given up as soon as the quiet ends."""

    def __init__(self, context: Context, fleet: Fleet, planner: Planner, solver: Solver) -> None:
        self._context, self._fleet, self._planner, self._solver = context, fleet, planner, solver
        self._since, timing = context.clock.now, context.timing
        self._attempt: Cancellation | None = None
        self._bounded: int | None = None  # a plan's version
        self._tasks = (
            _Task(
                timing.bound_idle, lambda plan: plan.version != self._bounded, self._bound, self._bound_found
            ),
            _Task(timing.search_idle, self._wants_search, self._search, self._search_ended),
        )

    def interrupt(self) -> None:
        self._since = self._context.clock.now
        if self._attempt:
            self._attempt.set()

    def tick(self, *, answering: bool) -> None:
        """`answering` says that a what-if or a placing is being solved."""
        now, plan = self._context.clock.now, self._planner.plan
        if self._planner.busy or answering:
            self.interrupt()
        if self._attempt or plan is None:
            return
        for task in self._tasks:
            if now >= max(self._since + task.wait, task.next_at) and task.is_wanted(plan):
                self._begin(task, plan)
                return

    def _begin(self, task: _Task, plan: PlanSummary) -> None:
        task.next_at = self._context.clock.now + self._context.timing.bound_gap
        request = self._planner.request()
        flapping = len(request.stops) != plan.nodes  # so that this is not the plan's fleet
        if self._fleet.map.idle or flapping:
            return

        def run(stop: Cancellation) -> Any:
            warm_up(site=request.site)
            return task.run(request, plan, stop)

        work = Work("quiet", run, functools.partial(self._end, task, request, plan))
        self._attempt = work.cancellation
        self._context.outbox.submit(work)

    def _end(self, task: _Task, request: Request, plan: PlanSummary, outcome: Any) -> None:
        planner, stopped, self._attempt = self._planner, self._attempt and self._attempt.is_set(), None
        if stopped or planner.busy or planner.request().stops.keys() != request.stops.keys():
            return
        if isinstance(outcome, Exception):
            _log.error("the search for a better plan or upper bound failed: %r", outcome)
            outcome = None
        task.finish(request, plan, outcome)

    def _bound(self, request: Request, plan: PlanSummary, stop: Cancellation) -> Bound:
        """It counts steps, so a slow or busy machine gets as tight a bound."""
        seconds = min(self._context.settings.budget, _LONGEST) * max(1.0, plan.nodes / _CAMERAS)
        scene, bound = request.scene(), Bound(plan.upper_bound, plan.loose_bound)
        total = measure(scene, scene.aligned({})).total
        tight = tightened(bound, scene, total, seconds, SearchBudget(math.inf, stop=stop), _STEPS)
        return tight if stop.is_set() else Bound(min(tight.coverage, reach_bound(scene)), tight.loose)

    def _bound_found(self, _: Request, plan: PlanSummary, bound: Bound | None) -> None:
        self._bounded = plan.version
        if bound:
            loose = bound.loose and bound.coverage > plan.coverage + _NEAR
            self._planner.amend(upper_bound=max(bound.coverage, plan.coverage), loose_bound=loose)

    def _wants_search(self, plan: PlanSummary) -> bool:
        return bool(self._context.settings.quiet_budget) and not (plan.searched or self._planner.paused)

    def _search(self, request: Request, plan: PlanSummary, stop: Cancellation) -> Solution | None:
        budget = SearchBudget(self._context.settings.quiet_budget, stop=stop, most_threads=1)
        found = improve(request, self._solver, budget)
        return found and replace(
            found.with_tour_figures(request.site, request.stops, request.at),
            upper_bound=max(plan.upper_bound, found.coverage),
            loose_bound=plan.loose_bound,
            expected_coverage=expected_coverage(request.site, {**request.stops, **found.stops}, request.at),
        )

    def _search_ended(self, request: Request, plan: PlanSummary, found: Solution | None) -> None:
        if found is None:
            self._planner.amend(searched=True)
            return
        self._planner.adopt(request, found, "quiet", searched=True)
        if self._bounded == plan.version:  # the site is the same
            self._bounded = self._planner.version
