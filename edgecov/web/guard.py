"""Who may ask: the checks that every request passes, and the headers that every answer carries.

With no token, being on this machine is the credential. Any page in the operator's browser has that too,
so requests from other origins are refused, and so is a foreign name that resolves to loopback.
A token travels only in a header, which a browser never adds by itself, so then any name will do.
"""

import hmac
import ipaddress
import re

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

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


class Guard:
    """ASGI middleware. It sets `scope["trusted"]`, for the few routes that also answer strangers."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token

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
        path = scope["path"]
        if self._token is None and not _names_loopback(headers.get("host", "localhost")):
            return failure(403, "without a token, this gateway answers only to localhost or its address")
        follows_link = path == "/" and headers.get("sec-fetch-dest") == "document"
        if _is_foreign(headers) and not follows_link:
            return failure(403, "requests from other web origins are refused")
        if not (scope["trusted"] or path in ("/", "/healthz") or path.startswith("/static/")):
            return failure(401, "send the gateway's token as 'Authorization: Bearer TOKEN'", CHALLENGE)
        return None


def _names_loopback(host: str) -> bool:
    name = re.sub(r":\d*$", "", host).strip("[]").lower()
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def _is_foreign(headers: Headers) -> bool:
    """Browsers say where a request comes from. Other clients say nothing, and are not foreign."""
    if headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        return True
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
