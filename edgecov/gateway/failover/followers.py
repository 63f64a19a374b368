"""The standbys that an active gateway knows of, and what it owes them."""

from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Outgoing
from edgecov.gateway.failover.parts import OFFER, PartKind, split

_HANDOVER_GAP = 60.0
_GAP_OUT_OF_STEP = 3.0
_MOST_FOLLOWERS = 10


class Followers:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._handed_at: dict[str, float] = {}
        self._plan_parts: list[Outgoing] = []  # of the last plan that the broker would not take whole
        self.topic = f"{context.topics.prefix}gateway/edits"

    def __bool__(self) -> bool:
        return bool(self._handed_at)

    def hear(self, gateway: str, *, in_step: bool) -> bool:
        """Whether that standby is due the edits. A new one is also sent the plan, if it came in parts."""
        now, known = self._context.clock.now, gateway in self._handed_at
        if known and now - self._handed_at[gateway] < (_HANDOVER_GAP if in_step else _GAP_OUT_OF_STEP):
            return False
        self._handed_at = {name: at for name, at in self._handed_at.items() if now - at < 2 * _HANDOVER_GAP}
        if not known and len(self._handed_at) >= _MOST_FOLLOWERS:
            return False
        self._handed_at[gateway] = now
        if not known:
            self._context.outbox.publications.extend(self._plan_parts)
        return True

    def split_edits(self, payload: bytes, room: int) -> list[Outgoing]:
        """Or a standby's offer of them."""
        if payload.startswith(OFFER):
            return self._split("offer", payload.partition(b"\n")[2], room)
        return self._split("edits", payload, room)

    def split_plan(self, payload: bytes, room: int) -> list[Outgoing]:
        self._plan_parts = self._split("plan", payload, room)
        return self._plan_parts if self else []

    def forget_plan(self) -> None:
        self._plan_parts = []

    def _split(self, kind: PartKind, payload: bytes, room: int) -> list[Outgoing]:
        # The topic may be longer than the one that `room` was counted for.
        parts = split(kind, payload, room - len("gateway/edits"))
        return [Outgoing(self.topic, part, 1) for part in parts]
