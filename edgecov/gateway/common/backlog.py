"""The changes that wait for a plan, and when they have settled enough to get one."""

import math
from dataclasses import dataclass, field

from edgecov.coverage.running import Spot
from edgecov.gateway.timing import Clock, Timing

_MAX_SPOTS = 2000  # past this, finding the cameras near them costs more than planning for all


@dataclass(slots=True)
class Needs:
    """`spots` are where the changes are; None is everywhere."""

    causes: set[str] = field(default_factory=set)
    spots: list[Spot] | None = field(default_factory=list)
    budget: float | None = None
    fresh: bool = False

    def add(self, other: "Needs") -> None:
        self.causes |= other.causes
        if self.spots is None or other.spots is None or len(self.spots) + len(other.spots) > _MAX_SPOTS:
            self.spots = None
        else:
            self.spots += other.spots
        self.budget = max(self.budget or 0, other.budget or 0) or None
        self.fresh |= other.fresh


class Backlog:
    def __init__(self, clock: Clock, timing: Timing) -> None:
        self._clock = clock
        self._timing = timing
        self._needs = Needs()
        self._quiet_at = -math.inf
        self._overdue_at = math.inf

    def __bool__(self) -> bool:
        return bool(self._needs.causes)

    @property
    def due(self) -> bool:
        """After a quiet spell, or after a longer wait, so that a steady trickle cannot starve planning."""
        return bool(self) and self._clock.now >= min(self._quiet_at, self._overdue_at)

    def note(self, cause: str, *spots: Spot) -> None:
        """A change in the fleet, which others may follow. With no spots it concerns the whole site."""
        self.add(Needs({cause}, list(spots) or None), self._timing.settle)

    def note_edit(self, cause: str, *spots: Spot) -> None:
        self.add(Needs({cause}, list(spots) or None), self._timing.edit_settle)

    def add(self, needs: Needs, quiet: float) -> None:
        now = self._clock.now
        self._needs.add(needs)
        self._quiet_at = max(self._quiet_at, now + quiet)
        self._overdue_at = min(self._overdue_at, now + self._timing.longest_settle)

    def joined_by(self, needs: Needs) -> Needs:
        """What would wait if those were added."""
        needs.add(self._needs)
        return needs

    def take(self) -> Needs:
        needs, self._needs = self._needs, Needs()
        self._overdue_at = math.inf
        return needs
