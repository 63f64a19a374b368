"""Waits between attempts to connect."""

import random


class Backoff:
    """Waits that double from `first` to `longest` seconds.

    Each is cut at random by up to half, so that a fleet which lost its broker does not return in step.
    """

    def __init__(self, first: float = 0.5, longest: float = 10.0, rng: random.Random | None = None) -> None:
        self._first = self._ceiling = first
        self._longest = longest
        self._uniform = rng.uniform if rng else random.uniform

    def next_delay(self) -> float:
        delay = self._ceiling * self._uniform(0.5, 1.0)
        self._ceiling = min(2 * self._ceiling, self._longest)
        return delay

    def reset(self) -> None:
        self._ceiling = self._first
