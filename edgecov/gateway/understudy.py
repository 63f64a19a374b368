"""What a gateway overhears while it is not in charge, kept for the moment that it is."""

import contextlib

from edgecov.errors import EdgecovError, MessageError
from edgecov.gateway.context import Context
from edgecov.gateway.controller import Controller
from edgecov.gateway.records import EditsRecord
from edgecov.protocol import api
from edgecov.protocol.codec import decode

_KEPT_REPORT_BYTES = 2048  # the sender of a longer one is left to the roll call


class Understudy:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._reports: dict[str, tuple[bytes, float]] = {}  # oldest first
        self._plan: bytes | None = None
        self._handed_at: float | None = None
        self.edits: EditsRecord | None = None
        self.stood_by = False

    def stand_by(self) -> None:
        self.stood_by = True

    def inherit(self, edits: EditsRecord) -> None:
        self.edits, self._handed_at = edits, self._context.clock.now

    def hear_plan(self, payload: bytes) -> None:
        self._plan = payload

    def hear_report(self, node_id: str, payload: bytes) -> None:
        self.hear_offline(node_id)
        if len(payload) <= _KEPT_REPORT_BYTES:
            self._reports[node_id] = (payload, self._context.clock.now)
        if len(self._reports) > self._context.settings.max_nodes:
            del self._reports[next(iter(self._reports))]

    def hear_offline(self, node_id: str) -> None:
        self._reports.pop(node_id, None)

    def brief(self, controller: Controller) -> None:
        clock, plan = self._context.clock, None
        with contextlib.suppress(MessageError):
            plan = decode(self._plan or b"", api.Plan, max_bytes=api.MAX_PLAN_BYTES)
            controller.planner.version = max(controller.planner.version, plan.version)
        if self.stood_by and self.edits:
            edits = self.edits
            if self._handed_at is not None:  # the other gateway's clock need not agree with ours
                edits = edits.model_copy(update={"saved_at": clock.wall - (clock.now - self._handed_at)})
            controller.restore_edits(edits)
        if not controller.fleet.live:
            controller.legacy.open(plan, trusted=self.stood_by)
        for node_id, (payload, heard_at) in self._reports.items():
            # An older report from outside the plan is of a node that the other gateway had given up.
            if clock.now - heard_at < self._context.timing.drop_gap or controller.legacy.expects(node_id):
                try:
                    controller.intake.report(node_id, payload)
                except EdgecovError as error:
                    self._context.journal.rejected(node_id, str(error))
        self._reports, self._plan, self._handed_at, self.stood_by = {}, None, None, False
