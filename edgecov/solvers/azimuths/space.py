"""A model of every azimuth of a scene's cameras: where plans are set up, annealed and crossed."""

import math

import numpy as np

from edgecov.camera.limits import MAX_STOPS
from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.model import build_model
from edgecov.coverage.pan_bins import make_pan_bins
from edgecov.solvers.azimuths import crossover, moves, stops
from edgecov.solvers.azimuths.tables import Rules, State, price_alone
from edgecov.solvers.budget import SearchBudget, now, slices
from edgecov.solvers.search_space import IDLE_STAY, Poses, Problem, SearchSpace, credit_table, state_seed
from edgecov.solvers.tours.rounds import OFF, charged, modelled, mounts_of, tours_of, without_blind_stops

_MOST_QUENCHES = 20
_DIFFERENT = 0.2  # of a view's width; a smaller difference is found by settling, with no crossover


class AzimuthSpace(SearchSpace[State]):
    def __init__(self, problem: Problem, detail: float, bins: float, credit: float = 0.0) -> None:
        scene, slots = modelled(problem.scene), len(problem.start)
        own_bins, self._mount = make_pan_bins(scene, bins), mounts_of(scene)
        self.model = build_model(scene, own_bins, problem.modelled, detail, problem.random.random(2))
        self.pan_bins = own_bins.take(self._mount)
        self.tours = tours_of(scene, self.pan_bins)
        self._start, self._turn_cost = problem.poses, problem.turn_cost
        self.rules = rules = Rules(
            movers=problem.modelled,
            scale=np.zeros(slots),
            home=np.where(scene.held == problem.start, self._positions(problem.start), OFF),
            stay=np.zeros(slots),
            credit=credit_table(credit),
            owner=np.repeat(np.arange(slots, dtype=np.uint32), own_bins.bins),
        )
        self._blank_worth = np.zeros(len(rules.owner))
        price_alone(self.model, rules, blank := self.new_state(problem.random))
        self._blank_worth = blank.worth
        scale = np.where(self.pan_bins.positions < 2, 0.0, rules.scale[self._mount])
        self.rules = rules._replace(movers=np.flatnonzero(scale > 0), scale=scale)
        self.charge(max(problem.turn_cost, IDLE_STAY))

    def _positions(self, azimuths: Floats) -> Ints:
        return np.where(np.isnan(azimuths), OFF, self.pan_bins.nearest(np.nan_to_num(azimuths)))

    @property
    def movers(self) -> int:
        return len(self.rules.movers)

    def new_state(self, random: np.random.Generator) -> State:
        return State(
            position=np.full(len(self.rules.home), OFF),
            viewers=np.zeros(len(self.model.mass), np.int32),
            seen=np.zeros(len(self._blank_worth), np.uint8),
            worth=self._blank_worth.copy(),
            score=np.zeros(1),
            random=state_seed(random),
            prices=np.zeros(self.pan_bins.positions.max()),
            stops=np.zeros(len(self._blank_worth) if self.tours else 0, np.uint8),
            saved=np.zeros(MAX_STOPS, np.int64),
        )

    def score(self, state: State) -> float:
        return float(state.score[0])

    def bonus(self, state: State) -> float:
        """The part of its score that is for the stops that have not moved, less what tours cost."""
        rules, tours = self.rules, self.tours
        stays = rules.stay * ((state.position == rules.home) & (state.position != OFF))
        if tours is None:
            return float(stays.sum())
        firsts = np.unique(tours.first[tours.most > 1]).tolist()
        return float(
            stays[tours.most < 2].sum() + sum(stops.bonus_of(rules, tours, state, first) for first in firsts)
        )

    def turns(self, state: State) -> int:
        """The stops that are not where one is now."""
        return int(((self._kept(state) == OFF) & (state.position != OFF) & (self.rules.scale > 0)).sum())

    def _kept(self, state: State) -> Ints:
        """For each slot, the slot of its camera whose home it is at, or `OFF`."""
        homes, wide = np.flatnonzero(self.rules.home != OFF), self._mount << 32
        keys, places = (
            np.append((wide + self.rules.home)[homes], np.iinfo(np.int64).max),
            wide + state.position,
        )
        order = np.argsort(keys)
        found = order[np.searchsorted(keys[order], places)]
        return np.where(keys[found] == places, np.append(homes, OFF)[found], OFF)

    def charge(self, turn_cost: float, *states: State) -> None:
        """Sets the cost of a turn, and brings the scores of those states into line."""
        seen = [self.score(state) - self.bonus(state) for state in states]
        self.rules = self.rules._replace(stay=turn_cost * self.rules.scale)
        self.tours = charged(self.tours, self.rules.scale, turn_cost)
        for state, mass in zip(states, seen, strict=True):
            state.score[0] = mass + self.bonus(state)

    def aim(self, state: State, poses: Poses, until: float = math.inf) -> bool:
        positions, end = self._positions(poses.azimuth), 0
        for first, end, _ in slices(len(positions), until):
            moves.turn_all(self.model, self.rules, self.tours, state, positions, first, end)
        return end == len(positions)

    def poses(self, state: State) -> Poses:
        kept, start = self._kept(state), self._start.azimuth
        azimuths = np.where(kept == OFF, self.pan_bins.azimuths(state.position), start[kept])
        azimuths = np.where(self.rules.scale == 0, start, np.where(state.position == OFF, np.nan, azimuths))
        azimuths = without_blind_stops(self.tours, self.rules.scale, azimuths, self._turn_cost)
        return self._start._replace(azimuth=azimuths)

    def without_needless_turns(self, azimuths: Floats) -> Floats:
        """For a plan that was found with no regard to the turn cost, if there is one."""
        if not self._turn_cost:
            return azimuths
        self.aim(state := self.new_state(np.random.default_rng(0)), self._start._replace(azimuth=azimuths))
        moves.go_home(self.model, self.rules, state)
        return self.poses(state).azimuth

    def move(self, state: State, temperature: float, first: int, stop: int) -> None:
        moves.anneal(self.model, self.rules, self.tours, state, temperature, first, stop)

    def quench(self, state: State, until: float, sweeps: int | None = None) -> None:
        for _ in range(sweeps or _MOST_QUENCHES):
            parts = slices(self.movers, until)
            if not sum(
                moves.quench(self.model, self.rules, self.tours, state, first, end) for first, end, _ in parts
            ):
                return

    def adopt(self, state: State, donor: Poses, budget: SearchBudget) -> None:
        """One neighbourhood at a time."""
        if now() >= budget.deadline:
            return
        offered = self._positions(donor.azimuth)
        if self.tours:
            stops.pair_up(self.model, self.tours, state, offered)
        apart = np.abs(offered - state.position)
        apart = np.minimum(apart, self.pan_bins.bins - apart)
        comes_home = (self._kept(state._replace(position=offered)) != OFF) & (offered != state.position)
        differs = (apart > _DIFFERENT * self.pan_bins.window) | ((offered == OFF) != (state.position == OFF))
        work = crossover.Crossover(
            pending=(differs | comes_home) & (self.rules.scale > 0),
            visit=np.full(len(offered), -1),
            touched=np.zeros(crossover.ROOM, np.int64),
            before=np.zeros(crossover.ROOM, np.int64),
        )
        for first, end, _ in slices(self.movers, budget.deadline, budget.stop, longest=1000):
            crossover.crossover(self.model, self.rules, self.tours, state, offered, work, first, end)
