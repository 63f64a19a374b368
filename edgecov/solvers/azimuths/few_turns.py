"""The best plan that moves only so many stops.

The cost of a turn is steered, round by round: up while too many have turned, and down while some are to
spare. So the plan keeps crossing the limit, and trades its poorest turns for better ones as it does.
"""

import copy
import math
from typing import Any

from edgecov.solvers.azimuths.space import AzimuthSpace
from edgecov.solvers.azimuths.tables import State
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.search_space import Poses
from edgecov.solvers.swarm import Particle, Swarm
from edgecov.solvers.tuning import REPAIRS, Tuning


class SteeredSwarm(Swarm[State]):
    """If time is too short to get within `problem.turn_limit`, the plan has more turns."""

    fine: AzimuthSpace

    def search(self, coarse: Any, tuning: Tuning, budget: SearchBudget) -> Poses:
        self._coarse: AzimuthSpace = copy.copy(coarse)  # which may be the fine model, at another cost
        self._within: Poses | None = None
        self._within_seen = -math.inf
        self.best, self._rival, self._takes_first = self.problem.poses, None, False
        self._charge(self.problem.turn_cost)
        last = self.cool(self._coarse, tuning.cooling, budget)
        return self._within or last

    def _flown(self, particle: Particle[State]) -> Poses:
        """A flight would turn them all."""
        return self.best

    def _keep(self, lead: State, budget: SearchBudget) -> bool:
        before = self._within_seen
        if (spare := self._spare_turns(lead)) > 0:
            self._charge(max(self._cost / REPAIRS.cost_step, REPAIRS.least_cost * self.problem.turn_cost))
            self.fine.quench(lead, budget.deadline, sweeps=1)
        for _ in range(REPAIRS.most_raises if spare < 0 else 0):
            self._charge(min(self._cost * REPAIRS.cost_step, 1.0))  # no turn gains more than a whole view
            self.fine.adopt(lead, self.problem.poses, budget)
            if self._spare_turns(lead) >= 0:
                break
        return self._within_seen > before

    def _charge(self, cost: float) -> None:
        self._cost = cost
        self._coarse.charge(REPAIRS.coarse_cost * cost)
        self.fine.charge(cost, *(each.fine for each in self.particles if each.fine))

    def _spare_turns(self, lead: State) -> int:
        """Makes it the best, and remembers it if no plan within the limit has seen more."""
        self.best, seen = self.fine.poses(lead), self.fine.score(lead) - self.fine.bonus(lead)
        spare = (self.problem.turn_limit or 0) - self.fine.turns(lead)
        if spare >= 0 and seen > self._within_seen:
            self._within, self._within_seen = self.best, seen
        return spare
