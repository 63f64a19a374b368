"""What an earlier gateway left: nodes that already hold its targets, and its retained plan."""

import math
from collections.abc import Sequence

from edgecov.camera.pose import Angles, Stops
from edgecov.gateway.common.context import Context
from edgecov.protocol.api import PlanMessage, PlanSummary, PoseInfo, StopInfo


class PreviousPlan:
    """Lets a gateway with no stored fleet carry on from the poses that it finds, without turning all."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.adopted = 0  # nodes taken over since the last plan
        self.trusted = False
        self._figures: PlanSummary | None = None
        self.close()

    def open(self, plan: PlanMessage | None, *, trusted: bool) -> None:
        """A plan is `trusted` if its gateway was heard alive; one merely retained may be from long ago."""
        targets, poses, tours = (
            (plan.targets or {}, plan.poses or {}, plan.tours or {}) if plan else ({}, {}, {})
        )
        self._targets: dict[str, Stops] = {name: (Angles(azimuth),) for name, azimuth in targets.items()}
        for name in targets.keys() & {*poses, *filter(tours.get, tours)}:
            stops: Sequence[PoseInfo | StopInfo] = tours[name] if tours.get(name) else [poses[name]]
            self._targets[name] = tuple(Angles(at.azimuth, at.tilt, at.fov) for at in stops)
        self._figures = plan and plan.model_copy(update=dict.fromkeys(("targets", "poses", "tours")))
        self.trusted, self._opened_at = trusted, self._context.clock.now

    def close(self) -> None:
        self._targets, self._opened_at = {}, -math.inf

    @property
    def is_open(self) -> bool:
        return self._context.clock.now < self._opened_at + self._context.timing.inherit_window

    @property
    def incomplete(self) -> bool:
        """Nodes of the old plan are yet to answer, and planning now would take them for gaps."""
        waiting = self._context.clock.now < self._opened_at + self._context.timing.inherit_wait
        return bool(self.adopted and self._targets) and waiting

    def held_by_all(self, nodes: int) -> PlanSummary | None:
        """Its figures, if a fleet of that size has been taken over whole."""
        return self._figures if self._figures and self._figures.nodes == self.adopted == nodes else None

    def expects(self, node_id: str) -> bool:
        return node_id in self._targets

    def take_target(self, node_id: str) -> Stops | None:
        return self._targets.pop(node_id, None)

    def count_adopted(self) -> None:
        self.adopted += 1

    def forget_adopted(self) -> None:
        self.adopted = 0
