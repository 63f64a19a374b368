"""The stages of a search for places: a greedy choice, annealing among all options, then ever closer looks."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgecov.coverage import evaluate
from edgecov.coverage.arrays import Ints
from edgecov.solvers.budget import SearchBudget, now
from edgecov.solvers.placing.options import Option, onto
from edgecov.solvers.placing.space import Choice, PlacingSpace, Setup, near_options
from edgecov.solvers.poses.moves import PoseState
from edgecov.solvers.search_space import Poses
from edgecov.solvers.swarm import Swarm
from edgecov.solvers.tuning import PLACES

_ENTRIES_PER_SECOND = 4e7  # that a model is built at; only to size it before anything has been timed
_BUILD_SHARE = 0.08
_ROUNDS = 6  # of moving each camera about its area, by steps that shrink
_SHRINK = 0.62
_RING = 8  # places tried round each
_TRIALS = 5  # counts of cameras tried, in the search for the fewest


class Search:
    """`spacing` is that of the places in areas."""

    def __init__(
        self,
        setup: Setup,
        held: Choice,
        options: Sequence[Option],
        spacing: float,
        slots: int,
        budget: SearchBudget,
    ) -> None:
        self._setup, self._options, self._spacing, self._budget = setup, options, spacing, budget
        began, count = now(), len(options) + len(held.poses)
        entries = _BUILD_SHARE * _ENTRIES_PER_SECOND * budget.left / (3 if setup.request.site.terrain else 1)
        wide = max(1.0, min(option.kind.fields["fov"] for option in options) / 90) ** 0.5  # has more points
        wanted = PLACES.detail.coarse(budget, len(held.poses) + min(slots, 500)) / wide
        detail = max(PLACES.detail.least, min(wanted, math.sqrt(entries / count / math.pi)))
        self._space = space = PlacingSpace(setup, held, options, slots, detail, PLACES.credit)
        self._near = near_options(options, setup.random)
        self._seconds_per_option = (now() - began) / count
        self._state = space.state_at(space.first_poses)
        space.quench(self._state, math.inf, sweeps=1)

    def reachable_share(self) -> float:
        return self._space.reachable_share()

    def best_for(self, funds: float) -> Choice:
        space, budget = self._space, self._budget
        space.add_greedily(self._state, funds, until=budget.deadline)
        poses = self._annealed(space.poses(self._state), funds, budget.part(1 - PLACES.polish_share))
        return self._refined(space.choice(poses), funds, budget)

    def cheapest_for(self, coverage: float) -> Choice:
        """Each trial anneals a little fewer than the best so far, and then adds or drops what it must."""
        space, budget, setup = self._space, self._budget, self._setup
        unit = min(map(setup.cost, self._options))
        best = short = self._meeting(space.poses(self._state), coverage)
        spent, step = self._cost(best), 0.08 * self._cost(best)
        trials = budget.part(0.6)
        for trial in range(_TRIALS):
            if not (spent and trials.left):
                break
            funds = spent - max(unit, step) if self._coverage(space.choice(best)) >= coverage else spent
            state = space.state_at(best)
            space.drop_weakest(state, funds)
            short = self._annealed(space.poses(state), funds, trials.part(1 / (_TRIALS - trial), sweeps=0.3))
            found = self._meeting(short, coverage)
            step = 0.3 * (spent - self._cost(found))
            if self._cost(found) < spent or funds == spent:
                best, spent = found, self._cost(found)
        if self._cost(short) < spent:  # a closer look may yet make one fewer do
            fewer = self._refined(space.choice(short), self._cost(short), budget.part(0.6))
            if self._coverage(fewer) >= coverage:
                return fewer
        plain = space.choice(best)
        return max(plain, self._refined(plain, spent, budget), key=self._coverage)

    def _meeting(self, poses: Poses, coverage: float) -> Poses:
        """With the fewest added or most dropped that see that share, by the exact measure, if any do."""
        space = self._space
        state, share = space.state_at(poses), coverage
        for attempt in range(6):
            space.add_greedily(state, math.inf, share, self._budget.deadline)
            if attempt < 2:
                space.drop_weakest(state, math.inf, share)
            sampled, exact = space.seen_share(state), self._coverage(space.choice(space.poses(state)))
            if sampled < share or (attempt and exact >= coverage):
                break
            share = sampled + coverage - exact  # the samples flatter the plan by about as much
        return space.poses(state)

    def _coverage(self, choice: Choice) -> float:
        request = choice.request(self._setup.request)
        return evaluate(request.site, request.stops, request.at)

    def _cost(self, poses: Poses) -> float:
        return sum(map(self._setup.cost, self._space.choice(poses).options))

    def _annealed(self, start: Poses, funds: float, budget: SearchBudget) -> Poses:
        self._space.prepare(start, funds, self._near)
        return _swarm(self._space, start, budget).cool(self._space, PLACES.cooling, budget)

    def _refined(self, choice: Choice, funds: float, budget: SearchBudget) -> Choice:
        """Polishes on finer models, each of only the options around those that are taken."""
        rounds = _ROUNDS if any(option.area for option in choice.options) else 1
        index = {id(option): number for number, option in enumerate(self._options)}
        heats = np.geomspace(PLACES.polish.hot, PLACES.polish.cold, rounds + 1).tolist()
        for done in range(rounds if choice.options else 0):
            part = budget.part(1 / (rounds - done), sweeps=0.2 / rounds)
            options, near = self._around(choice.options, index, 0.6 * self._spacing * _SHRINK**done)
            seconds = self._seconds_per_option * (len(options) + len(choice.poses))
            detail = PLACES.detail.finer(part, self._space.detail, seconds)
            if not part.left or detail < self._space.detail:
                continue
            space = PlacingSpace(self._setup, choice, options, len(choice.options), detail)
            start = space.poses(space.state_at(space.first_poses))
            space.prepare(start, funds, near)
            hot, cold = heats[done], heats[min(rounds, done + 2)]
            polished = _swarm(space, start, part).polish(replace(PLACES.polish, hot=hot, cold=cold), part)
            choice = space.choice(polished)
        return choice

    def _around(self, taken: list[Option], index: dict[int, int], radius: float) -> tuple[list[Option], Ints]:
        """Those taken, then a ring round each that is in an area, or some poles near each that is on one."""
        turns = (np.arange(_RING) + self._setup.random.random((len(taken), 1))) * math.tau / _RING
        rings = np.array([each[:2] for each in taken])[:, None] + radius * np.stack(
            [np.sin(turns), np.cos(turns)], -1
        )
        for area in {id(each.area): each.area for each in taken if each.area}.values():
            members = [each.area is area for each in taken]
            rings[members] = onto(area, rings[members].reshape(-1, 2)).reshape(-1, _RING, 2)
        options = list(taken)
        for option, ring in zip(taken, rings.tolist(), strict=True):
            if option.area:
                options += [option._replace(x=x, y=y) for x, y in ring]
            else:
                options += [self._options[other] for other in self._near[index[id(option)], -_RING:]]
        groups = np.column_stack(
            [np.arange(len(taken)), len(taken) + np.arange(rings[..., 0].size).reshape(-1, _RING)]
        )
        return options, np.concatenate([groups, np.repeat(groups, _RING, axis=0)])


def _swarm(space: PlacingSpace, start: Poses, budget: SearchBudget) -> Swarm[PoseState]:
    return Swarm(space.problem, space, start, budget.threads(PLACES.particles), rival=start)
