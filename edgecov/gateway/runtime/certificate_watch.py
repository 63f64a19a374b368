"""Keeps track of when the certificates of the broker connection expire."""

import contextlib
import math
import threading
from collections.abc import Sequence

from edgecov.errors import InputError
from edgecov.transport import BrokerSettings
from edgecov.transport.certificates import Expiry, broker_expiries, expiry_warnings

_GAP = 3600.0
_GAP_WHILE_WARNING = 60.0  # so that the warning ends soon after a renewal


class CertificateWatch:
    """Each check is a handshake on a thread of its own. After one that fails, the last `expiries` stand."""

    def __init__(self, broker: BrokerSettings) -> None:
        self._broker = broker
        self._checked_at = math.inf  # none is due before the first connection
        self.expiries: Sequence[Expiry] = ()

    def check_soon(self) -> None:
        if self._broker.tls:
            self._checked_at = -math.inf

    def tick(self, now: float, wall: float) -> None:
        if now - self._checked_at >= (_GAP_WHILE_WARNING if expiry_warnings(self.expiries, wall) else _GAP):
            self._checked_at = now
            threading.Thread(target=self._check, name="gateway-certificates", daemon=True).start()

    def _check(self) -> None:
        with contextlib.suppress(OSError, InputError):
            self.expiries = broker_expiries(self._broker)
