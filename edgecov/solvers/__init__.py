"""Finding azimuths: `solve`, and the algorithms behind it."""

from edgecov.solvers.entry import ALGORITHMS, solve, warm_up
from edgecov.solvers.plan import Plan

__all__ = ["ALGORITHMS", "Plan", "solve", "warm_up"]
