"""The tuned numbers of the search. docs/benchmarks.md gives what each special case is worth."""

import math
from dataclasses import dataclass, replace

from edgecov.angles import clamp
from edgecov.solvers.budget import SearchBudget


@dataclass(frozen=True)
class Cooling:
    """Rounds of annealing. Temperatures are shares of a camera's best view."""

    hot: float  # hotter only shuffles the plan
    cold: float  # colder leaves it frozen
    sweeps: int = 0  # in a round, unless the clock hurries it. More cool slower, but leave fewer rounds
    sweeps_per_mover: int = 0  # added to those. A few cameras gain more from another start
    least_sweeps: int = 0  # of a search's first round, however short the time: greedy plans are far poorer
    patience: int = 1  # rounds with no gain, after which the search ends early
    fewest_rounds: int = 1
    geometric: bool = False  # it falls by equal ratios, and so spends longer near `cold`


@dataclass(frozen=True)
class Detail:
    """How fine the models are. Detail is a camera's range over the distance between samples.

    A move costs its square, and too little of it leads the search to plans that only fit the samples.
    """

    move_seconds: float  # nominal; only to size the coarse model before anything has been timed
    least: float
    at_one_sweep: float  # the coarse detail grows slowly from this with the sweeps that the budget holds
    most: float
    finest: float
    build_share: float  # of the time, for a finer model: a truer judge of plans, against fewer rounds
    bins: tuple[int, int]  # to the turn, for each unit of detail: on the coarse model, and on a finer one
    scale: float = 1.0  # of the coarse detail, for views that need more points

    def coarse(self, budget: SearchBudget, movers: int) -> float:
        sweeps = budget.sweeps(self.move_seconds * movers)
        return self.scale * clamp(self.at_one_sweep * sweeps**0.18, self.least, self.most)

    def finer(self, budget: SearchBudget, detail: float, seconds: float) -> float:
        """What the budget affords, given that a model of that detail takes `seconds` to build."""
        return min(self.finest, detail * math.sqrt(budget.growth(self.build_share, seconds)))


@dataclass(frozen=True)
class Tuning:
    """One search, from coarse to fine to polish."""

    detail: Detail
    cooling: Cooling
    polish: Cooling  # warm enough for views that touch to slide together, and no more
    polish_share: float  # of the time
    credit: float = 0.4  # for the first of several views. With less they seldom meet; with more they part
    fewest_passes: int = 3  # greedy ones that the time must hold for a swarm; with less it anneals once
    particles: int = 2  # where iterations replace the clock. Otherwise there is one on each core


@dataclass(frozen=True)
class Tiling:
    """How a large site is cut up."""

    least_movers: int = 2000  # on a smaller site, each core searches all of it
    most_sweeps: int = 5000  # so it does where there is time for more than this, which is several rounds
    movers: int = 400  # in a tile, at most. Smaller ones take less memory, and have more edges
    overlap: float = 1.5  # ranges by which a tile reaches into those that come after it


@dataclass(frozen=True)
class Repairs:
    """How much of the site and of the budget a repair takes, and how it steers the cost of a turn."""

    reach: float = 2.0  # ranges from a change: near enough to see it, or to relieve a camera that can
    most_movers: int = 1000  # past this, picking out a part costs more than it saves
    least_seconds: float = 0.08  # a quick answer to one loss, against enough sweeps to settle it
    changes_per_budget: int = 15  # this many changed nodes get the whole budget, and fewer their share
    movers_per_budget: int = 100  # the same for the cameras near changed ground
    large_change: int = 4  # nodes; a smaller change seldom reaches its allowance
    small_share: float = 0.28  # of its time is all that such a change needs
    first_cost: float = 0.7  # of the turn cost, where a large change starts: too many turns beat too few
    least_cost: float = 0.5  # of that. Lower wins a little more coverage, but turns more cameras
    cost_step: float = 1.1
    most_raises: int = 8  # of the cost, in one round
    coarse_cost: float = 0.7  # of the cost: bolder offers, of which the fine model keeps those that pay
    trim_share: float = 0.12  # of the time, for settling the turns that are kept
    trim_cost: float = 1e-4  # just enough that a camera with nothing to gain holds still
    bound_share: float = 0.3  # of the budget: what a solve of that length would spend on a bound
    most_bounded: int = 300  # cameras; on more, that is too short to price them


@dataclass(frozen=True)
class Improving:
    """When a plan that cameras hold gives way to a better one."""

    least_gain: float = 0.005  # of the coverage. Two good plans differ by less
    turn_price: float = 0.004  # the same, for turning every camera. So what is left is never a clear gain
    turn_costs: tuple[float, ...] = (0.002, 0.01, 0.04)  # tried in turn; the first costs about that price
    first_share: float = 0.7  # of a neighbourhood's time
    most_movers: int = 64  # in a neighbourhood. More take more memory, and fewer have more edges


@dataclass(frozen=True)
class Stopping:
    """The stops of tours."""

    stop_cost: float = 0.01  # of its camera's best view. A stop that adds less is not worth its wear and time
    swing_share: float = 0.5  # of visits to a camera whose round is tight: all its stops turn together
    regrow_share: float = 0.05  # of those visits: they are all chosen afresh


TILING, REPAIRS, IMPROVING, TOURS = Tiling(), Repairs(), Improving(), Stopping()
AZIMUTHS = Tuning(
    Detail(move_seconds=1e-6, least=4, at_one_sweep=3, most=12, finest=56, build_share=0.1, bins=(7, 12)),
    Cooling(0.055, 0.014, sweeps=700, least_sweeps=8, patience=140),
    Cooling(0.009, 0.0003, sweeps=20_000),
    polish_share=0.12,
    particles=4,
)
# Where views must meet on the same ground, a camera cannot move without many others.
SEVERAL_VIEWS = replace(
    AZIMUTHS,
    cooling=Cooling(0.07, 0.025, sweeps=5000, least_sweeps=8, patience=20),
    polish=Cooling(0.015, 0.0005, sweeps=20_000),
    polish_share=0.24,
)
# Narrow views also move only with many others, but they settle at a lower temperature.
NARROW_VIEWS = replace(SEVERAL_VIEWS, cooling=replace(SEVERAL_VIEWS.cooling, hot=0.05, cold=0.013))
# The stops of a tight round move as one wide view, which takes more heat.
TIGHT_ROUNDS = replace(NARROW_VIEWS, cooling=replace(NARROW_VIEWS.cooling, hot=0.12, cold=0.02, sweeps=500))
# Where a crowd watches ground that mostly needs three views or more, its views meet by chance.
CROWDED = replace(SEVERAL_VIEWS, credit=0.25)
# Many short rounds offer more groups of turns than a few long ones, and let the cost of a turn settle.
FEW_TURNS = replace(AZIMUTHS, cooling=Cooling(0.05, 0.012, sweeps=100, patience=1000, fewest_rounds=10))
POSES = Tuning(
    Detail(move_seconds=1e-5, least=13, at_one_sweep=5.5, most=26, finest=48, build_share=0.2, bins=(5, 6)),
    Cooling(0.06, 0.008, sweeps_per_mover=300, least_sweeps=16, patience=12),
    Cooling(0.012, 0.0004, sweeps_per_mover=300, patience=12),
    polish_share=0.4,
    fewest_passes=60,
)
# A camera's presets are few and far apart, so it takes more heat to leave one for another.
PRESETS = replace(
    POSES,
    detail=replace(POSES.detail, finest=96),
    cooling=replace(POSES.cooling, hot=0.3, cold=0.01, geometric=True),
    polish=replace(POSES.polish, hot=0.1, cold=0.001, geometric=True),
)
# Finer, since so many options find more of the samples' errors.
PLACES = Tuning(
    replace(
        POSES.detail, move_seconds=5e-6, least=6, at_one_sweep=4.2, most=26, build_share=0.45, bins=(6, 10)
    ),
    replace(POSES.cooling, hot=0.05, cold=0.004, least_sweeps=0, geometric=True),
    replace(POSES.polish, geometric=True),
    polish_share=0.3,
)
