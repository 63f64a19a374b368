"""The one search driver: a particle swarm that refines its particles, from coarse to fine to polish.

A particle is a whole plan. In each round it flies toward its own best and the swarm's, and is then annealed
on a coarse model. The swarm's best lives on a fine model and adopts whatever of a particle gains there,
so progress in distant parts of a site adds up and the coarse model's errors do not.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic

import numpy as np

from edgecov.coverage.arrays import Floats
from edgecov.solvers.budget import SearchBudget, cores, stopwatch
from edgecov.solvers.flight import accelerate
from edgecov.solvers.search_space import Poses, Problem, SearchSpace, State
from edgecov.solvers.tuning import Cooling, Tuning

_PROGRESS_PERIOD = 0.1
_WORTH_BUILDING = 1.3  # times the coarse detail; a model that is less fine adds too little
_SETTLE = 1.5  # what follows annealing, in greedy passes over the fine model
_MOST_HURRIED_SWEEPS = 1000
_QUENCH_SHARE = 0.05  # of the time, kept back from the last annealing


@dataclass
class Particle(Generic[State]):
    random: np.random.Generator
    velocity: Floats
    position: Floats
    best: Floats
    best_score: float = -math.inf
    coarse: State | None = None
    fine: State | None = None  # the swarm's best with this particle's gains, if there was time


class Swarm(Generic[State]):
    """`best` starts as `start`, and is judged on `fine`. A `rival` is a plan that is worth taking from."""

    def __init__(
        self, problem: Problem, fine: SearchSpace[State], start: Poses, particles: int, rival: Poses | None
    ) -> None:
        self.problem, self.fine, self.best = problem, fine, start
        self.particles = [
            Particle[State](random, random.uniform(-180, 180, len(start.mount)), start.azimuth, start.azimuth)
            for random in problem.random.spawn(particles)
        ]
        self.settle = 0.0  # the seconds that it takes to judge a round
        self._rival = rival
        self._score = -math.inf
        self._sweeps = 0
        self._takes_first = True  # the first round replaces the start, where later ones add to the best

    def search(self, coarse: SearchSpace[State], tuning: Tuning, budget: SearchBudget) -> Poses:
        self.cool(coarse, tuning.cooling, budget, 1 - tuning.polish_share)
        return self.polish(tuning.polish, budget.part(sweeps=0.2))

    def cool(
        self, coarse: SearchSpace[State], cooling: Cooling, budget: SearchBudget, share: float = 1.0
    ) -> Poses:
        return self._rounds(partial(self._fly, coarse), cooling, budget, share)

    def polish(self, cooling: Cooling, budget: SearchBudget) -> Poses:
        """Shakes the best gently, so that chains of views that touch can slide together."""
        return self._rounds(self._shake, cooling, budget, 1.0) if budget.left else self.best

    def _rounds(
        self, step: Callable[..., None], cooling: Cooling, budget: SearchBudget, share: float
    ) -> Poses:
        annealing = budget.part(min(share, 1 - _QUENCH_SHARE), spare=min(self.settle, budget.left / 4))
        each, idle = cooling.sweeps + cooling.sweeps_per_mover * self.fine.movers, 0
        with ThreadPoolExecutor(min(len(self.particles), cores())) as pool:
            for sweeps, until in annealing.rounds(each, cooling.fewest_rounds):
                jobs = [pool.submit(step, one, cooling, sweeps, until, budget) for one in self.particles]
                while wait(jobs, _PROGRESS_PERIOD).not_done:
                    estimate = max(self.problem.start_coverage, self._score / self.problem.total)
                    budget.report(self._sweeps, min(1.0, estimate))
                for job in jobs:
                    job.result()
                self._sweeps, idle = self._sweeps + sweeps, 0 if self._merge(budget) else idle + 1
                cooling = replace(cooling, least_sweeps=0)
                if idle >= cooling.patience:
                    break
        return self.best

    def _fly(
        self,
        coarse: SearchSpace[State],
        particle: Particle[State],
        cooling: Cooling,
        sweeps: int,
        until: float,
        budget: SearchBudget,
    ) -> None:
        state = particle.coarse = particle.coarse or coarse.new_state(particle.random)
        start = self.best if self._takes_first else self._flown(particle)
        if not coarse.aim(state, start, math.inf if cooling.least_sweeps else budget.deadline):
            return
        coarse.anneal(state, cooling, sweeps, until, budget.stop)
        coarse.quench(state, math.inf if cooling.least_sweeps else budget.deadline, sweeps=2)
        found = coarse.poses(state)
        particle.position = found.azimuth
        if coarse.score(state) > particle.best_score:
            particle.best, particle.best_score = found.azimuth, coarse.score(state)
        if not self._takes_first:
            if judged := self._on_fine_model(particle, self.best, budget):
                self.fine.adopt(judged, found, budget)
        elif judged := self._on_fine_model(particle, found, budget):
            self.fine.quench(judged, budget.deadline, sweeps=2)
        else:  # with no time to judge it, it is still better than the start
            self.best = found

    def _flown(self, particle: Particle[State]) -> Poses:
        if self.problem.scene.touring:  # it would scatter the stops of each round
            return self.best
        particle.velocity = accelerate(
            particle.velocity, particle.position, particle.best, self.best.azimuth, particle.random
        )
        return self.best._replace(azimuth=particle.position + particle.velocity)

    def _shake(
        self, particle: Particle[State], cooling: Cooling, sweeps: int, until: float, budget: SearchBudget
    ) -> None:
        if state := self._on_fine_model(particle, self.best, budget):
            self.fine.anneal(state, cooling, sweeps, until, budget.stop)
            self.fine.quench(state, budget.deadline)

    def _on_fine_model(self, particle: Particle[State], poses: Poses, budget: SearchBudget) -> State | None:
        state = particle.fine or self.fine.new_state(particle.random)
        particle.fine = state if self.fine.aim(state, poses, budget.deadline) else None
        return particle.fine

    def _merge(self, budget: SearchBudget) -> bool:
        """Crosses all particles' gains into one plan. True if that is a new best."""
        states = sorted((each.fine for each in self.particles if each.fine), key=self.fine.score)
        if not states:
            return False
        lead = states.pop()
        for donor in filter(None, [*map(self.fine.poses, reversed(states)), self._rival]):
            self.fine.adopt(lead, donor, budget)
        self._rival, self._takes_first = None, False
        return self._keep(lead, budget)

    def _keep(self, lead: State, budget: SearchBudget) -> bool:
        if gains := (score := self.fine.score(lead)) > self._score * (1 + 1e-7):
            self.best, self._score = self.fine.poses(lead), score
        return gains


def search(
    problem: Problem,
    space: type[SearchSpace[Any]],
    tuning: Tuning,
    budget: SearchBudget,
    *,
    swarm: type[Swarm[Any]] = Swarm,
    particles: int | None = None,
) -> Poses:
    """The least that it does is to build a coarse model, and anneal on it for the tuning's fewest sweeps."""
    most, sizes, watch = space.most_detail(problem), tuning.detail, stopwatch()
    detail = min(most, sizes.coarse(budget, len(problem.movers)))
    coarse = fine = space(problem, detail, sizes.bins[0] * detail, tuning.credit)
    building, watch, greedy = watch(), stopwatch(), coarse.new_state(problem.random)
    coarse.aim(greedy, problem.poses)
    coarse.quench(greedy, math.inf, sweeps=1)
    greedy_pass = watch()
    rival = problem.poses if problem.searched or problem.turn_cost else None
    if rival:  # one hurried annealing would only spoil it
        cooling = replace(tuning.cooling, least_sweeps=0)
        tuning = replace(tuning, cooling=cooling, fewest_passes=Tuning.fewest_passes)
    if budget.left < tuning.fewest_passes * greedy_pass or not coarse.movers:
        if tuning.cooling.least_sweeps:
            until = budget.deadline - 2 * greedy_pass
            coarse.anneal(greedy, tuning.cooling, _MOST_HURRIED_SWEEPS, until, budget.stop)
            coarse.quench(greedy, math.inf, sweeps=1)
        coarse.quench(greedy, budget.deadline)
        return coarse.poses(greedy)
    start = coarse.poses(greedy)
    del greedy  # before the next model is built
    if (finer := min(most, sizes.finer(budget, detail, building))) > _WORTH_BUILDING * detail:
        fine = space(problem, finer, sizes.bins[1] * finer)
        greedy_pass *= (finer / detail) ** 2
    flock = swarm(problem, fine, start, particles or budget.threads(tuning.particles), rival)
    flock.settle = _SETTLE * greedy_pass
    return flock.search(coarse, tuning, budget)
