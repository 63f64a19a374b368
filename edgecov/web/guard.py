"""Who may ask: the checks that every request passes, and the headers that every answer carries.

With no token, being on this machine is the credential. Any page in the operator's browser has that too,
so requests from other origins are refused, and so is a foreign name that resolves to loopback.
A token travels only in a header, which a browser never adds by itself, so then any name will do.
"""

import hmac
import ipaddress
import logging
import re
import time

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.web.answers import failure

CHALLENGE = {"WWW-Authenticate": 'Bearer realm="edgecov"'}

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "worker-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SAFETY_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"private, no-cache"),
]
_PORT = r":\d*$"
_SHOWN = 100  # characters of a header
_SEE = "behind a proxy, see docs/deploy.md#behind-nginx"

_log = logging.getLogger(__name__)


class Guard:
    """ASGI middleware. It sets `scope["trusted"]`, for the few routes that also answer strangers."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token
        self._logged, self._log_limit = ("", 0.0), TokenBucket(10, 1 / 60)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_SAFETY_HEADERS]
            await send(message)

        headers = Headers(scope=scope)
        scope["trusted"] = self._has_token(headers)
        await (self._refusal(scope, headers) or self._app)(scope, receive, send_safely)

    def _has_token(self, headers: Headers) -> bool:
        if self._token is None:
            return True
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(
            offered.strip().encode(), self._token.encode()
        )

    def _refusal(self, scope: Scope, headers: Headers) -> Response | None:
        path, host = scope["path"], headers.get("host", "localhost")
        if self._token is None and not _names_loopback(host):
            self._log(f"it names the host {host[:_SHOWN]!r}, and that needs a token; {_SEE}")
            return failure(403, "without a token, this gateway answers only to localhost or its address")
        follows_link = path == "/" and headers.get("sec-fetch-dest") == "document"
        if self._is_foreign(headers) and not follows_link:
            origin = headers.get("origin", "another site")[:_SHOWN]
            self._log(f"a page from {origin!r} sent it to the host {host[:_SHOWN]!r}; {_SEE}")
            return failure(403, "requests from other web origins are refused")
        if not (scope["trusted"] or path in ("/", "/healthz") or path.startswith("/static/")):
            if "authorization" in headers:  # every browser asks once with none
                self._log("its Authorization header does not hold the token")
            return failure(401, "send the gateway's token as 'Authorization: Bearer TOKEN'", CHALLENGE)
        return None

    def _is_foreign(self, headers: Headers) -> bool:
        """Browsers say where a request comes from. Other clients say nothing, and are not foreign."""
        site = headers.get("sec-fetch-site", "none")  # sent only over https, or to localhost
        if site != "none" or "origin" not in headers:
            return site not in ("same-origin", "none")
        origin, host = headers["origin"].partition("://")[2].lower(), headers.get("host", "").lower()
        # A proxy may drop the port from Host. A page on another port cannot send the token, so that is safe.
        return origin != host and not (self._token and re.sub(_PORT, "", origin) == host)

    def _log(self, cause: str) -> None:
        """A repeat waits for a minute, and a stranger cannot fill the log."""
        now = time.monotonic()
        if (cause != self._logged[0] or now > self._logged[1] + 60) and self._log_limit.take(now):
            self._logged = cause, now
            _log.warning("the live map refused a request: %s", cause)


def _names_loopback(host: str) -> bool:
    name = re.sub(_PORT, "", host).strip("[]").lower()
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"
