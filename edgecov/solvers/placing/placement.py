"""The result of `place`."""

from dataclasses import dataclass

from edgecov.camera.description import Camera
from edgecov.site.model import Site
from edgecov.solvers.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Addition:
    camera: Camera
    """As it is to be aimed."""
    type: str | None
    cost: float | None
    coverage: float
    """With the site's own cameras, those added before it, and this one."""
    gain: float


@dataclass(frozen=True, kw_only=True)
class Placement:
    site: Site
    """With the new cameras after its own, and without those in `unused`."""
    plan: Plan
    """For `site`. Its `initial` figures are of the cameras that stood before, as they were aimed."""
    added: tuple[Addition, ...]
    """In order of worth."""
    base_coverage: float
    """Without any of them, and with the others aimed as in `plan`."""
    reached: bool = True
    """False if the coverage that was asked for is out of reach. A warning in `plan` says why."""
    unused: tuple[str, ...] = ()
    """The site's own cameras that were among the candidates and are not needed."""
