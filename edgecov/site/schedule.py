"""The hours of the day in which a region counts."""

import re
from dataclasses import dataclass
from datetime import datetime, time
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from edgecov.errors import InputError

_DAY = 24 * 60
_PERIOD = re.compile(r"\s*(\d{1,2})[:.](\d\d)\s*[-–—]\s*(\d{1,2})[:.](\d\d)\s*")


@dataclass(frozen=True, slots=True)
class Schedule:
    """Daily periods in minutes since midnight, each with its start and without its end."""

    periods: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "08:00-18:00", "22:00-06:00" or several joined by commas. Equal ends mean all day."""
        periods = []
        for part in re.split("[,;]", text):
            match = _PERIOD.fullmatch(part)
            clock = [(int(match[i]), int(match[i + 1])) for i in (1, 3)] if match else []
            if not clock or any(minute > 59 or hour * 60 + minute > _DAY for hour, minute in clock):
                raise InputError(f"when {text[:60]!r} is not a period of the day such as '08:00-18:00'")
            start, end = ((hour * 60 + minute) % _DAY for hour, minute in clock)
            periods.append((start, end))
        return cls(tuple(periods))

    def holds(self, moment: time) -> bool:
        minute = moment.hour * 60 + moment.minute
        return any((minute - start) % _DAY < ((end - start) % _DAY or _DAY) for start, end in self.periods)


def zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"time zone {name[:60]!r} is unknown; use a name such as 'Europe/Helsinki'"
        ) from None


def wall_time(at: datetime | time | None, timezone: str | None) -> time:
    """What a clock on the site shows at `at` (None: now). A value with no zone is site time already."""
    if isinstance(at, time):
        return at
    if at is not None and at.tzinfo is None:
        return at.time()
    return (at or datetime.now().astimezone()).astimezone(zone(timezone) if timezone else None).time()
