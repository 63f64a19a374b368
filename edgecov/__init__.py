"""Aims a network of panning cameras to watch the most ground.

The names here, and those of `node`, `export` and `examples`, are the public API. They load on first use,
so that a node, or `edgecov --help`, never pays for the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from edgecov.errors import ConfigError, EdgecovError, InputError, MessageError

if TYPE_CHECKING:
    from edgecov.camera.description import Camera
    from edgecov.camera.pose import Pose
    from edgecov.coverage import Survey, evaluate, expected_coverage, survey, view_polygons
    from edgecov.site.camera_types import CameraType
    from edgecov.site.frame import Frame
    from edgecov.site.model import Obstacle, Region, Site
    from edgecov.site.reading import read_site
    from edgecov.site.terrain import Terrain
    from edgecov.solvers import Plan, solve, warm_up
    from edgecov.solvers.placing.entry import place
    from edgecov.solvers.placing.placement import Placement

__version__ = "0.1.0"

__all__ = [
    "Camera",
    "CameraType",
    "ConfigError",
    "EdgecovError",
    "Frame",
    "InputError",
    "MessageError",
    "Obstacle",
    "Placement",
    "Plan",
    "Pose",
    "Region",
    "Site",
    "Survey",
    "Terrain",
    "evaluate",
    "expected_coverage",
    "place",
    "read_site",
    "solve",
    "survey",
    "view_polygons",
    "warm_up",
]

_MODULES = {
    "camera.description": ("Camera",),
    "camera.pose": ("Pose",),
    "coverage": ("Survey", "evaluate", "expected_coverage", "survey", "view_polygons"),
    "site.camera_types": ("CameraType",),
    "site.frame": ("Frame",),
    "site.model": ("Obstacle", "Region", "Site"),
    "site.reading": ("read_site",),
    "site.terrain": ("Terrain",),
    "solvers.placing.entry": ("place",),
    "solvers.placing.placement": ("Placement",),
    "solvers": ("Plan", "solve", "warm_up"),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
