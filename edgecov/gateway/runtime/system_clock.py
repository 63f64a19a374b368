"""Whether this machine's time of day can be trusted, as regions' hours need."""

import contextlib
import ctypes
import sys
import time
from pathlib import Path

UNSET_CLOCK = "this machine's clock is not synchronised, so regions' hours may start at the wrong time"
CLOCK_FIXES = "give it a time server, GPS time or a clock with a battery; see docs/deploy.md#the-clock"

_HARDWARE_CLOCK = Path("/sys/class/rtc/rtc0")
_MAX_ERROR = 3  # its place in `struct timex`, counted in longs
_UNSYNCHRONISED = 16_000_000  # microseconds: where the kernel's estimate starts, and stops growing
_AGREEMENT = 60.0


def clock_is_unset() -> bool:
    """False where the system will not say, as in a sandbox or off Linux."""
    error = _kernel_error()
    return error is not None and error >= _UNSYNCHRONISED and not _hardware_agrees()


def _kernel_error() -> int | None:
    if sys.platform != "linux":
        return None
    timex = (ctypes.c_long * 64)()  # its mode is 0, which only reads
    return None if ctypes.CDLL(None).adjtimex(timex) < 0 else int(timex[_MAX_ERROR])


def _hardware_agrees() -> bool:
    """A clock that lost its power starts from long ago, and the system then goes on from its last time."""
    with contextlib.suppress(OSError, ValueError):
        return abs(int((_HARDWARE_CLOCK / "since_epoch").read_text()) - time.time()) < _AGREEMENT
    return False
