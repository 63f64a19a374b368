"""The stages of a search for places: a greedy choice, annealing among all options, then ever closer looks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgecov.coverage import evaluate
from edgecov.coverage.arrays import Ints
from edgecov.solvers.budget import SearchBudget, now
from edgecov.solvers.placing.options import Option, onto
from edgecov.solvers.placing.space import Choice, PlacingSpace, Setup, near_options
from edgecov.solvers.poses.views import PoseState
from edgecov.solvers.search_space import Poses
from edgecov.solvers.swarm import Swarm
from edgecov.solvers.tuning import PLACES

_ENTRIES_PER_SECOND = 4e7  # that a model is built at; only to size it before anything has been timed
_BUILD_SHARE = 0.08
_FAIR_DETAIL = 12  # with less, a choice fits the samples; it is only for want of time to build the model
_STEPS = (0.7, 0.05)  # of the spacing, by which a camera moves about its area: the first, and the last
_RING = 8  # places tried round each
_LAST_BINS = 360  # to the turn, in the last look
_TRIALS = 5  # counts of cameras tried, in the search for the fewest
_AHEAD = 0.5  # of a round's gain, which the next is expected to gain again


class _Stages(NamedTuple):
    """Shares of the time for annealing among all options. The rest is for closer looks."""

    best: float
    fewest: float
    trial: float  # of what is left for trials, at the least
    looks: int


_ON_POLES, _IN_AREAS = _Stages(0.85, 0.7, 0.0, 1), _Stages(1 - PLACES.polish_share, 0.3, 0.5, 7)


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
        wanted = max(_FAIR_DETAIL, PLACES.detail.coarse(budget, len(held.poses) + min(slots, 500)) / wide)
        detail = max(PLACES.detail.least, min(wanted, math.sqrt(entries / count / math.pi)))
        self._space = space = PlacingSpace(setup, held, options, slots, detail, PLACES.credit)
        self._stages = _IN_AREAS if any(option.area for option in options) else _ON_POLES
        self._index = {id(option): number for number, option in enumerate(options)}
        self._near = near_options(options, setup.random)
        self._seconds_per_option = (now() - began) / count
        self._state = space.state_at(space.first_poses)
        space.quench(self._state, math.inf, sweeps=1)

    def reachable_share(self) -> float:
        return self._space.reachable_share()

    def best_for(self, funds: float) -> Choice:
        space, budget = self._space, self._budget
        space.add_greedily(self._state, funds, until=budget.deadline)
        choice = space.choice(self._annealed(space.poses(self._state), funds, budget.part(self._stages.best)))
        for done in range(self._stages.looks):
            if found := self._closer_look(choice, funds, done, self._stages.looks):
                choice = found[0].choice(found[1])
        return choice

    def cheapest_for(self, coverage: float) -> Choice:
        """Each trial anneals a little fewer than the best so far, and then adds or drops what it must."""
        space = self._space
        unit, trials = min(map(self._setup.cost, self._options)), self._budget.part(self._stages.fewest)
        best, seen = self._meeting(space.poses(self._state), coverage)
        short, spent = best, self._cost(space.choice(best))
        step = 0.08 * spent
        for trial in range(_TRIALS):
            if not (spent and trials.left):
                break
            funds = spent - max(unit, step) if seen >= coverage else spent
            state = space.state_at(best)
            space.drop_weakest(state, funds)
            share = max(self._stages.trial, 1 / (_TRIALS - trial))
            short = self._annealed(space.poses(state), funds, trials.part(share, sweeps=0.3))
            found, found_seen = self._meeting(short, coverage)
            cost = self._cost(space.choice(found))
            step = 0.3 * (spent - cost)
            if cost < spent or funds == spent:
                best, seen, spent = found, found_seen, cost
        return self._thinned(space.choice(best), seen, space.choice(short), coverage)

    def _thinned(self, best: Choice, reached: float, choice: Choice, coverage: float) -> Choice:
        """Closer looks at `choice`. Whenever it sees enough it goes on with a little too few."""

        def rank(each: Choice, seen: float) -> tuple[float, ...]:
            return min(seen, coverage), -self._cost(each), seen

        before, looks = self._coverage(choice), max(2, self._stages.looks)
        for done in range(looks):
            if not (found := self._closer_look(choice, self._cost(choice), done, looks)):
                continue
            space, poses = found
            seen = self._coverage(choice := space.choice(poses))
            if rank(choice, seen) > rank(best, reached):
                best, reached = choice, seen
            if seen >= coverage:
                state, spare = space.state_at(poses), seen - coverage + _AHEAD * max(0.0, seen - before)
                space.drop_weakest(state, self._cost(choice) * (1 - 1e-9), space.seen_share(state) - spare)
                choice, seen = space.choice(space.poses(state)), seen - spare
            before = seen
        return best

    def _meeting(self, poses: Poses, coverage: float) -> tuple[Poses, float]:
        """With the fewest added or most dropped that see that share, if any do; and their exact coverage."""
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
        return space.poses(state), exact

    def _coverage(self, choice: Choice) -> float:
        request = choice.request(self._setup.request)
        return evaluate(request.site, request.stops, request.at)

    def _cost(self, choice: Choice) -> float:
        return sum(map(self._setup.cost, choice.options))

    def _annealed(self, start: Poses, funds: float, budget: SearchBudget) -> Poses:
        self._space.prepare(start, funds, self._near)
        return _swarm(self._space, start, budget).cool(self._space, PLACES.cooling, budget)

    def _closer_look(
        self, choice: Choice, funds: float, done: int, looks: int
    ) -> tuple[PlacingSpace, Poses] | None:
        """Polishes on a finer model, of only the options around those that are taken. Each look is closer."""
        part = self._budget.part(1 / (looks - done), sweeps=0.2 / looks)
        if not (choice.options and part.left):
            return None
        options, near = self._around(choice.options, self._spacing * np.geomspace(*_STEPS, looks)[done])
        seconds = self._seconds_per_option * (len(options) + len(choice.poses))
        if seconds > 2 * part.left:
            return None
        detail = max(self._space.detail, PLACES.detail.finer(part, self._space.detail, seconds))
        bins = _LAST_BINS if done == looks - 1 else 0
        space = PlacingSpace(self._setup, choice, options, len(choice.options), detail, least_bins=bins)
        start = space.poses(space.state_at(space.first_poses))
        space.prepare(start, funds, near)
        heats = np.geomspace(PLACES.polish.hot, PLACES.polish.cold, looks + 1).tolist()
        cooling = replace(PLACES.polish, hot=heats[done], cold=heats[min(looks, done + 2)])
        return space, _swarm(space, start, part).polish(cooling, part)

    def _around(self, taken: list[Option], radius: float) -> tuple[list[Option], Ints]:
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
                options += [self._options[other] for other in self._near[self._index[id(option)], -_RING:]]
        groups = np.column_stack(
            [np.arange(len(taken)), len(taken) + np.arange(rings[..., 0].size).reshape(-1, _RING)]
        )
        return options, np.concatenate([groups, np.repeat(groups, _RING, axis=0)])


def _swarm(space: PlacingSpace, start: Poses, budget: SearchBudget) -> Swarm[PoseState]:
    return Swarm(space.problem, space, start, budget.threads(PLACES.particles), rival=start)
