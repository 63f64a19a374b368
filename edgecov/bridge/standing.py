"""What keeps the bridge from driving a camera for a while: someone else, or its own failure."""

import math

from edgecov.bridge.timing import BridgeTiming

YIELDING = "it made a move that the bridge did not order"


class Claim:
    """Whoever moves a camera keeps it until it has rested. A sweep at its start earns only a short rest."""

    def __init__(self, timing: BridgeTiming) -> None:
        self.holds = False
        self.wandering = False  # their move is under way
        self.found_moving = False
        self._timing = timing
        self._rest = timing.rest
        self._moved_at = self._starting_until = -math.inf
        self._readings = 0
        self._is_back = False

    def read(self, now: float) -> None:
        self._readings += 1
        if self._is_back:
            self._is_back, self._starting_until = False, now + self._timing.start_up

    def interrupt(self) -> None:
        self.wandering, self._is_back = False, self._readings > 0

    def moved(self, now: float) -> None:
        if not self.holds:
            self.found_moving = self._readings <= 2
            if self.found_moving:
                self._starting_until = now + self._timing.start_up
        if now > self._starting_until and not (self.holds and self.wandering):
            self._rest = self._timing.rest
        elif not self.holds:
            self._rest = min(self._timing.rest, self._timing.after_sweep)
        self.holds, self.wandering, self._moved_at = True, True, now

    def has_rested(self, now: float) -> bool:
        if now < self._moved_at + self._rest:
            return False
        if self.holds:
            self._rest, self._moved_at, self._starting_until = self._timing.rest, -math.inf, -math.inf
        return True


class Failure:
    """Why a camera did not move, and when to try it again."""

    def __init__(self, timing: BridgeTiming) -> None:
        self.reason: str | None = None
        self.test_at = math.inf
        self._timing = timing
        self._failures = self._refusals = 0

    def fail(self, reason: str, now: float) -> None:
        wait = min(self._timing.first_test * 2 ** min(self._failures, 30), self._timing.longest_test)
        self.reason, self.test_at, self._failures = reason, now + wait, self._failures + 1

    def refuse(self, reason: str, now: float) -> None:
        pauses = self._timing.login_pauses
        wait = pauses[min(self._refusals, len(pauses) - 1)]
        self.reason, self.test_at, self._refusals = reason, now + wait, self._refusals + 1

    def succeed(self) -> None:
        """A test that passes does not shorten the wait for the next: only an order that it follows does."""
        self._failures *= self.reason is not None
        self.reason, self._refusals = None, 0
