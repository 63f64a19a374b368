"""When to store what."""

import itertools
import math
from collections.abc import Collection

from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import CLOCK_JUMP, Records, SiteRecord
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.planning.planner import Planner
from edgecov.gateway.requests.edits import EditBook

_NODES_AT_A_TIME = 1000  # more would hold up an operator's order


class Recorder:
    """Edits and plans are stored at once. What a roll call would bring back is gathered for a while."""

    def __init__(self, context: Context, fleet: Fleet, planner: Planner, edits: EditBook) -> None:
        self._context, self._fleet = context, fleet
        self._planner, self._edits = planner, edits
        self._saved_facts: tuple[object, ...] | None = None
        self._saved_plan = planner.plan
        self._saved_edits = 0
        self._urgent: set[str] = set()
        self._save_at = math.inf
        self._clock_offset = context.clock.wall - context.clock.now

    def save_now(self, node_ids: Collection[str]) -> None:
        if node_ids:
            self._urgent.update(node_ids)
            self._save_at = self._context.clock.now

    def take(self, *, whole: bool, at_once: bool) -> Records | None:
        """What the store lacks."""
        clock, current_map, planner = self._context.clock, self._fleet.map, self._planner
        offset, edits = clock.wall - clock.now, current_map.edit_count + self._edits.changes
        edited = whole or edits != self._saved_edits or abs(offset - self._clock_offset) > CLOCK_JUMP
        facts = (
            current_map.frame_known,
            current_map.frame.origin,
            None if planner.busy else current_map.fingerprint,
        )
        replanned = self._saved_facts is not None and planner.plan is not self._saved_plan
        if self._fleet.unsaved or facts != self._saved_facts:
            self._save_at = min(self._save_at, clock.now + self._context.timing.lazy_save)
        due = math.isfinite(self._save_at) if at_once else clock.now >= self._save_at
        if not (edited or replanned or due):
            return None
        fleet = self._fleet
        if whole:
            fleet.unsaved = {node.id for node in fleet}
        some = itertools.islice(fleet.unsaved, None if whole or at_once else _NODES_AT_A_TIME)
        nodes, self._urgent = fleet.take_records(self._urgent.union(some)), set()
        if fleet.unsaved:  # after a crash before the rest is stored, the site is planned again
            facts = (*facts[:2], None)
        self._saved_facts, self._saved_plan = facts, planner.plan
        self._save_at = clock.now if fleet.unsaved else math.inf
        site = SiteRecord(frame_known=facts[0], origin=facts[1], plan=planner.plan, planned_for=facts[2])
        if edited:
            self._saved_edits, self._clock_offset = edits, offset
        return Records(nodes, site, self._edits.record() if edited else None, whole)
