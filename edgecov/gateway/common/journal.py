"""Events, logs and counters, rationed so that no node can flood them."""

import logging
from collections import Counter, deque

from edgecov.camera.tours import of_tours
from edgecov.gateway.common.outbox import Outgoing
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.snapshot import COUNTERS, LoggedEvent
from edgecov.gateway.timing import Clock
from edgecov.protocol import api

_RECENT_EVENTS = 200
_TRACKED_OFFENDERS = 1000
_SUMMARY_GAP = 10.0

_log = logging.getLogger(__name__)


class Journal:
    def __init__(self, clock: Clock, topic: str) -> None:
        self.counters: dict[str, float] = dict.fromkeys(COUNTERS, 0)
        self.recent: deque[LoggedEvent] = deque(maxlen=_RECENT_EVENTS)
        self._unsent: deque[Outgoing] = deque(maxlen=10_000)
        self._clock = clock
        self._topic = topic
        self._joins = TokenBucket(5000, 50)
        self._news = TokenBucket(2000, 50)
        self._rejections = TokenBucket(300, 5)
        self._offenders: dict[str | None, TokenBucket] = {}
        self._news_lines = TokenBucket(30, 0.5)
        self._rejection_lines = TokenBucket(15, 0.1)
        self._last_line: tuple[str | None, str] | None = None
        self._left_out: Counter[str] = Counter()
        self._summary_at = 0.0
        self.first_refusal: str | None = None  # of a node, since one last joined or was lost

    def count(self, name: str, amount: float = 1) -> None:
        self.counters[name] += amount

    def node(self, kind: api.NodeEventKind, node: str, reason: str | None = None) -> None:
        now = self._clock.now
        if kind in ("joined", "lost"):
            self.first_refusal = None
        if not (self._joins if kind == "joined" else self._news).take(now):
            self._leave_out(kind)
            return
        self._record(api.NodeEvent(kind=kind, node=node, reason=reason, time=self._clock.wall))
        routine = kind == "joined" or not self._news_lines.take(now)
        level = logging.DEBUG if routine else logging.INFO
        _log.log(level, "node %r %s%s", node, kind, f": {reason}" if reason else "", extra={"node": node})

    def rejected(self, node: str | None, reason: str) -> None:
        self.count("rejected")
        if node and not self.first_refusal:
            self.first_refusal = f"node {node!r} is rejected: {reason}"
        now = self._clock.now
        if node not in self._offenders:
            if len(self._offenders) >= _TRACKED_OFFENDERS:
                self._offenders.clear()
            self._offenders[node] = TokenBucket(40, 0.2)
        if not (self._offenders[node].take(now) and self._rejections.take(now)):
            self._leave_out("rejected")
            return
        self._record(api.RejectedEvent(node=node, reason=reason, time=self._clock.wall))
        if (node, reason) != self._last_line and self._rejection_lines.take(now):
            self._last_line = (node, reason)
            sender = f" from node {node!r}" if node else ""
            _log.warning("rejected a message%s: %s", sender, reason, extra={"node": node})

    def planned(self, plan: api.PlanSummary) -> None:
        self.count("plans")
        self.count("turns", plan.turned)
        self.count("solve_seconds", plan.seconds)
        self._record(api.PlannedEvent(**plan.model_dump()))
        rounds = of_tours(dict(plan))
        _log.info(
            "plan %d (%s): %d of %d nodes turn, coverage %.3f to %.3f%s, in %.2f s",
            *(plan.version, plan.cause, plan.turned, plan.nodes),
            *(plan.initial_coverage, plan.coverage, f" ({rounds})" if rounds else "", plan.seconds),
        )

    def edited(self, action: str, name: str | None = None) -> None:
        if not self._news.take(self._clock.now):
            self._leave_out("edited")
            return
        self._record(api.EditedEvent(action=action, name=name, time=self._clock.wall))
        if self._news_lines.take(self._clock.now):
            _log.info("%s%s", action, f" {name!r}" if name else "")

    def notice(self, reason: str, level: int = logging.WARNING) -> None:
        self._record(api.NoticeEvent(reason=reason, time=self._clock.wall))
        _log.log(level, "%s", reason)

    def warn_of(self, node: str, warning: str) -> None:
        if self._news_lines.take(self._clock.now):
            self.notice(f"node {node!r} {warning}")
        else:
            self._leave_out("notice")

    def take(self) -> list[Outgoing]:
        """The events that are not yet published."""
        if self._left_out and self._clock.now >= self._summary_at:
            counts = ", ".join(f"{count:,} {kind}" for kind, count in self._left_out.items())
            self._left_out.clear()
            self.notice(f"too many events; left out {counts}")
        unsent = list(self._unsent)
        self._unsent.clear()
        return unsent

    def _leave_out(self, kind: str) -> None:
        if not self._left_out:
            self._summary_at = self._clock.now + _SUMMARY_GAP
        self._left_out[kind] += 1

    def _record(self, event: api.Event) -> None:
        self.recent.append(LoggedEvent(self.recent[-1].number + 1 if self.recent else 1, event))
        self._unsent.append(Outgoing(self._topic, event.model_dump_json().encode()))
