"""Problems of the broker and the machine, which stand in the status for as long as they last."""

import logging
import math
import time
from collections.abc import Sequence

from edgecov.coverage.jit import is_compiling
from edgecov.gateway.core import Gateway
from edgecov.gateway.output.status import COMPILING
from edgecov.gateway.runtime.system_clock import CLOCK_FIXES, UNSET_CLOCK, clock_is_unset
from edgecov.transport.certificates import RENEW, Expiry, expiry_warnings

_CLOCK_GAP = 10.0


class StandingWarnings:
    """Each is also a notice when it begins."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._began = gateway, time.monotonic()
        self._map_version: int | None = None
        self._has_hours = False
        self._clock_checked_at = -math.inf

    def check_access(self, refused: Sequence[str]) -> None:
        topics = ", ".join(topic for topic in refused if topic != self._gateway.misnamed_topics)
        self._set(
            "access", topics and f"the broker refuses the subscription to {topics}: check its access list"
        )

    def check_clock(self, now: float) -> None:
        gateway = self._gateway
        if gateway.map_version != self._map_version:
            self._map_version = gateway.map_version
            self._has_hours = any(region.when for region in gateway.snapshot().site.regions)
        elif now < self._clock_checked_at + _CLOCK_GAP:
            return
        self._clock_checked_at = now
        self._set("clock", f"{UNSET_CLOCK}: {CLOCK_FIXES}" if self._has_hours and clock_is_unset() else None)

    def check_certificates(self, expiries: Sequence[Expiry], wall: float) -> None:
        lines = expiry_warnings(expiries, wall)
        self._set("certificate", f"{', and '.join(lines)}: {RENEW}" if lines else None)

    def check_compiling(self) -> None:
        if self._gateway.warn("kernels", warning := COMPILING if is_compiling(self._began) else None):
            self._gateway.journal.notice(warning or "the solver's kernels are compiled", logging.INFO)

    def packet_limit(self, limit: int | None) -> None:
        effect = (
            "so larger plans come without their targets, and a tour that does not fit is not sent: "
            "read the targets with get-plan, or raise the limit"
        )
        self._set("packets", f"the broker's packet limit is {limit:,} bytes, {effect}" if limit else None)

    def _set(self, subject: str, warning: str | None) -> None:
        if self._gateway.warn(subject, warning) and warning:
            self._gateway.journal.notice(warning)
