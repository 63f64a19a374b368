"""When to plan and how freely, and what to do with the result."""

import copy
import dataclasses
import functools
import logging
from collections.abc import Callable, Sequence
from typing import Any

from edgecov.camera.pose import Angles, Stops
from edgecov.camera.tours import nearest
from edgecov.coverage.running import RunningCoverage
from edgecov.errors import CameraError, explained
from edgecov.gateway.common.backlog import Needs
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Cancellation, Work
from edgecov.gateway.failover.previous_plan import PreviousPlan
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.planning.jobs import Job, JobResult, Style, run_job
from edgecov.gateway.planning.staggered_drop import StaggeredDrop
from edgecov.gateway.planning.tables import PlanTables, plan_tables
from edgecov.gateway.planning.turn_allowance import TurnAllowance
from edgecov.protocol import api
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request
from edgecov.solvers.revising.repair import changed_nodes
from edgecov.solvers.solving import Solver

_LEAST_TURN = 0.01  # degrees

_log = logging.getLogger(__name__)


class Planner:
    """`plan` and `tables` are the latest plan. One solve runs at a time; later changes wait."""

    def __init__(self, context: Context, fleet: Fleet, previous: PreviousPlan, solver: Solver) -> None:
        self._context = context
        self._fleet = fleet
        self._previous = previous
        self._solver = solver
        self._drop = StaggeredDrop(context.timing)
        self._turn_allowance = TurnAllowance(context.timing)
        self._running = RunningCoverage()  # only the plan lane touches it
        self._kept_share: float | None = None
        self._solving: Cancellation | None = None
        self._held_until = context.clock.now
        self._warned: Sequence[str] = ()
        self.plan: api.PlanSummary | None = None
        self.tables = PlanTables({})
        self.version = 0
        self.paused = False
        self.failure: str | None = None  # why the last attempt gave no plan

    @property
    def busy(self) -> bool:
        return bool(self._solving or self._context.backlog) or self._drop.wants_polish(len(self._fleet.live))

    def hold(self, seconds: float) -> None:
        self._held_until = max(self._held_until, self._context.clock.now + seconds)

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        if paused and self._solving:  # what it was for waits until turning resumes
            self._solving.set()

    def note_measured(self, coverage: float | None, expected: float | None) -> None:
        self._kept_share = expected / coverage if expected and coverage else None

    def number_after(self, version: int) -> None:
        self.version = max(self.version, version)

    def record(self, plan: api.PlanSummary) -> None:
        """Make this the latest plan, with the live nodes' planned poses. One that cannot turn has its own."""
        self.plan, self.version = plan, plan.version
        live = map(self._fleet.live.__getitem__, sorted(self._fleet.live))
        nodes = [node for node in live if node.planned and self._fleet.can_plan(node)]
        stops, cameras = (
            {node.id: self._fleet.as_planned(node) for node in nodes},
            [node.description for node in nodes],
        )
        posed = bool(self._fleet.map.site.terrain) or any(camera.zooms for camera in cameras)
        self.tables = plan_tables(cameras, stops, posed=posed)
        self._fleet.mark_planned(stops)

    def amend(self, **figures: object) -> None:
        """Publish the latest plan again, under its version, with these figures."""
        assert self.plan is not None
        self.plan = self.plan.model_copy(update=figures)
        self.publish()

    def request(self) -> Request:
        """For the whole site as it is now, but for the nodes that can be planned neither for nor around."""
        fleet, settings = self._fleet, self._context.settings
        nodes = list(filter(fleet.can_plan, fleet.live.values()))
        return Request(
            dataclasses.replace(fleet.map.site, cameras=[node.camera for node in nodes]),
            fleet.map.time_of_day,
            stops={node.id: fleet.start_of(node) for node in nodes},
            held={node.id for node in nodes if fleet.is_held(node)},
            turn_cost=settings.turn_cost,
            algorithm=settings.algorithm,
        )

    def what_if(self, request: Request, needs: Needs) -> Callable[[Cancellation], JobResult]:
        """The very job that those needs would run, were the site as in `request`. Nothing comes of it."""
        job = self._job(request, self._context.backlog.joined_by(needs), copy.copy(self._turn_allowance))
        return functools.partial(run_job, job, self._solver, RunningCoverage())

    def tick(self) -> None:
        now, fleet = self._context.clock.now, self._fleet
        if self._solving or self.paused or now < self._held_until or self._previous.incomplete:
            return
        quiet = now >= fleet.arrived_at + self._context.timing.drop_quiet
        if polish := quiet and self._drop.wants_polish(len(fleet.live)):
            self._context.backlog.note("drop")
        elif not self._context.backlog.due:
            return
        recentred = fleet.recentre()
        needs = self._context.backlog.take()
        if not fleet.live and self.plan is None and "replan" not in needs.causes:
            return
        needs.spots = None if recentred else needs.spots
        job = self._job(self.request(), needs, self._turn_allowance, polish=polish)
        self._previous.forget_adopted()
        fleet.resuming.clear()
        run = functools.partial(run_job, job, self._solver, self._running)
        work = Work("plan", run, functools.partial(self._finish, job, needs, idle=fleet.map.idle))
        self._solving = work.cancellation
        self._context.outbox.submit(work)

    def publish(self) -> None:
        if self.plan is None:
            return
        plan = api.PlanMessage.model_construct(**dict(self.plan), **self.tables._asdict())
        payload = plan.model_dump_json(exclude={"poses"} if self.tables.poses is None else None).encode()
        if len(payload) > api.MAX_PLAN_BYTES:
            payload = self.plan.model_dump_json().encode()
        self._context.outbox.publish(self._context.topics.plan, payload, 1, retain=True)

    def _job(self, request: Request, needs: Needs, turns: TurnAllowance, *, polish: bool = False) -> Job:
        nodes = [node for node in self._fleet.live.values() if node.id in request.stops]
        newcomers = [node for node in nodes if node.aim.target is None]
        style, spots, allowance = Style.POLISH if polish else Style.REPAIR, None, 0
        if needs.fresh:
            style = Style.FRESH
        elif len(newcomers) >= len(request.stops) / 2:
            style = Style.FIRST
        elif self._previous.adopted > len(newcomers):
            style = Style.INHERITED
        elif self._drop.completes_first_batch(len(newcomers), len(nodes), self._context.clock.now):
            style = Style.POLISH
        if style is Style.REPAIR and needs.spots is not None:
            spots = [*needs.spots, *(node.camera for node in nodes if not node.planned)]
            allowance = turns.allow(len(changed_nodes(spots) or ()), self._context.clock.now)
            if resuming := self._fleet.resuming:
                request = dataclasses.replace(request, movable=request.stops.keys() - resuming)
        budget = needs.budget or self._context.settings.budget
        inherited = self._previous.held_by_all(len(nodes)) if style is Style.INHERITED else None
        return Job(request, style, budget, spots, allowance, self._kept_share, inherited)

    def _finish(self, job: Job, needs: Needs, outcome: JobResult | Exception, *, idle: bool) -> None:
        context, cancelled, self._solving = self._context, self._solving and self._solving.is_set(), None
        if isinstance(outcome, CameraError):  # the rest are planned for
            self._fleet.leave_out({**self._fleet.left_out, **outcome.faults})
        elif isinstance(outcome, Exception):
            _log.debug("the solver failed", exc_info=outcome)
            self.failure = explained(outcome)
            self.hold(context.timing.solver_retry)
        if isinstance(outcome, Exception) or cancelled:
            self._context.backlog.add(needs, 0)
            return
        self.failure = None
        if outcome.reshuffled:
            self._previous.close()
        result, live = outcome.solution, self._fleet.live
        if idle:  # nodes that merely hold still are left with no target, so that their first plan is free
            result = dataclasses.replace(result, stops={})
        newcomers = sum(live[name].aim.target is None for name in result.stops if name in live)
        self._drop.planned(newcomers, context.clock.now, freely=job.style is not Style.REPAIR)
        turned = self.adopt(job.request, result, ", ".join(sorted(needs.causes)), searched=outcome.searched)
        if job.allowance:
            self._turn_allowance.spend(min(job.allowance, max(0, turned - newcomers)))
        for warning in result.warnings:
            if warning not in self._warned:
                _log.warning("%s", warning)
        self._warned = result.warnings or self._warned

    def adopt(self, request: Request, result: Solution, cause: str, *, searched: bool) -> int:
        """Make it the next plan. Returns how many nodes turn."""
        context, live, start = self._context, self._fleet.live, request.stops
        turned = sum(
            self._give(live[name], start[name], new) for name, new in result.stops.items() if name in live
        )
        summary = api.PlanSummary(
            **vars(result),  # the figures that it shares with a solution
            version=self.version + 1,
            nodes=len(start.keys() & live.keys()),
            turned=turned,
            cause=cause,
            searched=searched,
            time=context.clock.wall,
        )
        self.record(summary)
        context.journal.planned(summary)
        self.publish()
        return turned

    def _give(self, node: TrackedNode, start: Stops, stops: Stops) -> bool:
        """Whether the node turns. What happened to it during the solve outranks the plan."""
        pinned, before = node.id in self._fleet.pins, node.planned or ()
        if (before and node.aim.stuck) or (before[1:] and pinned):  # the tour is to resume
            return False
        stops = tuple(
            Angles._make(map(_rounded, pose, nearest(start, pose) if start[1:] else start[0]))
            for pose in stops
        )
        planned = self._fleet.steerable(node, stops)
        if len(before) == len(planned) and stops == start and not pinned:  # it may have gained an axis
            planned = tuple(map(Angles.over, before, planned))
        self._fleet.plan(node, planned)
        return stops != start and not pinned


def _rounded(angle: Any, held: float | None) -> float:
    """Fewer bytes on the air, and no turn that is only rounding. A limit that this passes is put back."""
    return held if held is not None and abs(angle - held) < _LEAST_TURN else float(round(angle, 2))
