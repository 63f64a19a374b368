"""What is asked of the solver, by a plan, a repair, a what-if and a placing alike."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from edgecov.camera.pose import StopsById
from edgecov.coverage.arrays import Floats
from edgecov.coverage.scene import Moment, Scene, build_scene
from edgecov.site.model import Site


@dataclass(frozen=True)
class Request:
    site: Site
    at: Moment = None
    stops: StopsById = field(default_factory=dict)  # where they point now; by default, as described
    held: Collection[str] = ()  # these cannot leave their stops, as a pinned or a stuck one cannot
    movable: Collection[str] | None = None  # confines the search; the upper bound is still that of any plan
    turn_cost: float = 0.0
    turn_limit: int | None = None  # stops. `swarm` steers the cost by it, but may end above it
    searched: bool = False  # the stops are a good plan already, and are worth taking from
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
