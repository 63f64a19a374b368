"""What a plan would see with one stop fewer, and with one more."""

import math
from dataclasses import replace

from edgecov.camera.limits import MAX_STOPS
from edgecov.camera.pose import as_stops
from edgecov.camera.tours import round_figures
from edgecov.coverage.scene import Moment
from edgecov.site.model import Site
from edgecov.solvers.budget import SearchBudget
from edgecov.solvers.plan import Plan
from edgecov.solvers.request import Request
from edgecov.solvers.solving import answer

_MOST_STOPS = 1500  # in all; with more, it would not be cheap to know
_SWEEPS = 120


def other_counts(site: Site, plan: Plan, at: Moment) -> dict[int, tuple[float, float | None]]:
    """By the most stops in a tour: the coverage and the longest round, after a short search from the plan.

    Only the longest tours change their length, and `revisit` gives way for one more stop.
    """
    stops = {name: as_stops(aim) for name, aim in plan.aims.items()}
    most, found = max(map(len, stops.values()), default=1), {}
    if most == 1 or sum(map(len, stops.values())) > _MOST_STOPS:
        return {}
    for count in range(most - 1, min(most + 1, MAX_STOPS) + 1, 2):
        cameras = [
            replace(c, max_stops=count if len(stops[c.id]) == most else len(stops[c.id]))
            for c in site.cameras
        ]
        other = replace(site, cameras=cameras, max_stops=None, revisit=site.revisit if count < most else None)
        solution = answer(Request(other, at, stops, searched=True, seed=0), SearchBudget(math.inf, _SWEEPS))
        found[count] = (
            solution.coverage,
            round_figures((c, solution.stops[c.id]) for c in cameras).get("revisit"),
        )
    return found
