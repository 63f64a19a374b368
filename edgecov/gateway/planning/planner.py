"""When to plan and how freely, and what to do with the result."""

import dataclasses
import functools
import logging
from collections.abc import Sequence

from edgecov.camera.description import Camera
from edgecov.camera.pose import Angles
from edgecov.coverage.running import RunningCoverage
from edgecov.gateway.common.backlog import Needs
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import StopSignal, Work
from edgecov.gateway.failover.previous_plan import PreviousPlan
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.gateway.planning.jobs import Job, JobResult, Solver, Style, run_job
from edgecov.gateway.planning.staggered_drop import StaggeredDrop
from edgecov.gateway.planning.turn_allowance import TurnAllowance
from edgecov.protocol import api
from edgecov.solvers import Plan
from edgecov.solvers.first_bound import Bound
from edgecov.solvers.repair import changed_nodes

_MANY = 1000  # cameras; among more, a repair hardly changes what errors cost

_log = logging.getLogger(__name__)


class Planner:
    """`plan`, `targets` and `poses` are the latest plan. One solve runs at a time; later changes wait."""

    def __init__(self, context: Context, fleet: Fleet, previous: PreviousPlan, solver: Solver) -> None:
        self._context = context
        self._fleet = fleet
        self._previous = previous
        self._solver = solver
        self._drop = StaggeredDrop(context.timing)
        self._turn_allowance = TurnAllowance(context.timing)
        self._running = RunningCoverage()  # only the plan lane touches it
        self._kept_share: float | None = None
        self._solving = False
        self._held_until = context.clock.now
        self._warned: Sequence[str] = ()
        self.plan: api.PlanSummary | None = None
        self.targets: dict[str, float] = {}
        self.poses: dict[str, api.PoseInfo] | None = None
        self.version = 0
        self.paused = False

    @property
    def busy(self) -> bool:
        return self._solving or bool(self._context.backlog) or self._drop.wants_polish(len(self._fleet.live))

    def hold(self, seconds: float) -> None:
        self._held_until = max(self._held_until, self._context.clock.now + seconds)

    def set_paused(self, paused: bool) -> None:
        self.paused = paused

    def note_measured(self, coverage: float, expected: float | None) -> None:
        self._kept_share = expected / coverage if expected and coverage else None

    def number_after(self, version: int) -> None:
        self.version = max(self.version, version)

    def run(self, job: Job, stop: StopSignal, running: RunningCoverage | None = None) -> JobResult:
        """For a worker's thread."""
        return run_job(job, self._solver, stop, running)

    def record(self, plan: api.PlanSummary) -> None:
        """Make this the latest plan, with the targets that the live nodes have now."""
        self.plan, self.version = plan, plan.version
        live = map(self._fleet.live.__getitem__, sorted(self._fleet.live))
        nodes = [node for node in live if node.aim.target is not None and not node.aim.wanders]
        self.targets = {node.id: at for node in nodes if (at := node.aim.expected.azimuth) is not None}
        self.poses = None
        if self._fleet.map.site.terrain or any(node.optics.zooms for node in nodes):
            poses = ((node.id, node.aim.expected.over(_angles(node.mount))) for node in nodes)
            self.poses = {name: api.PoseInfo(**pose._asdict()) for name, pose in poses}
        self._fleet.mark_planned(self.targets)

    def set_bound(self, bound: Bound) -> None:
        """Publish the latest plan again, under its version, with this bound."""
        assert self.plan is not None
        figures = {"upper_bound": max(bound.coverage, self.plan.coverage), "loose_bound": bound.loose}
        self.plan = self.plan.model_copy(update=figures)
        self.publish()

    def job(self, style: Style, budget: float | None, cameras: Sequence[Camera]) -> Job:
        """For the whole site as it is now."""
        settings, current_map = self._context.settings, self._fleet.map
        site = dataclasses.replace(current_map.site, cameras=cameras)
        search = settings.algorithm, budget or settings.budget, settings.turn_cost
        return Job(site, current_map.time_of_day, style, None, *search)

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
        job = self.job(self._choose_style(needs, polish=polish), needs.budget, fleet.cameras())
        if needs.spots is not None and not recentred:
            unplanned = [node.camera for node in fleet.live.values() if node.aim.target is None]
            spots = [*needs.spots, *unplanned]
            allowance = (
                self._turn_allowance.allow(len(changed_nodes(spots) or ()), now)
                if job.style is Style.REPAIR
                else 0
            )
            job = dataclasses.replace(job, spots=spots, allowance=allowance)
        if job.style is Style.REPAIR and len(job.site.cameras) > _MANY:
            job = dataclasses.replace(job, kept_share=self._kept_share)
        self._solving = True
        finish = functools.partial(self._finish, job, needs, idle=fleet.map.idle)
        self._context.outbox.submit(
            Work("plan", functools.partial(self.run, job, running=self._running), finish)
        )

    def publish(self) -> None:
        if self.plan is None:
            return
        plan = api.PlanMessage.model_construct(**dict(self.plan), targets=self.targets, poses=self.poses)
        payload = plan.model_dump_json(exclude={"poses"} if self.poses is None else None).encode()
        if len(payload) > api.MAX_PLAN_BYTES:
            payload = self.plan.model_dump_json().encode()
        self._context.outbox.publish(self._context.topics.plan, payload, 1, retain=True)

    def _choose_style(self, needs: Needs, *, polish: bool) -> Style:
        live = self._fleet.live
        adopted = self._previous.take_adopted()
        newcomers = sum(node.aim.target is None for node in live.values())
        if needs.fresh:
            return Style.FRESH
        if newcomers >= len(live) / 2:
            return Style.FIRST
        if adopted > newcomers:
            return Style.INHERITED
        return Style.POLISH if polish else Style.REPAIR

    def _finish(self, job: Job, needs: Needs, outcome: JobResult | Exception, *, idle: bool) -> None:
        context = self._context
        self._solving = False
        if isinstance(outcome, Exception):
            _log.debug("the solver failed", exc_info=outcome)
            context.journal.notice(f"planning failed, and will be tried again: {outcome!r}", logging.ERROR)
            self.hold(context.timing.solver_retry)
        if isinstance(outcome, Exception) or self.paused:
            self._context.backlog.add(needs, 0)
            return
        if outcome.reshuffled:
            self._previous.close()
        result, live = outcome.plan, self._fleet.live
        alive = [camera for camera in job.site.cameras if camera.id in live]
        planned = [(live[camera.id], camera) for camera in alive if camera.id in result.targets]
        # Nodes that merely hold still are left with no target, so that their first plan is a free one.
        newcomers = 0 if idle else sum(node.aim.target is None for node, _ in planned)
        self._drop.planned(newcomers, context.clock.now, freely=job.style is not Style.REPAIR)
        turned = (
            0 if idle else sum(self._send(node, camera, _pose_in(result, camera)) for node, camera in planned)
        )
        if job.allowance:
            self._turn_allowance.spend(min(job.allowance, max(0, turned - newcomers)))
        summary = api.PlanSummary(
            version=self.version + 1,
            coverage=result.coverage,
            expected_coverage=result.expected_coverage,
            initial_coverage=result.initial_coverage,
            upper_bound=max(result.upper_bound, result.coverage),
            loose_bound=result.loose_bound,
            nodes=len(alive),
            turned=turned,
            algorithm=result.algorithm,
            seconds=outcome.seconds,
            cause=", ".join(sorted(needs.causes)),
            time=context.clock.wall,
        )
        self.record(summary)
        context.journal.planned(summary)
        self.publish()
        for warning in result.warnings:
            if warning not in self._warned:
                _log.warning("%s", warning)
        self._warned = result.warnings or self._warned

    def _send(self, node: TrackedNode, camera: Camera, pose: Angles) -> bool:
        """Whether the node turns. What happened to it during the solve outranks the plan."""
        aim, start = node.aim, _angles(camera)
        stays = pose == start
        if aim.target is not None and (aim.stuck or node.id in self._fleet.pins):
            return False
        if aim.target is not None and stays:
            if (node.optics.tilts or node.optics.zooms) and not aim.fixed:  # perhaps only since that target
                self._fleet.aim(node, aim.target.over(self._fleet.steerable(node, pose)))
            return False
        # Fewer bytes on the air. Whatever rounds to past a limit is put back on it.
        rounded = (
            angle if angle is None or angle == held else round(angle, 2)
            for angle, held in zip(pose, start, strict=True)
        )
        self._fleet.aim(node, self._fleet.steerable(node, Angles(*rounded)))
        return not stays


def _angles(camera: Camera) -> Angles:
    return Angles(camera.azimuth, camera.tilt, camera.fov)


def _pose_in(plan: Plan, camera: Camera) -> Angles:
    if plan.poses and camera.id in plan.poses:
        return Angles(**plan.poses[camera.id])
    return Angles(plan.targets[camera.id], camera.tilt, camera.fov)
