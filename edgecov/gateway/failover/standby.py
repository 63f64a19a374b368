"""What a gateway overhears while it is not in charge, kept for the moment that it is."""

import contextlib
from typing import NamedTuple

from edgecov.errors import MessageError
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import CLOCK_JUMP, EditsRecord, Records
from edgecov.gateway.failover.history import includes, latest, with_history
from edgecov.protocol import api
from edgecov.protocol.codec import decode

_KEPT_REPORT_BYTES = 2048  # the sender of a longer one is left to the roll call


class Handover(NamedTuple):
    stood_by: bool  # another gateway was heard alive
    plan: api.PlanMessage | None
    edits: EditsRecord | None
    reports: dict[str, tuple[bytes, float]]  # each node's last, and its age


class Standby:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._reports: dict[str, tuple[bytes, float]] = {}  # oldest first
        self._plan: bytes | None = None
        self._edits, self._kept_at = EditsRecord(history=[]), context.clock.now
        self._stored_as: tuple[object, ...] | None = None
        self._unsaved = False
        self.stood_by = False

    def stand_by(self) -> None:
        self.stood_by = True

    @property
    def edits(self) -> EditsRecord:
        """The newest that this gateway knows of, with the time that they have left."""
        clock = self._context.clock
        return self._edits.aged(clock.now - self._kept_at, clock.wall)

    @property
    def latest_edits(self) -> str:
        return latest(self._edits)

    def keep_edits(self, edits: EditsRecord) -> None:
        """As of now: another gateway's clock need not agree with ours."""
        self._edits, self._kept_at = edits, self._context.clock.now

    def hear_edits(self, edits: EditsRecord) -> bool:
        """False if they lack some that this gateway has. An earlier release could not take those."""
        if edits.history is not None and not includes(edits, self._edits):
            return False
        self.keep_edits(with_history(edits))
        clock = self._context.clock
        # They come again every minute, which must not wear out the disk.
        stored_as = self.latest_edits, edits.applied[-1:], round((clock.wall - clock.now) / CLOCK_JUMP)
        self._unsaved, self._stored_as = self._unsaved or stored_as != self._stored_as, stored_as
        return True

    def take_records(self, *, whole: bool) -> Records | None:
        due, self._unsaved = whole or self._unsaved, False
        return Records(edits=self.edits) if due else None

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

    def take_handover(self) -> Handover:
        clock, plan = self._context.clock, None
        with contextlib.suppress(MessageError):
            plan = decode(self._plan or b"", api.PlanMessage, max_bytes=api.MAX_PLAN_BYTES)
        edits = self.edits if self.stood_by else None
        ages = {name: (payload, clock.now - heard_at) for name, (payload, heard_at) in self._reports.items()}
        handover = Handover(self.stood_by, plan, edits, ages)
        self._reports, self._plan, self._stored_as, self.stood_by = {}, None, None, False
        return handover
