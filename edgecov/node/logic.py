"""A node's rules, with no sockets and no clock: each call takes the time and returns what to publish.

The node obeys whichever target came last and never compares `seq` values. A late or repeated target
shows in its next report, and the gateway sends the right one again. That is also why a gateway may
start its numbering afresh, and why a node needs to remember nothing across a reboot.
A tour runs on the node's own clock, connected or not.
"""

import logging
import math
import random
from collections.abc import Callable
from typing import NamedTuple

from edgecov.angles import angle_between
from edgecov.camera.axes import checked_limits
from edgecov.camera.description import fields_of
from edgecov.camera.pose import Angles, Stops
from edgecov.camera.tours import dwell_of
from edgecov.errors import ConfigError, MessageError
from edgecov.node.axes import Axis, axes_of, holding, mismatch
from edgecov.node.head import PanHead, PresetHead
from edgecov.node.route import Arrival, Stop, route_of
from edgecov.protocol.codec import Encoding, decode, encode
from edgecov.protocol.messages import Report, Rollcall, Target
from edgecov.protocol.topics import Topics

POLL_SECONDS = 0.1
TURN_TIMEOUT = 60.0
# With no answer yet the first report may have been lost, and a whole interval is long to stay unknown.
EARLY_REPEATS = (4.0, 8.0, 16.0)
_DEADBAND = 0.05  # degrees not worth waking the motor for

_log = logging.getLogger(__name__)


class Publication(NamedTuple):
    """To be sent at QoS 0, not retained."""

    topic: str
    payload: bytes


class Node:
    """One camera node.

    `camera` gives all of the report but `azimuth` and `seq`; a function is asked anew for each report,
    which suits a GPS. With a `TiltHead` or `ZoomHead`, reports give the tilt and view held, and the range
    and `vfov` of that view. A turn is finished if each axis stops within `tolerance` degrees.
    `now` is seconds on any clock that never jumps. Call `tick` at `next_deadline`, or more often.
    It tours if `camera` has `max_stops`. `on_arrival` is called each time the head comes to rest at a stop or
    a target, which is the moment to take a picture.
    """

    def __init__(
        self,
        node_id: str,
        head: PanHead,
        camera: Report | Callable[[], Report],
        *,
        site: str = "default",
        encoding: Encoding = Encoding.MSGPACK,
        tolerance: float = 15.0,
        rng: random.Random | None = None,
        on_arrival: Callable[[Arrival], None] | None = None,
    ) -> None:
        topics = Topics(site)
        self.id = node_id
        self.client_id = f"edgecov:{site}:node:{node_id}"
        self.subscriptions = (topics.target(node_id), topics.rollcall)
        self.will = Publication(topics.offline(node_id), b"")
        self._report_topic = topics.report(node_id)
        self._head = head
        self._describe = camera if callable(camera) else lambda: camera
        self._camera = self._describe()
        self._axes = axes_of(head)
        if problem := mismatch(self._camera, self._axes):
            raise ConfigError(f"node {node_id!r}: {problem}")
        self._encoding = Encoding(encoding)
        self._tolerance = tolerance
        self._rng = rng or random.Random()
        self._on_arrival = on_arrival

        self._seq: int | None = None
        self._target: Target | None = None
        self._route: list[Stop] = []
        self._stop = 0  # that it is at, or on its way to
        self._begun = False  # it has reached the first
        self._give_up_at = self._leave_at = math.inf  # while it turns; while it dwells
        self._online = False
        self._early_repeats = iter(EARLY_REPEATS)
        self._report_at = self._repeat_at = self._rollcall_at = self._poll_at = math.inf
        self._last_warning = ""

    @property
    def seq(self) -> int | None:
        """Of the last target finished."""
        return self._seq

    @property
    def tour(self) -> Stops:
        """The stops that it is visiting; empty if it is not touring."""
        return tuple(Angles(**stop.angles) for stop in self._route) if self._begun and self._route[1:] else ()

    @property
    def next_deadline(self) -> float:
        """When `tick` next has something to do; infinite if never."""
        return min(self._report_at, self._repeat_at, self._rollcall_at, self._poll_at, self._leave_at)

    def connected(self, now: float) -> list[Publication]:
        """Call once `subscriptions` are in place, after every connection."""
        self._online = True
        return self.report(now)

    def disconnected(self) -> None:
        """A turn or a tour goes on, but nothing is queued: the report on connecting says all."""
        self._online = False
        self._report_at = self._repeat_at = self._rollcall_at = math.inf

    def receive(self, topic: str, payload: bytes, now: float, retained: bool = False) -> list[Publication]:
        """Retained messages are stale by definition, and are ignored like those on other topics."""
        if retained or topic not in self.subscriptions:
            return []
        try:
            if topic == self.subscriptions[0]:
                return self._obey(decode(payload, Target), now)
            answer_at = now + self._rng.uniform(0, decode(payload, Rollcall).within)
            self._rollcall_at = min(self._rollcall_at, answer_at)
        except MessageError as error:
            self._warn(f"dropped a message on {topic}: {error}")
        return self.tick(now)

    def tick(self, now: float) -> list[Publication]:
        was_news = not self._begun
        ended = self._go_to(self._stop + 1, now) if now >= self._leave_at else False
        ended |= now >= self._poll_at and self._poll_head(now)
        is_due = now >= min(self._report_at, self._repeat_at, self._rollcall_at)
        return self.report(now) if is_due or (ended and self._stop == 0 and was_news) else []

    def report(self, now: float) -> list[Publication]:
        """Report at once, after a change that should not wait for the interval."""
        if not self._online:
            return []
        try:
            described = Report.model_validate(self._describe())
            checked_limits(fields_of(described))
            self._camera = described
        except Exception as error:
            self._warn(f"the camera function failed or gave a bad report, so the last one is used: {error!r}")
        jitter = self._rng.uniform(0.9, 1.0)  # so that a fleet drifts out of step
        self._report_at = now + jitter * (self._camera.interval or math.inf)
        self._repeat_at = now + jitter * next(self._early_repeats, math.inf)
        self._rollcall_at = math.inf
        held: dict[str, float | None] = {axis.field: self._read(axis) for axis in self._axes}
        report = holding(self._camera, held).model_copy(update={"seq": self._seq})
        return [Publication(self._report_topic, encode(report, self._encoding))]

    def _obey(self, target: Target, now: float) -> list[Publication]:
        self._early_repeats, self._repeat_at = iter(()), math.inf
        try:
            route = route_of(target, self._camera, self._axes)
        except MessageError as error:
            self._warn(str(error))
            return self.report(now)  # which tells the gateway the limits
        same, self._target = route == self._route, target
        if same and (route[1:] or self._is_turning):  # it carries on
            self._seq = target.seq if self._begun else self._seq
            return self.tick(now) if self._is_turning and not self._begun else self.report(now)
        is_there, self._route, self._begun = same and self._begun, route, False
        return self.report(now) if self._go_to(0, now, announced=is_there) else self.tick(now)

    @property
    def _is_turning(self) -> bool:
        return self._give_up_at < math.inf

    def _go_to(self, number: int, now: float, *, announced: bool = False) -> bool:
        """True if the turn is over at once. If it is `announced`, only a move is a new arrival."""
        self._stop, self._leave_at = number % len(self._route), math.inf
        try:
            moved = not self._camera.fixed and self._start_motors(self._route[self._stop])
        except Exception as error:
            self._warn(f"the pan head failed to turn: {error!r}")
            self._end_turn(now, stopped=False)
            return True
        if moved:
            self._give_up_at, self._poll_at = now + TURN_TIMEOUT, now
        else:
            self._end_turn(now, stopped=True, announced=announced)
        return not moved

    def _start_motors(self, stop: Stop) -> bool:
        if stop.preset is not None and isinstance(self._head, PresetHead):
            self._head.go_to_preset(stop.preset)
            return True
        moves = [axis for axis in self._axes if axis.field in stop.angles]
        if not self._is_turning:
            moves = [axis for axis in moves if self._off(axis, stop, math.inf) > _DEADBAND]
        for axis in moves:
            axis.move(stop.angles[axis.field])
        return bool(moves)

    def _off(self, axis: Axis, stop: Stop, unknown: float) -> float:
        held = self._read(axis)
        return unknown if held is None else angle_between(held, stop.angles[axis.field])

    def _poll_head(self, now: float) -> bool:
        """True if the turn has ended, for better or worse."""
        try:
            turning = self._head.is_turning()
        except Exception as error:
            self._warn(f"the pan head failed while turning: {error!r}")
            turning = True  # one failed reading does not mean that the motor stopped
        if turning and now < self._give_up_at:
            self._poll_at = now + POLL_SECONDS
            return False
        self._end_turn(now, stopped=not turning)
        return True

    def _end_turn(self, now: float, *, stopped: bool, announced: bool = False) -> None:
        """A tour goes on from a stop that was missed, so a head that comes free carries on by itself."""
        assert self._target is not None
        stop, self._give_up_at, self._poll_at = self._route[self._stop], math.inf, math.inf
        if self._route[1:]:
            self._leave_at = now + dwell_of(self._target, self._camera)
        axes = (axis for axis in self._axes if axis.field in stop.angles)
        if not (stopped and all(self._off(axis, stop, 0.0) <= self._tolerance for axis in axes)):
            return
        if self._stop == 0:
            self._seq, self._begun = self._target.seq, True
        if self._on_arrival and not announced:
            held = Angles(**{axis.field: self._read(axis) for axis in self._axes})
            try:
                self._on_arrival(Arrival(self.id, self._stop, len(self._route), *held, stop.preset))
            except Exception as error:
                self._warn(f"on_arrival failed: {error!r}")

    def _read(self, axis: Axis) -> float | None:
        try:
            angle = axis.read()
            if angle is None or math.isfinite(angle):
                return angle if angle is None else axis.reportable(float(angle))
            self._warn(f"the pan head gave {axis.field} {angle}")
        except Exception as error:
            self._warn(f"the pan head failed to give its {axis.field}: {error!r}")
        return None

    def _warn(self, warning: str) -> None:
        if warning != self._last_warning:
            self._last_warning = warning
            _log.warning("node %s: %s", self.id, warning)
