"""What is asked of the solver, by a plan, a repair, a what-if and a placing alike."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgecov.camera.pose import StopsById
from edgecov.coverage.arrays import Floats
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.site.model import Site


class TurnLimit(NamedTuple):
    cameras: int
    least_cost: float  # a turn that gains less is not made, even if the limit allows it


@dataclass(frozen=True)
class Request:
    site: Site
    at: Moment = None
    stops: StopsById = field(default_factory=dict)
    """Where cameras point now. One that is left out holds the pose that describes it."""
    held: Collection[str] = ()
    """These cannot leave their stops, as a pinned or a stuck one cannot."""
    movable: Collection[str] | None = None
    """Confines the search to these. The upper bound is still that of any plan."""
    turn_cost: float = 0.0
    turn_limit: TurnLimit | None = None
    """`swarm` steers the cost by it. It is only aimed for, so it is not public."""
    searched: bool = False
    """The stops are a good plan already, and are worth taking from."""
    algorithm: str = "swarm"
    seed: int | None = None

    def scene(self) -> Scene:
        scene = build_scene(self.site, self.at, self.stops)
        return scene.holding(scene.rows_of(set(self.held)), scene.held) if self.held else scene

    def confined(self, scene: Scene, start: Floats) -> Scene:
        """At allowed tilts and zooms, and with those that are not `movable` kept to `start`."""
        scene = scene.allowed()
        if self.movable is None:
            return scene
        return scene.holding(np.logical_not(scene.rows_of(set(self.movable))), start)
