"""A node's rules, with no sockets and no clock: each call takes the time and returns what to publish.

The node obeys whichever target came last and never compares `seq` values. A late or repeated target
shows in its next report, and the gateway sends the right one again. That is also why a gateway may
start its numbering afresh, and why a node needs to remember nothing across a reboot.
"""

import logging
import math
import random
from collections.abc import Callable
from typing import NamedTuple

from edgecov.angles import angle_between
from edgecov.camera.axes import checked_limits
from edgecov.camera.description import fields_of
from edgecov.errors import ConfigError, MessageError
from edgecov.node.axes import Axis, axes_of, holding, mismatch
from edgecov.node.head import PanHead
from edgecov.protocol.codec import Encoding, decode, encode
from edgecov.protocol.messages import Report, Rollcall, Target
from edgecov.protocol.topics import Topics

POLL_SECONDS = 0.1
TURN_TIMEOUT = 60.0
# With no answer yet the first report may have been lost, and a whole interval is long to stay unknown.
EARLY_REPEATS = (4.0, 8.0, 16.0)
_DEADBAND = 0.05  # degrees not worth waking the motor for
_ROUNDING = 0.5  # a target this little past a limit means the limit

_log = logging.getLogger(__name__)


class Publication(NamedTuple):
    """To be sent at QoS 0, not retained."""

    topic: str
    payload: bytes


class _Turn(NamedTuple):
    target: Target
    give_up_at: float


class Node:
    """One camera node.

    `camera` gives all of the report but `azimuth` and `seq`; a function is asked anew for each report,
    which suits a GPS. With a `TiltHead` or `ZoomHead`, reports give the tilt and view held, and the range
    and `vfov` of that view. A turn is finished if each axis stops within `tolerance` degrees.
    `now` is seconds on any clock that never jumps. Call `tick` at `next_deadline`, or more often.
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

        self._seq: int | None = None
        self._turn: _Turn | None = None
        self._online = False
        self._early_repeats = iter(EARLY_REPEATS)
        self._report_at = self._repeat_at = self._rollcall_at = self._poll_at = math.inf
        self._last_warning = ""

    @property
    def seq(self) -> int | None:
        """Of the last target finished."""
        return self._seq

    @property
    def next_deadline(self) -> float:
        """When `tick` next has something to do; infinite if never."""
        return min(self._report_at, self._repeat_at, self._rollcall_at, self._poll_at)

    def connected(self, now: float) -> list[Publication]:
        """Call once `subscriptions` are in place, after every connection."""
        self._online = True
        return self.report(now)

    def disconnected(self) -> None:
        """A turn goes on, but nothing is queued: the report on connecting says all there is to say."""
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
        turn_ended = now >= self._poll_at and self._poll_head(now)
        return self.report(now) if turn_ended or now >= self.next_deadline else []

    def report(self, now: float) -> list[Publication]:
        """Report at once, after a change that should not wait for the interval."""
        if not self._online:
            return []
        try:
            described = Report.model_validate(self._describe())
            checked_limits(fields_of(described))
            self._camera = described
        except Exception as error:
            self._warn(f"the camera could not be described, so its last description stands: {error!r}")
        jitter = self._rng.uniform(0.9, 1.0)  # so that a fleet drifts out of step
        self._report_at = now + jitter * (self._camera.interval or math.inf)
        self._repeat_at = now + jitter * next(self._early_repeats, math.inf)
        self._rollcall_at = math.inf
        held: dict[str, float | None] = {axis.field: self._read(axis) for axis in self._axes}
        report = holding(self._camera, held).model_copy(update={"seq": self._seq})
        return [Publication(self._report_topic, encode(report, self._encoding))]

    def _obey(self, target: Target, now: float) -> list[Publication]:
        self._early_repeats, self._repeat_at = iter(()), math.inf
        wanted = self._angles(target)
        if self._turn and self._angles(self._turn.target) == wanted:
            self._turn = self._turn._replace(target=target)
            return self.tick(now)
        moves = []
        for axis, angle in [] if self._camera.fixed else wanted:
            allowed = axis.nearest_allowed(angle, self._camera)
            if angle_between(allowed, angle) > _ROUNDING:
                kind = "pan" if axis.field == "azimuth" else axis.field
                self._warn(f"refused {axis.field} {angle:g}, which is outside the {kind} limits")
                return self.report(now)  # which tells the gateway the limits
            held = None if self._turn else self._read(axis)
            if held is None or angle_between(held, allowed) > _DEADBAND:
                moves.append((axis, allowed))
        if not moves:
            self._end_turn(target)
            return self.report(now)
        try:
            for axis, angle in moves:
                axis.move(angle)
        except Exception as error:
            self._warn(f"the pan head failed to turn: {error!r}")
            self._end_turn(None)
            return self.report(now)
        self._turn, self._poll_at = _Turn(target, now + TURN_TIMEOUT), now
        return self.tick(now)

    def _angles(self, target: Target) -> list[tuple[Axis, float]]:
        """What a target asks of the motors that this head has."""
        return [(axis, angle) for axis in self._axes if (angle := getattr(target, axis.field)) is not None]

    def _poll_head(self, now: float) -> bool:
        """True if the turn has ended, for better or worse."""
        assert self._turn is not None
        try:
            turning = self._head.is_turning()
        except Exception as error:
            self._warn(f"the pan head failed while turning: {error!r}")
            turning = True  # one failed reading does not mean that the motor stopped
        if turning and now < self._turn.give_up_at:
            self._poll_at = now + POLL_SECONDS
            return False
        self._end_turn(None if turning else self._turn.target)
        return True

    def _end_turn(self, target: Target | None) -> None:
        self._turn, self._poll_at = None, math.inf
        if target is not None and all(
            (held := self._read(axis)) is None or angle_between(held, angle) <= self._tolerance
            for axis, angle in self._angles(target)
        ):
            self._seq = target.seq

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
