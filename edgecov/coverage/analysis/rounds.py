"""What tours cost: ground that is seen once a round is not seen all the time."""

import numpy as np

from edgecov.camera.pose import StopsById
from edgecov.camera.tours import dwell_of, round_figures, round_seconds
from edgecov.coverage.analysis.chances import detail_for, mean_mass
from edgecov.coverage.model import list_entries
from edgecov.coverage.pan_bins import make_pan_bins
from edgecov.coverage.samples import sample_ground
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.site.model import Site


def tour_figures(
    site: Site, stops: StopsById, at: Moment, coverage: float, momentary: float | None = None
) -> dict[str, float]:
    """`revisit`, `moves_per_day` and `momentary_coverage`, which may be known. Empty if no camera tours."""
    if max(map(len, stops.values()), default=1) == 1:
        return {}
    if momentary is None:
        momentary = coverage * momentary_share(build_scene(site, at, stops))
    tours = ((camera, stops[camera.id]) for camera in site.cameras)
    return {**round_figures(tours), "momentary_coverage": min(coverage, momentary)}


def momentary_share(scene: Scene) -> float:
    """The mean share of what its stops see, with each camera at a random point of its round."""
    still, leads = scene.fixed_at(scene.held), np.flatnonzero(scene.leads)
    if scene.touring is None or len(leads) == len(scene.ids) or still.buried.all():
        return 1.0
    stops = scene.stops(scene.held)
    tours = ((camera, stops.get(camera.id, ())) for camera in scene.touring.camera[leads])
    at_each = np.array([dwell_of(c) / round_seconds(c, tour) if len(tour) > 1 else 1.0 for c, tour in tours])
    detail, rows = detail_for(np.add.reduceat(still.view_area, leads)), np.arange(len(scene.ids))
    samples = sample_ground(still, rows[~still.buried], detail, np.array([0.23, 0.59]))
    entries = list_entries(still, make_pan_bins(still, 1), samples, max(24.0, detail))
    mean, ever = (
        mean_mass(samples, entries, np.append(leads, len(rows)), rows, chance)
        for chance in (at_each, np.ones(len(leads)))
    )
    return mean / ever if ever else 1.0
