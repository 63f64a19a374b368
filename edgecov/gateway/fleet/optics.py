"""A camera's lens and mount: all but its place and its pose."""

import math
from typing import NamedTuple

from edgecov.angles import narrowed, zoom_factor
from edgecov.camera.limits import MAX_ZOOM_FOV

_SAME_VIEW = 0.01
_SAME_LENS = 0.1  # across a zoom, where rounding and real glass both bend the formula
_SAME_HEIGHT = 1.0  # metres


class Optics(NamedTuple):
    """Named as in `Camera`. `tilt`, and the `fov` of a lens that zooms, are as it held them then."""

    range: float
    fov: float
    fixed: bool
    pan_min: float | None
    pan_max: float | None
    tilt_min: float | None = None
    tilt_max: float | None = None
    fov_min: float | None = None
    fov_max: float | None = None
    height: float | None = None
    vfov: float | None = None
    tilt: float | None = None

    @property
    def tilts(self) -> bool:
        return self.tilt_min is not None or self.tilt_max is not None

    @property
    def zooms(self) -> bool:
        return self.fov_min is not None or self.fov_max is not None

    @property
    def given(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def fault(self) -> str | None:
        """Why its limits on tilt or zoom cannot hold."""
        spans = (
            ("tilt", self.tilt_min, self.tilt_max, self.tilt or 0.0),
            ("fov", self.fov_min, self.fov_max, self.fov),
        )
        for name, low, high, held in spans:
            low, high = held if low is None else low, held if high is None else high
            if low > high:
                return f"{name}_min is {low:g}, above {name}_max, {high:g}"
        if self.zooms and self.fov > MAX_ZOOM_FOV:
            return f"a camera that zooms needs a fov of at most {MAX_ZOOM_FOV:g}"
        return None

    def resembles(self, other: "Optics", *, on_terrain: bool) -> bool:
        """Whether it is the same camera, at whatever tilt and zoom."""
        if self == other:
            return True
        if self[2:9] != other[2:9]:  # the mount and its limits
            return False
        if on_terrain and not _close(self.height, other.height, abs_tol=_SAME_HEIGHT):
            return False
        if math.isclose(self.fov, other.fov, rel_tol=_SAME_VIEW):
            factors, slack = [1.0], _SAME_LENS if self.zooms else _SAME_VIEW
        else:  # some firmware leaves its range as it was
            factors, slack = [zoom_factor(self.fov, other.fov), 1.0] if self.zooms else [], _SAME_LENS
        vfovs = (self.vfov and narrowed(self.vfov, factor) for factor in factors)
        return any(math.isclose(self.range * factor, other.range, rel_tol=slack) for factor in factors) and (
            not on_terrain or any(_close(vfov, other.vfov, rel_tol=slack) for vfov in vfovs)
        )


def _close(one: float | None, other: float | None, **tolerance: float) -> bool:
    return one == other if one is None or other is None else math.isclose(one, other, **tolerance)
