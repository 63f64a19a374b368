"""The default solver: a particle swarm that refines its particles.

A particle is a whole plan. In each round it flies toward its own best and the swarm's, and is then annealed
on a coarse model. The swarm's best lives on a fine model and adopts every neighbourhood of a particle that
gains there, so progress in distant parts of a site adds up and the coarse model's errors do not.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from edgecov.coverage.arrays import Floats
from edgecov.coverage.model import affordable_detail
from edgecov.solvers.board import Board, Task
from edgecov.solvers.flight import accelerate, random_azimuths
from edgecov.solvers.moves import State
from edgecov.solvers.pace import Pace, now

_COARSE_DETAIL = (7.0, 12.0)
_FINE_DETAIL = 48.0
_COARSE_BINS_PER_DETAIL = 7
_FINE_BINS_PER_DETAIL = 12
_FINE_BUILD_SHARE = 0.04  # of the time
_PARTIAL_CREDIT = 0.5
# Temperatures, as shares of a camera's best view.
_FIRST_ROUND = (0.06, 0.008)
_LATER_ROUNDS = (0.04, 0.008)
_POLISH = (0.006, 0.0002)
_ROUND_SWEEPS = 1000
_POLISH_SHARE = 0.08
_SETTLE = 3.0
_PATIENCE = 1000


@dataclass
class _Particle:
    random: np.random.Generator
    coarse: State
    fine: State
    position: Floats
    velocity: Floats
    best: Floats
    best_score: float = -math.inf


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def swarm(task: Task, pace: Pace) -> Floats:
    began = now()
    per_camera = (pace.iterations * 1e-6 if pace.iterations else pace.left / len(task.movers)) / 1e-6
    detail = float(np.clip(2.2 * per_camera**0.22, *_COARSE_DETAIL))
    detail = min(detail, affordable_detail(task.scene, task.movers))
    coarse = Board(task, detail, _COARSE_BINS_PER_DETAIL * detail, partial_credit=_PARTIAL_CREDIT)
    if not len(coarse.rules.movers) or not pace.left:
        return task.start
    build = now() - began
    growth = per_camera / 100 if pace.iterations else _FINE_BUILD_SHARE * pace.left / build
    fine_detail = min(
        _FINE_DETAIL, detail * math.sqrt(max(1.0, growth)), affordable_detail(task.scene, task.movers)
    )
    began = now()
    fine = Board(task, fine_detail, _FINE_BINS_PER_DETAIL * fine_detail)
    settle = 0.0 if pace.iterations else min(_SETTLE * (now() - began), pace.left / 2)
    count = (4 if pace.iterations >= 100 else 2) if pace.iterations else max(2, cores())
    with ThreadPoolExecutor(min(count, cores())) as pool:
        return _Swarm(task, pace, coarse, fine, count, pool).run(settle)


class _Swarm:
    def __init__(
        self, task: Task, pace: Pace, coarse: Board, fine: Board, count: int, pool: ThreadPoolExecutor
    ) -> None:
        self.task, self.pace, self.coarse, self.fine, self.pool = task, pace, coarse, fine, pool
        self.particles = [self._hatch(random) for random in task.random.spawn(count)]
        self.best, self.best_score = task.start, -math.inf

    def _hatch(self, random: np.random.Generator) -> _Particle:
        seeds = random.integers(1 << 40, 1 << 62, 2).tolist()
        position = self.task.start if self.task.turn_cost else random_azimuths(self.task.scene, random)
        coarse, fine = self.coarse.new_state(seeds[0]), self.fine.new_state(seeds[1])
        return _Particle(random, coarse, fine, position, random.uniform(-180, 180, len(position)), position)

    def run(self, settle: float) -> Floats:
        pace = self.pace
        polish_from = pace.deadline - _POLISH_SHARE * pace.left if not pace.iterations else math.inf
        sweeps_left = pace.iterations or math.inf
        first = True
        while True:
            began, sweeps = now(), int(min(_ROUND_SWEEPS, sweeps_left))
            self._each(partial(self._fly, first=first, sweeps=sweeps, until=polish_from - settle))
            self._merge(first)
            first = False
            sweeps_left -= sweeps
            pace.report((pace.iterations or 0) - sweeps_left, self.best_score / self.task.total)
            if not sweeps_left or not pace.left or polish_from - settle - now() < (now() - began) / 4:
                break
        self._each(self._polish)
        self._merge(False)
        return self.best

    def _each(self, work: Callable[[_Particle], None]) -> None:
        list(self.pool.map(work, self.particles))

    def _fly(self, particle: _Particle, first: bool, sweeps: int, until: float) -> None:
        coarse, fine, pace = self.coarse, self.fine, self.pace
        if not first:
            particle.velocity = accelerate(
                particle.velocity, particle.position, particle.best, self.best, particle.random
            )
            particle.position = particle.position + particle.velocity
        coarse.aim(particle.coarse, particle.position)
        coarse.anneal(particle.coarse, _FIRST_ROUND if first else _LATER_ROUNDS, sweeps, until, pace.stop)
        coarse.quench(particle.coarse, pace.deadline, 2)
        particle.position = coarse.azimuths(particle.coarse.position)
        if particle.coarse.score[0] > particle.best_score:
            particle.best, particle.best_score = particle.position, particle.coarse.score[0]
        fine.aim(particle.fine, particle.position if first else self.best)
        if first:
            fine.quench(particle.fine, pace.deadline, 4)
        else:
            fine.graft(particle.fine, particle.position, pace.deadline, pace.stop)

    def _polish(self, particle: _Particle) -> None:
        fine, pace = self.fine, self.pace
        fine.aim(particle.fine, self.best)
        sweeps = pace.iterations // 20 if pace.iterations else 10**6
        fine.anneal(
            particle.fine,
            _POLISH,
            sweeps,
            pace.deadline - 0.2 * pace.left if not pace.iterations else math.inf,
            pace.stop,
        )
        fine.quench(particle.fine, pace.deadline)

    def _merge(self, first: bool) -> None:
        leader, *others = sorted((p.fine for p in self.particles), key=lambda state: -state.score[0])
        donors = [self.fine.azimuths(state.position) for state in others]
        for donor in donors + [self.task.start] * (first and self.task.turn_cost > 0):
            self.fine.graft(leader, donor, self.pace.deadline, self.pace.stop)
        if leader.score[0] > self.best_score:
            self.best, self.best_score = self.fine.azimuths(leader.position), leader.score[0]
