"""Finding azimuths: `solve`, and the algorithms behind it."""

from edgecov.solvers.entry import solve, warm_up
from edgecov.solvers.plan import Plan
from edgecov.solvers.solving import ALGORITHMS

__all__ = ["ALGORITHMS", "Plan", "solve", "warm_up"]
