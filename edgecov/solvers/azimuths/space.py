"""A model of every azimuth of a scene's cameras: where plans are set up, annealed and crossed."""

import math

import numpy as np

from edgecov.coverage.arrays import Floats
from edgecov.coverage.model import build_model
from edgecov.coverage.pan_bins import make_pan_bins
from edgecov.solvers.azimuths import moves
from edgecov.solvers.azimuths.moves import UNAIMED, State
from edgecov.solvers.budget import SearchBudget, now, slices
from edgecov.solvers.search_space import IDLE_STAY, Poses, Problem, SearchSpace, credit_table, state_seed

_MOST_QUENCHES = 20
_DIFFERENT = 0.2  # of a view's width; a smaller difference is found by settling, with no crossover


class AzimuthSpace(SearchSpace[State]):
    def __init__(self, problem: Problem, detail: float, bins: float, credit: float = 0.0) -> None:
        scene, cameras = problem.scene, len(problem.start)
        self.pan_bins = make_pan_bins(scene, bins)
        self.model = build_model(scene, self.pan_bins, problem.movers, detail, problem.random.random(2))
        self._start, self._turn_cost = problem.poses, problem.turn_cost
        self.rules = rules = moves.Rules(
            movers=problem.movers,
            scale=np.zeros(cameras),
            home=np.where(scene.held == problem.start, self.pan_bins.nearest(problem.start), UNAIMED),
            stay=np.zeros(cameras),
            credit=credit_table(credit),
            owner=np.repeat(np.arange(cameras, dtype=np.uint32), self.pan_bins.bins),
        )
        self._blank_worth = np.zeros(len(rules.owner))
        moves.price_alone(self.model, rules, blank := self.new_state(problem.random))
        self._blank_worth = blank.worth
        rules.scale[self.pan_bins.positions < 2] = 0
        self.rules = rules._replace(movers=np.flatnonzero(rules.scale > 0))
        self.charge(max(problem.turn_cost, IDLE_STAY))

    @property
    def movers(self) -> int:
        return len(self.rules.movers)

    def new_state(self, random: np.random.Generator) -> State:
        return State(
            position=np.full(len(self.rules.home), UNAIMED),
            viewers=np.zeros(len(self.model.mass), np.int32),
            seen=np.zeros(len(self._blank_worth), np.uint8),
            worth=self._blank_worth.copy(),
            score=np.zeros(1),
            random=state_seed(random),
            prices=np.zeros(self.pan_bins.positions.max()),
        )

    def score(self, state: State) -> float:
        return float(state.score[0])

    def bonus(self, state: State) -> float:
        """The part of its score that is for the cameras that have not turned."""
        return float(self.rules.stay[(state.position == self.rules.home) & (state.position != UNAIMED)].sum())

    def charge(self, turn_cost: float, *states: State) -> None:
        """Sets the cost of a turn, and brings the scores of those states into line."""
        seen = [self.score(state) - self.bonus(state) for state in states]
        self.rules = self.rules._replace(stay=turn_cost * self.rules.scale)
        for state, mass in zip(states, seen, strict=True):
            state.score[0] = mass + self.bonus(state)

    def aim(self, state: State, poses: Poses, until: float = math.inf) -> bool:
        positions, end = self.pan_bins.nearest(poses.azimuth), 0
        for first, end, _ in slices(len(positions), until):
            moves.turn_all(self.model, self.rules, state, positions, first, end)
        return end == len(positions)

    def poses(self, state: State) -> Poses:
        still = (state.position == self.rules.home) | (self.rules.scale == 0)
        azimuths = np.where(still, self._start.azimuth, self.pan_bins.azimuths(state.position))
        return self._start._replace(azimuth=azimuths)

    def without_needless_turns(self, azimuths: Floats) -> Floats:
        """For a plan that was found with no regard to the turn cost, if there is one."""
        if not self._turn_cost:
            return azimuths
        self.aim(state := self.new_state(np.random.default_rng(0)), self._start._replace(azimuth=azimuths))
        moves.go_home(self.model, self.rules, state)
        return self.poses(state).azimuth

    def move(self, state: State, temperature: float, first: int, stop: int) -> None:
        moves.anneal(self.model, self.rules, state, temperature, first, stop)

    def quench(self, state: State, until: float, sweeps: int | None = None) -> None:
        for _ in range(sweeps or _MOST_QUENCHES):
            parts = slices(self.movers, until)
            if not sum(moves.quench(self.model, self.rules, state, first, end) for first, end, _ in parts):
                return

    def adopt(self, state: State, donor: Poses, budget: SearchBudget) -> None:
        """One neighbourhood at a time."""
        if now() >= budget.deadline:
            return
        offered, home = self.pan_bins.nearest(donor.azimuth), self.rules.home
        apart = np.abs(offered - state.position)
        apart = np.minimum(apart, self.pan_bins.bins - apart)
        comes_home = (offered == home) & (state.position != home)
        work = moves.Crossover(
            pending=((apart > _DIFFERENT * self.pan_bins.window) | comes_home) & (self.rules.scale > 0),
            visit=np.full(len(offered), -1),
            touched=np.zeros(moves.CROSSOVER_ROOM, np.int64),
            before=np.zeros(moves.CROSSOVER_ROOM, np.int64),
        )
        for first, end, _ in slices(self.movers, budget.deadline, budget.stop, longest=1000):
            moves.crossover(self.model, self.rules, state, offered, work, first, end)
