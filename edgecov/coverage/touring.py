"""How many stops each camera of a scene may have, and what they cost of its round."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.camera.description import Camera
from edgecov.camera.tours import dwell_of, speed_of, widest_span
from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.site.model import Site

_ENDLESS = 1e12  # degrees; kernels take no infinity


class Touring(NamedTuple):
    """By row. Time is counted in the degrees that the camera could pan in it."""

    camera: NDArray[np.object_]
    most: Ints  # 0 for a row that is held where it is
    longest_round: Floats
    per_stop: Floats
    tight: Flags  # with `most` stops, the round limits how far they may spread
    has_presets: Flags

    def holding(self, held: Flags) -> "Touring":
        return self._replace(most=np.where(held, 0, self.most), has_presets=self.has_presets & ~held)


def read_touring(site: Site, owner: Ints) -> Touring:
    cameras = np.fromiter(site.cameras, object, len(site.cameras))
    most, *numbers, tight, presets = np.array([_row(site, camera) for camera in site.cameras])[owner].T.copy()
    longest, per_stop = numbers
    return Touring(cameras[owner], most.astype(np.int64), longest, per_stop, tight > 0, presets > 0)


def _row(site: Site, camera: Camera) -> Sequence[float]:
    most, speed = _useful_stops(site, camera), speed_of(camera)
    longest = site.revisit * speed if site.revisit else _ENDLESS
    tight = most > 1 and widest_span(camera, most, site.revisit) < _ENDLESS
    return most, longest, dwell_of(camera) * speed, tight, bool(camera.preset_poses)


def _useful_stops(site: Site, camera: Camera) -> int:
    """With more, it could see nothing that it cannot see with these."""
    most = site.allowed_stops(camera)
    if presets := camera.preset_poses:
        return min(most, len(presets))
    if camera.zooms or (camera.tilts and site.terrain):
        return most
    arc = camera.pan_arc[1]
    while most > 1 and (most - 1) * camera.fov >= min(
        360, min(arc, widest_span(camera, most, site.revisit)) + camera.fov
    ):
        most -= 1
    return most
