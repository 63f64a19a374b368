"""The plane, in metres, that a site is laid out on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pyproj

Floats = NDArray[np.float64]

EARTH_RADIUS = 6_371_000.0


@dataclass(frozen=True)
class Frame:
    """Local metres (no origin), or a stereographic plane that touches WGS84 at `origin` (lon, lat).

    The plane keeps angles, so a view stays a sector anywhere on it. Away from the origin it is
    turned and enlarged; `distortion` says by how much, and the coverage model undoes both.
    """

    origin: tuple[float, float] | None = None

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> Frame:
        """The frame amid these positions. Outliers and the antimeridian do not move it."""
        east, north = np.radians(np.atleast_1d(lon)), np.radians(np.atleast_1d(lat))
        if east.size == 0:
            return cls((0.0, 0.0))
        rays = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        middle = np.argmin(((rays - np.median(rays, axis=1, keepdims=True)) ** 2).sum(axis=0))
        return cls((float(np.degrees(east[middle])), float(np.degrees(north[middle]))))

    @property
    def is_local(self) -> bool:
        return self.origin is None

    @cached_property
    def _projection(self) -> pyproj.Proj:
        import pyproj

        assert self.origin is not None
        return pyproj.Proj(proj="stere", lon_0=self.origin[0], lat_0=self.origin[1], ellps="WGS84")

    def to_plane(self, points: ArrayLike) -> Floats:
        """(n, 2) lon, lat to (n, 2) x, y. Fits `shapely.transform`."""
        return self._convert(points, inverse=False)

    def to_world(self, points: ArrayLike) -> Floats:
        """(n, 2) x, y to (n, 2) lon, lat. Fits `shapely.transform`."""
        return self._convert(points, inverse=True)

    def _convert(self, points: ArrayLike, *, inverse: bool) -> Floats:
        pairs = np.asarray(points, dtype=np.float64).reshape(-1, 2)
        if self.is_local or not len(pairs):
            return pairs
        if len(pairs) == 1:  # pyproj would take a one-element array for a scalar, with a warning
            return np.array([self._projection(float(pairs[0, 0]), float(pairs[0, 1]), inverse=inverse)])
        return np.column_stack(self._projection(pairs[:, 0], pairs[:, 1], inverse=inverse))

    def distortion(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """At each (x, y): the bearing of true north from +y in degrees, and plane metres per true metre."""
        pairs = np.asarray(points, dtype=np.float64).reshape(-1, 2)
        if self.is_local:
            return np.zeros(len(pairs)), np.ones(len(pairs))
        world = self.to_world(pairs)
        step = np.where(world[:, 1] > 0, -1e-5, 1e-5)  # toward the equator, so never past a pole
        moved = self.to_plane(np.column_stack([world[:, 0], world[:, 1] + step]))
        northward = (moved - self.to_plane(world)) * np.sign(step)[:, None]
        north = np.degrees(np.arctan2(northward[:, 0], northward[:, 1]))
        return north, 1 + self.curvature * (pairs**2).sum(axis=1)

    @property
    def curvature(self) -> float:
        """The plane's scale at distance r from the origin is 1 + curvature · r²."""
        return 0.0 if self.is_local else 1 / (2 * EARTH_RADIUS) ** 2


def position_fields(frame: Frame) -> tuple[str, str]:
    """What files and messages call a position's two numbers, eastward first."""
    return ("x", "y") if frame.is_local else ("lon", "lat")


def on_plane(fields: Mapping[str, Any], frame: Frame) -> tuple[float, float]:
    """The position among those of a report or a Point."""
    x, y = frame.to_plane([fields[name] for name in position_fields(frame)])[0].tolist()
    return x, y


def in_world(x: float, y: float, frame: Frame, digits: int = 12) -> dict[str, float]:
    """The reverse, to that many decimals of a metre."""
    east, north = frame.to_world((x, y))[0].tolist()
    if frame.is_local:
        return {"x": round(east, digits), "y": round(north, digits)}
    return {"lat": round(north, min(10, digits + 5)), "lon": round(east, min(10, digits + 5))}
