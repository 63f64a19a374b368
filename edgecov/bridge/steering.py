"""Steering a camera to a position by relative or continuous moves, one motor at a time.

Neither kind of move has a unit that cameras agree on. So each nudge is measured, and sizes the next.
"""

import asyncio
import contextlib
import math
import time
from typing import NamedTuple

from edgecov.angles import clamp, wrap_signed
from edgecov.bridge.control import TEST_DEGREES, Control
from edgecov.bridge.move import LONGEST, NEAR, NOISE, STILL
from edgecov.bridge.onvif.errors import NoAnswerError
from edgecov.bridge.onvif.ptz import Ptz
from edgecov.bridge.onvif.spaces import MOTORS, Motor, Position, Way
from edgecov.bridge.timing import BridgeTiming

_CLOSE = 0.3  # degrees
_LONGEST_NUDGE = 90.0  # degrees, so that a whole turn is never in doubt
_MOST_NUDGES, _MOST_IDLE, _MOST_OVERSHOOTS = 25, 3, 3
_SPEEDS = (1.0, 0.3, 0.1)  # shares of the fastest
_SHORT_PULSE, _LONGEST_PULSE = 0.3, 2.0  # seconds
_SURPRISE = {"RelativeMove": 0.3, "ContinuousMove": 0.6}  # the share by which a nudge may miss


class _Rate(NamedTuple):
    """Degrees to a whole relative move, or to a second. It is negative for a motor that runs backward."""

    degrees: float
    is_sure: bool


class _DivertedError(Exception):
    """The camera did what no nudge explains."""


class Steering:
    """It keeps what it has learnt of one camera."""

    def __init__(self, control: Control, timing: BridgeTiming) -> None:
        self._control = control
        self._timing = timing
        self._rates: dict[tuple[Way, Motor], dict[float, _Rate]] = {}  # by speed
        self._too_slow: set[tuple[Motor, float]] = set()
        self._latency = 0.0

    async def steer(self, ptz: Ptz, goal: Position) -> Position:
        """Where it should now be: `goal`, but for motors that came as near as they could."""
        with contextlib.suppress(_DivertedError):
            for motor in MOTORS:
                if await self._steer_motor(ptz, motor, goal):
                    goal = goal._replace(**{motor: getattr(self._seen, motor)})
        return goal

    @property
    def _seen(self) -> Position:
        assert self._control.seen is not None
        return self._control.seen

    async def _steer_motor(self, ptz: Ptz, motor: Motor, goal: Position) -> bool:
        """False if it did not get there, and not for want of finer steps."""
        control, rates = self._control, self._rates.setdefault((self._control.way, motor), {})
        left = control.mount.offsets(self._seen, goal)[motor]
        idle, overshoots, unseen = 0, 0, 0.0
        for _ in range(_MOST_NUDGES):
            if abs(left) <= _CLOSE or overshoots >= _MOST_OVERSHOOTS or control.has_order:
                return True
            speed, amount = self._next(motor, rates, left, idle)
            if not amount:
                return True
            if abs(moved := await self._nudge(ptz, motor, rates, speed, amount)) > STILL:
                idle, overshoots, left = 0, overshoots + (abs(moved) > abs(left)), left - moved
                continue
            idle, unseen = idle + 1, unseen + amount
            if rates and abs(left) <= NOISE:
                return True
            if idle == _MOST_IDLE and rates and speed not in rates and speed < max(rates):
                self._too_slow.add((motor, speed))
                idle = 0
            elif idle == _MOST_IDLE:
                if not rates:  # it may have moved all the same
                    await self._send(ptz, motor, speed, -unseen)
                break
        return False

    def _next(self, motor: Motor, rates: dict[float, _Rate], left: float, idle: int) -> tuple[float, float]:
        """A speed, and a share or seconds with their sign. That is 0 if no nudge is fine enough."""
        left, is_relative = clamp(left, -_LONGEST_NUDGE, _LONGEST_NUDGE), self._control.way == "RelativeMove"
        if not rates:  # to and fro, since it may be at an end stop
            first = TEST_DEGREES / 360 if is_relative else _SHORT_PULSE
            return 1.0 if is_relative else _SPEEDS[1], math.copysign(first, left) * (-2) ** idle
        if is_relative:
            return 1.0, clamp(left / rates[1.0].degrees * 2**idle, -1, 1)
        for speed in (each for each in _SPEEDS if (motor, each) not in self._too_slow):
            known = min(rates, key=lambda each: abs(each - speed))
            # At most this, whether speeds are in proportion or all alike.
            chosen, seconds = speed, left / (rates[known].degrees * max(1.0, speed / known)) * 2**idle
            if abs(seconds) >= max(_SHORT_PULSE, 2 * self._latency):
                break
        if chosen in rates and 2 * abs(seconds) < self._latency:
            return chosen, 0.0
        return chosen, clamp(seconds, -_LONGEST_PULSE, _LONGEST_PULSE)

    async def _send(self, ptz: Ptz, motor: Motor, speed: float, amount: float) -> tuple[float, float]:
        """The amount that was really given, and by how much that may be out."""
        with contextlib.suppress(NoAnswerError):  # the next reading tells whether it was carried out
            if self._control.way == "RelativeMove":
                await ptz.shift(motor, amount)
                return amount, 0.0
            least, most = await ptz.pulse(motor, math.copysign(speed, amount), abs(amount))
            self._latency = (most - least) / 2
            return math.copysign(least + self._latency, amount), self._latency
        return amount, math.inf

    async def _nudge(
        self, ptz: Ptz, motor: Motor, rates: dict[float, _Rate], speed: float, amount: float
    ) -> float:
        """The degrees that it moved."""
        start, rate = self._seen, rates.get(speed)
        amount, doubt = await self._send(ptz, motor, speed, amount)
        expected = rate.degrees * amount if rate else math.inf
        others = await self._come_to_rest(ptz, motor, start, expected)
        moved, sense = others.pop(motor), next(iter(rates.values()), _Rate(0, False)).degrees * amount
        if max(map(abs, others.values())) > NEAR or (moved * sense < 0 and abs(moved) > NEAR):
            raise _DivertedError
        if rate and rate.is_sure and abs(moved) > STILL:
            allowed = NEAR + _SURPRISE[self._control.way] * abs(expected) + abs(rate.degrees) * doubt
            if abs(moved - expected) > allowed:
                raise _DivertedError
        if abs(moved) > (NOISE if rate else STILL) and moved * sense >= 0 and doubt < math.inf:
            rates[speed] = _Rate(moved / amount, abs(moved) > 2 * NEAR and doubt < abs(amount) / 4)
        return moved

    async def _come_to_rest(
        self, ptz: Ptz, motor: Motor, start: Position, expected: float
    ) -> dict[Motor, float]:
        """How far each motor has gone. A pause may be only a position that is seldom brought up to date."""
        control, stall = self._control, self._timing.stall
        began = active_at = time.monotonic()
        while (now := time.monotonic()) < began + LONGEST * stall:
            last, control.seen = self._seen, (await ptz.status()).position or self._seen
            gone = control.mount.offsets(start, self._seen)
            gone["pan"] = wrap_signed(gone["pan"])
            if control.mount.gap(last, self._seen) > STILL:
                active_at = now
            elif now - active_at >= stall / 3 or (active_at > began and abs(gone[motor] - expected) <= NOISE):
                return gone
            await asyncio.sleep(self._timing.moving_poll)
        raise _DivertedError
