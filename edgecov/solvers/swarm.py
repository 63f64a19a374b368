"""The default solver: a particle swarm that refines its particles.

A particle is a whole plan. In each round it flies toward its own best and the swarm's, and is then annealed
on a coarse model. The swarm's best lives on a fine model and adopts every neighbourhood of a particle that
gains there, so progress in distant parts of a site adds up and the coarse model's errors do not.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

import numpy as np

from edgecov.coverage.arrays import Floats
from edgecov.coverage.model import affordable_detail
from edgecov.solvers.board import Board, Task
from edgecov.solvers.flight import accelerate
from edgecov.solvers.moves import State
from edgecov.solvers.pace import Pace, now

# Detail is a camera's range over the distance between samples.
_COARSE_DETAIL = (4.0, 12.0)
_FINE_DETAIL = 56.0
_COARSE_BINS_PER_DETAIL = 7
_FINE_BINS_PER_DETAIL = 12
_NOMINAL_MOVE = 1e-6  # seconds; only to choose the coarse detail before anything has been timed
_FINE_BUILD_SHARE = 0.1  # of the time
_PARTIAL_CREDIT = 0.5

# Temperatures, as shares of a camera's best view, from a round's first sweep to its last.
_FIRST_ROUND = (0.055, 0.014)
_LATER_ROUNDS = (0.045, 0.012)
_POLISH = (0.005, 0.0002)
_POLISH_SHARE = 0.08
_ROUND_SWEEPS = 500
_SETTLE = 1.5  # what follows a round's annealing, in greedy passes over the fine model
_PATIENCE = 200  # rounds with no gain
_PARTICLE_MEMORY = 200_000_000  # bytes for all; it limits the swarm only past four cores
_PROGRESS_PERIOD = 0.1


@dataclass
class _Particle:
    random: np.random.Generator
    coarse: State
    position: Floats
    velocity: Floats
    best: Floats
    best_score: float = -math.inf
    fine: State | None = None  # the swarm's best with this particle's gains, if there was time


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def swarm(task: Task, pace: Pace) -> Floats:
    sweeps = pace.iterations or pace.left / len(task.movers) / _NOMINAL_MOVE
    most_detail = affordable_detail(task.scene, task.movers)
    detail = min(most_detail, float(np.clip(3 * sweeps**0.18, *_COARSE_DETAIL)))
    began = now()
    coarse = fine = Board(task, detail, _COARSE_BINS_PER_DETAIL * detail, partial_credit=_PARTIAL_CREDIT)
    built = now()
    greedy = coarse.new_state(1)
    coarse.aim(greedy, task.start)
    coarse.quench(greedy, math.inf, sweeps=1)
    build, greedy_pass = built - began, now() - built
    if pace.left < 3 * greedy_pass or not len(coarse.rules.movers):
        coarse.quench(greedy, pace.deadline)
        return coarse.azimuths(greedy.position)

    growth = 2 + sweeps / 100 if pace.iterations else _FINE_BUILD_SHARE * pace.left / build
    fine_detail = min(_FINE_DETAIL, most_detail, detail * math.sqrt(growth))
    if fine_detail > 1.3 * detail:
        fine = Board(task, fine_detail, _FINE_BINS_PER_DETAIL * fine_detail)
        greedy_pass *= (fine_detail / detail) ** 2
    count = _particle_count(pace, coarse, fine)
    start, score = coarse.azimuths(greedy.position), greedy.score[0]
    del greedy
    with ThreadPoolExecutor(min(count, cores())) as pool:
        flock = _Swarm(task, pace, coarse, fine, pool, start, score / task.total)
        return flock.run(count, settle=min(_SETTLE * greedy_pass, pace.left / 2))


def _particle_count(pace: Pace, coarse: Board, fine: Board) -> int:
    if pace.iterations:  # the same on every machine, or the plan would not repeat
        return 4 if pace.iterations >= 100 else 2
    return max(2, min(cores(), max(4, _PARTICLE_MEMORY // (coarse.state_bytes + fine.state_bytes))))


@dataclass
class _Swarm:
    task: Task
    pace: Pace
    coarse: Board
    fine: Board
    pool: ThreadPoolExecutor
    best: Floats
    estimate: float
    best_score: float = -math.inf
    sweeps_done: int = 0

    def run(self, count: int, settle: float) -> Floats:
        pace, particles = self.pace, [self._hatch(random) for random in self.task.random.spawn(count)]
        anneal_until = math.inf if pace.iterations else pace.deadline - _POLISH_SHARE * pace.left - settle
        idle_rounds = 0
        while idle_rounds < _PATIENCE:
            began, sweeps = now(), int(min(_ROUND_SWEEPS, (pace.iterations or math.inf) - self.sweeps_done))
            self._each(particles, partial(self._fly, sweeps=sweeps, until=anneal_until))
            idle_rounds = 0 if self._merge(particles) else idle_rounds + 1
            self.sweeps_done += sweeps
            if (
                self.sweeps_done == pace.iterations
                or not pace.left
                or anneal_until - now() < (now() - began) / 4
            ):
                break
        if pace.left:
            self._each(particles, self._polish)
            self._merge(particles)
        return self.best

    def _hatch(self, random: np.random.Generator) -> _Particle:
        velocity = random.uniform(-180, 180, len(self.best))
        return _Particle(random, self.coarse.new_state(_seed(random)), self.best, velocity, self.best)

    def _each(self, particles: list[_Particle], work: Callable[[_Particle], None]) -> None:
        jobs = [self.pool.submit(work, particle) for particle in particles]
        while wait(jobs, _PROGRESS_PERIOD).not_done:
            self.pace.report(self.sweeps_done, self.estimate)
        for job in jobs:
            job.result()

    def _fly(self, particle: _Particle, sweeps: int, until: float) -> None:
        coarse, pace, first = self.coarse, self.pace, not self.sweeps_done
        if not first:
            particle.velocity = accelerate(
                particle.velocity, particle.position, particle.best, self.best, particle.random
            )
            particle.position = particle.position + particle.velocity
        if not coarse.aim(particle.coarse, particle.position, pace.deadline):
            return
        coarse.anneal(particle.coarse, _FIRST_ROUND if first else _LATER_ROUNDS, sweeps, until, pace.stop)
        coarse.quench(particle.coarse, pace.deadline, sweeps=2)
        particle.position = coarse.azimuths(particle.coarse.position)
        if particle.coarse.score[0] > particle.best_score:
            particle.best, particle.best_score = particle.position, particle.coarse.score[0]
        if state := self._on_fine_model(particle, particle.position if first else self.best):
            if first:
                self.fine.quench(state, pace.deadline, sweeps=2)
            else:
                self.fine.graft(state, particle.position, pace.deadline, pace.stop)

    def _on_fine_model(self, particle: _Particle, azimuths: Floats) -> State | None:
        state = particle.fine or self.fine.new_state(_seed(particle.random))
        particle.fine = state if self.fine.aim(state, azimuths, self.pace.deadline) else None
        return particle.fine

    def _polish(self, particle: _Particle) -> None:
        """Shakes the swarm's best gently, so that chains of views that touch can slide together."""
        pace = self.pace
        if state := self._on_fine_model(particle, self.best):
            until = math.inf if pace.iterations else pace.deadline - pace.left / 4
            self.fine.anneal(state, _POLISH, self.sweeps_done // 10, until, pace.stop)
            self.fine.quench(state, pace.deadline)

    def _merge(self, particles: list[_Particle]) -> bool:
        """Grafts all particles' gains into one plan. True if that is a new best."""
        states = sorted((p.fine for p in particles if p.fine), key=lambda state: -state.score[0])
        if not states:
            if self.best_score == -math.inf:
                self.best = max(particles, key=lambda particle: particle.best_score).best
            return False
        donors = [self.fine.azimuths(state.position) for state in states[1:]]
        if self.task.turn_cost and not self.sweeps_done:
            donors.append(self.task.start)
        for donor in donors:
            self.fine.graft(states[0], donor, self.pace.deadline, self.pace.stop)
        score = float(states[0].score[0])
        if score <= self.best_score * (1 + 1e-9):
            return False
        self.best, self.best_score = self.fine.azimuths(states[0].position), score
        self.estimate = min(1.0, score / self.task.total)
        return True


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(1 << 40, 1 << 62))
