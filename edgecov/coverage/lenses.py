"""What each camera's tilt and zoom may be, and what it sees at them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgecov.camera.description import Camera
from edgecov.coverage.arrays import Flags, Floats
from edgecov.errors import InputError

UNLIMITED = 360.0  # the vfov that holds every elevation at any tilt


class Lenses(NamedTuple):
    """By row. The first three are as its camera is described; `reach` is in plane metres."""

    reach: Floats
    fov: Floats
    vfov: Floats
    tilt_min: Floats
    tilt_max: Floats
    fov_min: Floats
    fov_max: Floats

    def zoomed(self, fov: Floats) -> tuple[Floats, Floats]:
        """The reach and the vfov at that zoom."""
        factor = np.where(fov == self.fov, 1.0, _half_tangent(self.fov) / _half_tangent(fov))
        vfov = 2 * np.degrees(np.arctan(_half_tangent(self.vfov) / factor))
        return self.reach * factor, np.where(self.vfov == UNLIMITED, UNLIMITED, vfov)

    def holding(self, held: Flags, tilt: Floats, fov: Floats) -> "Lenses":
        return self._replace(
            tilt_min=np.where(held, tilt, self.tilt_min),
            tilt_max=np.where(held, tilt, self.tilt_max),
            fov_min=np.where(held, fov, self.fov_min),
            fov_max=np.where(held, fov, self.fov_max),
        )

    @property
    def adjustable(self) -> Flags:
        return (self.fov_min < self.fov_max) | ((self.tilt_min < self.tilt_max) & (self.vfov < UNLIMITED))


def _half_tangent(view: Floats) -> Floats:
    return np.asarray(np.tan(np.radians(view) / 2))


def _tilt_span(camera: Camera, held: float) -> tuple[float, float]:
    """One that has presets takes the tilt of each."""
    return (
        (held, held)
        if camera.tilt_min is None and not camera.presets
        else (-90, 90)
        if camera.preset_poses
        else camera.tilt_span
    )


def read_lenses(
    cameras: Sequence[Camera], reach: Floats, tilt: Floats, fov: Floats, *, on_terrain: bool
) -> Lenses:
    """For views at that `tilt` and `fov`. One with no limits of tilt, or no terrain, keeps its tilt."""
    rows = [
        (c.fov, c.vfov or UNLIMITED, *_tilt_span(c, held), *c.fov_span)
        if on_terrain
        else (c.fov, UNLIMITED, held, held, *c.fov_span)
        for c, held in zip(cameras, tilt.tolist(), strict=True)
    ]
    lenses = Lenses(reach, *np.array(rows, np.float64).reshape(-1, 6).T.copy())
    zooms_to = (fov == lenses.fov) | ((fov > 0) & (np.maximum(fov, lenses.fov) < 180))
    for row in np.flatnonzero(~zooms_to | (np.abs(tilt) > 90)).tolist():
        raise InputError(
            f"camera {cameras[row].id!r}: it cannot take tilt {tilt[row]:g} and fov {fov[row]:g}"
        )
    return lenses
