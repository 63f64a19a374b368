"""Who can see which ground: exact sight, the measure of a plan, the search model and the upper bound."""

from edgecov.coverage.bound import upper_bound
from edgecov.coverage.findings import BlindSpot, RegionCoverage, Survey, survey
from edgecov.coverage.measure import evaluate
from edgecov.coverage.views import horizons, view_polygons

__all__ = [
    "BlindSpot",
    "RegionCoverage",
    "Survey",
    "evaluate",
    "horizons",
    "survey",
    "upper_bound",
    "view_polygons",
]
