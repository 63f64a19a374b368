"""Steering a camera to a position by relative or continuous moves, one motor at a time.

Neither kind of move has a unit that cameras agree on. So each nudge is measured, and sizes the next.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from edgecov.angles import clamp, wrap_signed
from edgecov.bridge.control import TEST_DEGREES, Control
from edgecov.bridge.move import LONGEST, NEAR, NOISE, STILL
from edgecov.bridge.onvif.errors import NoAnswerError, ReplyError
from edgecov.bridge.onvif.ptz import Ptz
from edgecov.bridge.onvif.spaces import MOTORS, Motor, Position, Way
from edgecov.bridge.timing import BridgeTiming

T = TypeVar("T")

_CLOSE = 0.3  # degrees
_LONGEST_NUDGE = 90.0  # degrees, so that a whole turn is never in doubt
_MOST_NUDGES = 100
_MOST_IDLE = 3  # nudges in a row that move nothing
_MOST_OVERSHOOTS = 3  # that do not even halve the error
_TRIES = 3  # at each call, once the camera is on its way
_SPEEDS = (1.0, 0.5, 0.1)  # shares of the fastest. The first try is at the second, since some ignore less
_SHORT_PULSE, _LONGEST_PULSE = 0.3, 2.0  # seconds
_LAG = 0.4  # seconds by which a motor may start late, or stop late
_SURPRISE = 0.3  # the share by which a nudge may miss


class _Nudge(NamedTuple):
    """One that was measured. `amount` is a share of a whole relative move, or seconds; both have a sign."""

    amount: float
    degrees: float
    is_sure: bool

    @property
    def rate(self) -> float:
        """Negative for a motor that runs backward."""
        return self.degrees / self.amount

    def explains(self, amount: float, degrees: float, lag: float, doubt: float) -> bool:
        """Whether the same motor could have gone that far for another amount."""
        lags = -lag, min(lag, 0.9 * abs(self.amount))
        least, most = sorted(
            abs(self.degrees) * (abs(amount) - each) / (abs(self.amount) - each) for each in lags
        )
        slack = NEAR + abs(self.rate) * doubt
        return least * (1 - _SURPRISE) - slack <= abs(degrees) <= most * (1 + _SURPRISE) + slack


class _DivertedError(Exception):
    """The camera did what no nudge explains."""


class Steering:
    """It keeps what it has learnt of one camera."""

    def __init__(self, control: Control, timing: BridgeTiming) -> None:
        self._control = control
        self._timing = timing
        # By zoom and then by speed: many heads turn more slowly, or in smaller steps, when zoomed in.
        self._measured: dict[tuple[Way, Motor, int], dict[float, _Nudge]] = {}
        self._too_slow: set[tuple[Motor, float]] = set()
        self._latency = 0.0
        self._is_under_way = False

    async def steer(self, ptz: Ptz, goal: Position) -> Position:
        """Where it should now be: `goal`, but for motors that came as near as they could."""
        self._is_under_way, widens = False, self._left(goal)["zoom"] < 0
        with contextlib.suppress(_DivertedError):
            for motor in MOTORS[::-1] if widens else MOTORS:
                if await self._steer_motor(ptz, motor, goal):
                    goal = goal._replace(**{motor: getattr(self._seen, motor)})
        return goal

    @property
    def _seen(self) -> Position:
        assert self._control.seen is not None
        return self._control.seen

    @property
    def _is_relative(self) -> bool:
        return self._control.way == "RelativeMove"

    def _left(self, goal: Position) -> dict[Motor, float]:
        mount = self._control.mount
        left = mount.offsets(self._seen, goal)
        return left | {"pan": wrap_signed(left["pan"])} if mount.travel.space.endless else left

    async def _steer_motor(self, ptz: Ptz, motor: Motor, goal: Position) -> bool:
        """False if it stopped following, and not for want of finer steps."""
        control = self._control
        zoom = 0 if motor == "zoom" else (self._seen.zoom or 0) * control.mount.degrees_to_a_unit["zoom"]
        known = self._measured.setdefault((control.way, motor, round(zoom)), {})
        left, idle, overshoots, unseen = self._left(goal)[motor], 0, 0, 0.0
        for _ in range(_MOST_NUDGES):
            if abs(left) <= _CLOSE or control.has_order:
                break
            speed, amount = self._next(motor, known, left, idle)
            if not amount or overshoots >= _MOST_OVERSHOOTS * (1 if abs(left) <= NOISE else 2):
                break
            may_start_late = not idle and abs(left) > NOISE
            if abs(moved := await self._nudge(ptz, motor, known, speed, amount, may_start_late)) > STILL:
                idle, overshoots, left = 0, overshoots + (moved / left > 1.5), left - moved
                continue
            idle, unseen = idle + 1, unseen + amount
            if known and abs(left) <= NOISE:
                break
            if idle == _MOST_IDLE and known and speed not in known and speed < max(known):
                self._too_slow.add((motor, speed))
                idle = 0
            elif idle == _MOST_IDLE:
                if not known:  # it may have moved all the same
                    await self._send(ptz, motor, speed, -unseen)
                return False
        return True

    def _next(self, motor: Motor, known: dict[float, _Nudge], left: float, idle: int) -> tuple[float, float]:
        """A speed and an amount. That is 0 if no nudge is fine enough."""
        left = clamp(left, -_LONGEST_NUDGE, _LONGEST_NUDGE)
        if not known:  # to and fro, since it may be at an end stop
            speed, first = (1.0, TEST_DEGREES / 360) if self._is_relative else (_SPEEDS[1], _SHORT_PULSE)
            return speed, math.copysign(first, left) * (-2) ** idle
        if self._is_relative:
            return 1.0, clamp(left / known[1.0].rate * 2**idle, -1, 1)
        for speed in (each for each in _SPEEDS if (motor, each) not in self._too_slow):
            nearest = min(known, key=lambda each: abs(each - speed))
            # At most this, whether speeds are in proportion or all alike.
            chosen, seconds = speed, left / (known[nearest].rate * max(1.0, speed / nearest))
            if abs(seconds) >= max(_SHORT_PULSE, 2 * self._latency):
                break
        if chosen in known and 2 * abs(seconds) < self._latency and abs(left) <= NEAR:
            return chosen, 0.0
        if idle:  # it may have been over before the motor started
            seconds = math.copysign(max(abs(seconds), _SHORT_PULSE / 2) * 2**idle, seconds)
        return chosen, clamp(seconds, -_LONGEST_PULSE, _LONGEST_PULSE)

    async def _insist(self, call: Callable[[], Awaitable[T]]) -> T:
        """A move that one failed call left halfway would look like a person's."""
        for _ in range(_TRIES - 1 if self._is_under_way else 0):
            with contextlib.suppress(NoAnswerError, ReplyError):
                return await call()
            await asyncio.sleep(self._timing.poll / 2)
        return await call()

    async def _send(self, ptz: Ptz, motor: Motor, speed: float, amount: float) -> tuple[float, float]:
        """The amount that was really given, and by how much that may be out."""
        with contextlib.suppress(NoAnswerError):  # the next reading tells whether it was carried out
            if self._is_relative:
                await ptz.shift(motor, amount)
                return amount, 0.0
            least, most = await ptz.pulse(motor, math.copysign(speed, amount), abs(amount))
            self._latency = (most - least) / 2
            return math.copysign(least + self._latency, amount), self._latency
        return amount, math.inf

    async def _nudge(
        self,
        ptz: Ptz,
        motor: Motor,
        known: dict[float, _Nudge],
        speed: float,
        asked: float,
        may_start_late: bool,
    ) -> float:
        """The degrees that it moved."""
        start, last = self._seen, known.get(speed)
        amount, doubt = await self._insist(lambda: self._send(ptz, motor, speed, asked))
        self._is_under_way, expected = True, last.rate * amount if last else math.inf
        others = await self._come_to_rest(ptz, motor, start, expected, may_start_late)
        moved, sense = others.pop(motor), amount * sum(each.rate for each in known.values())
        if max(map(abs, others.values())) > NEAR or (moved * sense < 0 and abs(moved) > NEAR):
            raise _DivertedError
        if last and abs(moved) < abs(expected) and self._is_at_end(motor):  # which cut it short
            return moved
        lag = 0.0 if self._is_relative else _LAG
        if last and last.is_sure and abs(moved) > STILL and not last.explains(amount, moved, lag, doubt):
            raise _DivertedError
        if abs(moved) > (NOISE if last else STILL) and moved * sense >= 0 and doubt < math.inf:
            is_sure = abs(moved) > 2 * NEAR and doubt < abs(amount) / 4 and not self._is_at_end(motor)
            # A short nudge makes a motor that starts late seem slow, and the next would overshoot.
            if last is None or abs(amount) >= abs(last.amount) or abs(moved) > abs(expected):
                known[speed] = _Nudge(amount, moved, is_sure)
        return moved

    def _is_at_end(self, motor: Motor) -> bool:
        mount = self._control.mount
        ends = map(Position, mount.travel.pan, mount.travel.tilt, mount.travel.zooms)
        return any(abs(mount.offsets(self._seen, end)[motor]) <= STILL for end in ends)

    async def _come_to_rest(
        self, ptz: Ptz, motor: Motor, start: Position, expected: float, may_start_late: bool
    ) -> dict[Motor, float]:
        """How far each motor has gone. A pause may be only a position that is seldom brought up to date."""
        control, pause = self._control, self._timing.stall / 3
        began, has_started = time.monotonic(), False
        at_rest_from = began + pause * (1 + may_start_late)
        while (now := time.monotonic()) < began + LONGEST * self._timing.stall:
            last, control.seen = self._seen, (await self._insist(ptz.status)).position or self._seen
            gone = control.mount.offsets(start, self._seen)
            # A late stop can carry a fast head past half a turn, which is not a move the other way.
            if control.mount.travel.space.endless or abs(gone["pan"]) > 360 - _LONGEST_NUDGE:
                gone["pan"] = wrap_signed(gone["pan"])
            if control.mount.gap(last, self._seen) > STILL:
                has_started, at_rest_from = True, time.monotonic() + pause
            elif now >= at_rest_from or (has_started and abs(gone[motor] - expected) <= NOISE):
                return gone
            await asyncio.sleep(self._timing.moving_poll)
        raise _DivertedError
