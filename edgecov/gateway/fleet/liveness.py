"""Which nodes are alive.

Silence only counts while the gateway could have heard. It proves that by hearing its own beacon come back
through the broker, behind every report sent before it; so deadlines are held against `heard_until`.

A node is looked at after it reports or changes, and then not until it is an interval from being lost.
"""

import math

from edgecov.gateway.common.context import Context
from edgecov.gateway.common.timers import Timers
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode

_LOSSY = 0.08  # share of heartbeats that come after a missed one
_PROBES = 5  # in the last interval before a node is lost: airtime, against a false loss
_LATE_ANSWER = 1.0  # seconds past the end of a roll call


class Liveness:
    def __init__(self, context: Context, fleet: Fleet) -> None:
        self._context = context
        self._fleet = fleet
        self._heard_until = self._grace_until = self._patient_until = -math.inf
        self._grace_given_at = -math.inf
        self._called_at = self._answers_due = math.inf
        self._missed = 0.0
        self._overdue = Timers()

    def await_roll_call(self, within: float) -> None:
        """A node that misses it is absent, not lost: it may only be slow, and a loss turns others."""
        self._called_at = self._context.clock.now
        self._answers_due = self._called_at + within + _LATE_ANSWER
        self._extend_grace(within)

    def _extend_grace(self, seconds: float) -> None:
        """Count no silence until that much later, of the nodes that are not heard meanwhile."""
        self._grace_given_at = self._context.clock.now
        self._grace_until = max(self._grace_until, self._grace_given_at + seconds)

    def heard(self, node: TrackedNode, *, as_before: bool = False) -> None:
        now = self._context.clock.now
        if node.interval and node.lost_at is None and node.heard_at > self._grace_given_at:
            intervals = (now - node.heard_at) / node.interval
            if intervals > 0.75:
                self._missed += 0.02 * ((intervals > 1.6) - self._missed)
        node.heard_at, node.probes = now, 0
        if node.absent:
            self._set_absent(node, absent=False)
        if not (as_before and node.state == "confirmed"):  # or else the timer that it has will do
            self._fleet.watched[node.id] = None
        if node.lost_at is not None or node.offline_at is not None:
            self._fleet.revive(node)

    def offline(self, node_id: str) -> None:
        node = self._fleet.live.get(node_id)
        if node is not None and node.offline_at is None:
            node.offline_at, self._fleet.watched[node_id] = self._context.clock.now, None

    def listened(self, until: float) -> float:
        """Our beacon of that moment has come back. Returns how long the gateway was deaf, if it was."""
        now, timing = self._context.clock.now, self._context.timing
        deaf = now - self._heard_until
        self._heard_until = until
        if deaf > timing.deaf:
            # Nodes that lost the broker too will take about as long again to come back.
            self._extend_grace(min(deaf, timing.longest_outage_grace) if math.isfinite(deaf) else 0)
            self._patient_until = now + timing.longest_outage_grace
        elif now < self._patient_until and self._most_are_yet_to_answer():
            self._extend_grace(0)
        if until >= self._answers_due:
            self._end_roll_call()
        self._sweep()
        return deaf if deaf > timing.deaf else 0.0

    def probe(self) -> None:
        """On a lossy radio, send an overdue node its target: its answer saves its neighbours a turn.

        There a node that seems asleep may only have been unlucky, so it is sent to like any other.
        """
        if self._missed < _LOSSY:
            return
        now, last = self._context.clock.now, self._context.timing.silent_intervals - 1
        for node in filter(None, map(self._fleet.live.get, self._watched())):
            silence = now - self._silent_since(node)
            due = node.interval * (last + node.probes / (_PROBES + 1))
            aim = node.aim
            if silence > due > 0 and node.probes < _PROBES and aim.target:
                node.probes += 1
                aim.schedule.send_now(now)
            elif aim.schedule.asleep and aim.state == "turning":
                aim.schedule.send_if_due(now)

    def _end_roll_call(self) -> None:
        self._answers_due = math.inf
        for node in self._fleet.live.values():
            if node.heard_at < self._called_at and not node.aim.schedule.asleep:
                self._set_absent(node, absent=True)

    def _set_absent(self, node: TrackedNode, *, absent: bool) -> None:
        node.absent = absent
        self._fleet.changed(node, store=False)

    def _watched(self) -> list[str]:
        self._fleet.watched |= dict.fromkeys(self._overdue.due(self._context.clock.now))
        return list(self._fleet.watched)

    def _silent_since(self, node: TrackedNode) -> float:
        return node.heard_at if node.heard_at > self._grace_given_at else self._grace_until

    def _most_are_yet_to_answer(self) -> bool:
        """After a power cut the stored nodes may still be finding the broker."""
        return sum(node.restored for node in self._fleet.live.values()) > len(self._fleet.live) / 2

    def _sweep(self) -> None:
        fleet, until = self._fleet, self._heard_until
        for name in self._watched():
            if node := fleet.live.get(name):
                self._check(node)
            if (node := fleet.get(name)) and until >= node.steady_at:
                node.steady_at = math.inf
                if node.in_plan != (node.lost_at is None):
                    self._context.backlog.note("flapping", node.camera)
            moment = self._next_look(node) if node else math.inf
            if moment > self._context.clock.now:
                del fleet.watched[name]
                self._overdue.no_later_than(moment, name)
        while node := next(iter(fleet.lost.values()), None):
            if node.lost_at is None or until < node.lost_at + self._context.timing.forget:
                break
            fleet.forget(node, "it has been lost for too long")

    def _check(self, node: TrackedNode) -> None:
        fleet, timing, until = self._fleet, self._context.timing, self._heard_until
        intervals = timing.silent_intervals
        if (
            node.offline_at is not None
            and until >= max(node.offline_at, self._grace_until) + timing.offline_grace
        ):
            fleet.lose(node, "it went offline")
        elif node.interval and until > self._silent_since(node) + intervals * node.interval:
            fleet.lose(node, f"it was silent for {intervals} intervals of {node.interval:g} s")
        elif node.aim.wanders and node.aim.comes_to_rest(until, node.interval):
            fleet.announce(node, "moved", "it has come to rest")

    def _next_look(self, node: TrackedNode) -> float:
        if node.lost_at is not None:
            return node.steady_at
        aim, last = node.aim, self._context.timing.silent_intervals - 1
        if node.offline_at is not None or aim.wanders or (aim.schedule.asleep and aim.state == "turning"):
            return -math.inf
        overdue_at = self._silent_since(node) + last * node.interval if node.interval else math.inf
        return min(node.steady_at, overdue_at)
