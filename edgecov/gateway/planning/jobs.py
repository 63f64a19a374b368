"""Turning a planning job into calls of the solver. This runs off the logic's thread, on immutable data."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from edgecov.coverage import expected_coverage
from edgecov.coverage.running import RunningCoverage, Spot, is_stale
from edgecov.gateway.common.outbox import Cancellation
from edgecov.protocol.api import PlanSummary
from edgecov.solvers import warm_up
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.plan import Solution
from edgecov.solvers.request import Request
from edgecov.solvers.revising.repair import changed_nodes, repair
from edgecov.solvers.solving import Solver

_RESHUFFLE_GAIN = 0.08  # of coverage: a layout this far from the best was never planned, so all may turn
_SAME_GROUND = 0.002  # of coverage; if a plan still sees what it did, the map has hardly changed
_SECOND_CHANCE = 4  # times the budget that a solve overran


class Style(Enum):
    REPAIR = auto()  # charge for each turn
    FIRST = auto()  # turning is free, but a layout that is good already stays
    POLISH = auto()  # the same, for any clear gain
    INHERITED = auto()  # as FIRST, but a planned layout with gaps is only repaired
    FRESH = auto()  # turning is free, for any gain at all


@dataclass(frozen=True, slots=True)
class Job:
    """`spots` confine a repair, and `allowance` limits its turns; no spots is the whole site."""

    request: Request
    style: Style
    budget: float
    spots: Sequence[Spot] | None
    allowance: int
    kept_share: float | None  # of the coverage under errors, as the status last found it
    inherited: PlanSummary | None  # another gateway's plan, which every node holds


class JobResult(NamedTuple):
    """The solution of a repair may list only the cameras near the change."""

    solution: Solution
    reshuffled: bool
    searched: bool  # it is the inherited plan, which has had its quiet time


def run_job(job: Job, solver: Solver, running: RunningCoverage, stop: Cancellation) -> JobResult:
    def solve(request: Request, seconds: float) -> Solution:
        found = solver(request, SearchBudget(seconds, stop=stop))
        if found.overran and not stop.is_set():  # the cameras would hold a barely searched plan for good
            second = solver(request, SearchBudget(_SECOND_CHANCE * seconds, stop=stop))
            found = max(second, found, key=lambda each: each.coverage)
        return found

    started, request, reshuffled = time.perf_counter(), job.request, False
    searched = False
    warm_up(site=request.site)
    if job.spots is not None:
        found = repair(request, job.spots, job.allowance, solve, job.budget, running)
    elif job.style is Style.REPAIR:
        found = solve(request, job.budget)
    else:
        found = solve(replace(request, turn_cost=0.0), job.budget)
        gain = found.gain
        if job.inherited and abs(found.initial_coverage - job.inherited.coverage) <= _SAME_GROUND:
            found, searched = found.unturned(), job.inherited.searched  # only quiet time may better it
        elif gain <= _least_gain(job.style, found.coverage):
            found = found.unturned()
        elif job.style is Style.INHERITED and gain < _RESHUFFLE_GAIN * found.coverage:
            found = solve(request, job.budget)
        else:
            reshuffled = True
    found = replace(found, expected_coverage=_expected_coverage(job, found))
    found = found.with_tour_figures(request.site, request.stops, request.at)
    return JobResult(replace(found, seconds=time.perf_counter() - started), reshuffled, searched)


def _expected_coverage(job: Job, found: Solution) -> float | None:
    """What errors cost is slow to work out, and a few nodes among many hardly change it."""
    request, changed = job.request, changed_nodes(job.spots or ())
    if job.kept_share and changed and not is_stale(len(request.stops), len(changed | found.turned)):
        return min(1.0, job.kept_share * found.coverage)
    return expected_coverage(request.site, {**request.stops, **found.stops}, request.at)


def _least_gain(style: Style, coverage: float) -> float:
    """What it takes to turn every camera. Two solves of one site differ by less."""
    if style is Style.FRESH:
        return 0.0
    noise = 0.001 * coverage
    return noise if style is Style.POLISH else max(noise, min(0.01 * coverage, 0.1 * (1 - coverage)))
