"""What an earlier gateway left: nodes that already hold its targets, and its retained plan."""

from edgecov.gateway.aim import TOLERANCE, angle_between
from edgecov.gateway.context import Context
from edgecov.gateway.node import Node
from edgecov.protocol.api import Plan
from edgecov.protocol.messages import Report


class Legacy:
    """Lets a gateway with no stored fleet carry on from the layout that it finds, without reshuffling it.

    `heirs` counts the nodes taken over since the last plan.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._targets: dict[str, float] = {}
        self._trusted = False
        self._opened_at: float | None = None
        self.heirs = 0

    def open(self, plan: Plan | None, *, trusted: bool) -> None:
        """A plan is `trusted` if its gateway was heard alive; one merely retained may be from long ago."""
        self._targets = dict(plan.targets or {}) if plan else {}
        self._trusted = trusted
        self._opened_at = self._context.clock.now

    def close(self) -> None:
        self._targets, self._opened_at = {}, None

    def expects(self, node_id: str) -> bool:
        return node_id in self._targets

    @property
    def incomplete(self) -> bool:
        """Nodes of the old plan are yet to answer, and planning now would take them for gaps."""
        return bool(self.heirs and self._targets) and self._is_within(self._context.timing.inherit_wait)

    def bestow(self, node: Node, report: Report) -> None:
        """Give a new node the target that it had, if it had one."""
        if not self._is_within(self._context.timing.inherit_window):
            self.close()
            return
        planned, held = self._targets.pop(node.id, None), report.azimuth
        holds_plan = planned is not None and (held is None or angle_between(held, planned) <= TOLERANCE)
        if planned is not None and (self._trusted or (report.seq and holds_plan)):
            target = planned
        elif report.seq and held is not None:
            target = held
        else:
            return
        self.heirs += 1
        aim, now = node.aim, self._context.clock.now
        target = node.camera.nearest_allowed(target)
        if held is None or angle_between(held, target) <= TOLERANCE:
            aim.adopt(target)
            if not holds_plan:  # nothing shows that it was ever told
                aim.send_from(now)
        else:
            aim.assign(target, now)

    def _is_within(self, seconds: float) -> bool:
        return self._opened_at is not None and self._context.clock.now < self._opened_at + seconds
