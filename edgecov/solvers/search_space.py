"""What every algorithm is given, and what the swarm asks of a model and its kernels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.model import affordable_detail
from edgecov.coverage.scene import Scene
from edgecov.site.limits import MAX_VIEWS
from edgecov.solvers.budget import SearchBudget, StopSignal, slices
from edgecov.solvers.tours.rounds import mounts_of
from edgecov.solvers.tuning import Cooling

State = TypeVar("State")

IDLE_STAY = 1e-5  # with no turn cost, still enough that a camera with nothing to gain holds still
_COOLING_STEPS = 64


class Poses(NamedTuple):
    """A whole plan, by slot. It is the same on a model of any detail."""

    mount: Ints  # the scene's row
    azimuth: Floats  # NaN for a stop that a tour does without
    tilt: Floats
    fov: Floats


@dataclass(frozen=True)
class Problem:
    """What every algorithm is given. It returns azimuths in the scene's order."""

    scene: Scene  # at allowed tilts and zooms, and in which cameras that may not turn are fixed
    movers: Ints  # rows, of which a camera has one for each stop that it may have
    start: Floats  # an allowed azimuth for each row
    start_coverage: float
    total: float  # the site's weight
    turn_cost: float
    random: np.random.Generator
    searched: bool = False  # as in `Request`
    turn_limit: int | None = None

    @property
    def modelled(self) -> Ints:
        """The movers that have bins of their own."""
        return np.asarray(self.movers[mounts_of(self.scene)[self.movers] == self.movers])

    @property
    def poses(self) -> Poses:
        return Poses(np.arange(len(self.start)), self.start, self.scene.tilt, self.scene.fov)


class SearchSpace(ABC, Generic[State]):
    """A model of one problem. A state is a plan on it, and belongs to one thread."""

    @abstractmethod
    def __init__(self, problem: Problem, detail: float, bins: float, credit: float = 0.0) -> None:
        """`credit` rewards the first views of ground that needs several, so that others can join."""

    @staticmethod
    def most_detail(problem: Problem) -> float:
        """That memory allows."""
        return affordable_detail(problem.scene, problem.modelled)

    @property
    @abstractmethod
    def movers(self) -> int:
        """How many have a choice."""

    @abstractmethod
    def new_state(self, random: np.random.Generator) -> State: ...

    @abstractmethod
    def aim(self, state: State, poses: Poses, until: float = math.inf) -> bool:
        """False if time ran out first, which leaves the state fit only to be aimed again."""

    @abstractmethod
    def poses(self, state: State) -> Poses: ...

    @abstractmethod
    def score(self, state: State) -> float: ...

    @abstractmethod
    def move(self, state: State, temperature: float, first: int, stop: int) -> None:
        """Each mover in turn. `first` and `stop` wrap round them."""

    @abstractmethod
    def quench(self, state: State, until: float, sweeps: int | None = None) -> None:
        """Gives each mover its best pose, that many times over or until little is left to gain."""

    @abstractmethod
    def adopt(self, state: State, donor: Poses, budget: SearchBudget) -> None:
        """Takes from another plan what gains."""

    def anneal(self, state: State, cooling: Cooling, sweeps: int, until: float, stop: StopSignal) -> None:
        total, hot, cold = sweeps * self.movers, cooling.hot, cooling.cold
        longest, least = max(self.movers, total // _COOLING_STEPS), cooling.least_sweeps * self.movers
        for first, end, done in slices(total, until, stop, longest, least):
            temperature = hot * (cold / hot) ** done if cooling.geometric else hot + (cold - hot) * done
            self.move(state, temperature, first, end)


def state_seed(random: np.random.Generator) -> np.typing.NDArray[np.uint64]:
    return random.integers(1 << 40, 1 << 62, 1).astype(np.uint64)


def credit_table(partial: float) -> Floats:
    need, others = np.indices((MAX_VIEWS + 1, MAX_VIEWS + 2))
    early = np.round(64 * partial / np.maximum(need, 1)) / 64  # exact in binary, so the tables never drift
    return np.where(others < need - 1, early, np.where(others == need - 1, 1 - others * early, 0.0))
