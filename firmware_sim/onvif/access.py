"""A simulated camera's check of logins: HTTP digest, and WS-UsernameToken."""

import base64
import hashlib
import math
import secrets
import time
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from urllib.request import parse_http_list, parse_keqv_list
from xml.etree.ElementTree import Element

from firmware_sim.onvif.quirks import Quirk

USERNAME, PASSWORD = "operator", "simulated-camera"

_REALM = "edgecov simulator"
_SKEW = timedelta(seconds=10)  # as strict as the strictest maker
_TRIES_BEFORE_LOCK = 3
_LOCK_SECONDS = 30 * 60


class Access:
    """`bad_logins` counts requests with a wrong login. One with none is only asked for it.

    While `refuses` is set, so is a right one.
    """

    def __init__(self, quirks: Collection[Quirk]) -> None:
        self.username, self.password = USERNAME, PASSWORD
        self.clock_error = timedelta(days=-9000 if Quirk.WRONG_CLOCK in quirks else 0)
        self.nonce = secrets.token_hex(16)
        self.bad_logins, self.refuses = 0, False
        self._quirks = quirks
        self._locked_until = -math.inf
        self._used_tokens: dict[str, datetime] = {}

    @property
    def now(self) -> datetime:
        return datetime.now(UTC) + self.clock_error

    @property
    def shown_time(self) -> datetime:
        return self.now + timedelta(hours=5.5 * (Quirk.LOCAL_TIME in self._quirks))

    @property
    def challenge(self) -> str | None:
        if not {Quirk.TOKEN_ONLY, Quirk.LOCAL_TIME, Quirk.REFUSES_WITH_500}.isdisjoint(self._quirks):
            return None
        digest = f'Digest realm="{_REALM}", qop="auth", nonce="{self.nonce}", algorithm='
        others = f'Basic realm="{_REALM}", {digest}SHA-512-256, ' * (Quirk.SEVERAL_CHALLENGES in self._quirks)
        return f"{others}{digest}MD5"

    def admits(self, path: str, authorization: str, token: Element | None) -> bool:
        if authorization.startswith("Digest ") and Quirk.TOKEN_ONLY not in self._quirks:
            given = parse_keqv_list(parse_http_list(authorization.removeprefix("Digest ")))
            if given.get("nonce") != self.nonce:
                return False  # only stale
            right = self._digest_is_right(path, given)
        elif token is not None:
            right = Quirk.DIGEST_ONLY not in self._quirks and self._token_is_right(token)
        else:
            return False
        right &= not self.refuses
        self.bad_logins += not right
        if not right and Quirk.LOCKS_ACCOUNT in self._quirks and self.bad_logins >= _TRIES_BEFORE_LOCK:
            self._locked_until = time.monotonic() + _LOCK_SECONDS
        return right and time.monotonic() >= self._locked_until

    def _digest_is_right(self, path: str, given: dict[str, str]) -> bool:
        def md5(*parts: str) -> str:
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        counted = (given.get(name, "") for name in ("nonce", "nc", "cnonce", "qop"))
        return given.get("response") == md5(
            md5(self.username, _REALM, self.password), *counted, md5("POST", path)
        )

    def _token_is_right(self, token: Element) -> bool:
        name, digest, nonce, created = (
            token.findtext(f"{{*}}{part}", "") for part in ("Username", "Password", "Nonce", "Created")
        )
        now = self.now
        self._used_tokens = {used: at for used, at in self._used_tokens.items() if abs(now - at) <= 2 * _SKEW}
        try:
            fresh = abs(datetime.fromisoformat(created) - now) <= _SKEW and nonce not in self._used_tokens
            expected = hashlib.sha1(base64.b64decode(nonce) + (created + self.password).encode()).digest()
        except (ValueError, TypeError):
            return False
        self._used_tokens[nonce] = now
        return fresh and name == self.username and digest == base64.b64encode(expected).decode()
