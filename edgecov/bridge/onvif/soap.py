"""SOAP calls to one address, one at a time, logged in whichever way it asks for.

Cameras lock an account after a few bad logins, so none is sent until the camera asks, and then by HTTP
digest if it offers that. WS-UsernameToken is tried once if it does not, or if digest has never worked.
"""

import asyncio
import contextlib
import math
import re
import time
from collections import deque
from collections.abc import Sequence
from datetime import timedelta
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

import httpx

from edgecov.bridge.onvif.endpoint import CameraLogin, Endpoint
from edgecov.bridge.onvif.errors import LoginError, NoAnswerError, ReplyError
from edgecov.bridge.onvif.http import HttpConnection
from edgecov.bridge.onvif.login import CameraClock, challenges, usable_digest, username_token
from edgecov.bridge.onvif.reply import quotable, soap_body, text

DEVICE = "http://www.onvif.org/ver10/device/wsdl"
IDENTIFY = "GetDeviceInformation"

_REFUSAL = re.compile(r"(not ?|un)authori[sz]ed|authenticat|InvalidSecurity", re.IGNORECASE)
_NO_MATTER_OF_LOGIN = re.compile(
    r"Not ?(Supported|Implemented)|No(PTZ)?Profile|NoToken|InvalidPosition", re.IGNORECASE
)
_MAX_UNPROVEN = 3  # logins sent before one has worked; a camera may refuse by silence, or by any fault
_UNAVAILABLE = (502, 503, 504)  # from a camera that is starting, or from a proxy before a dead one


class OnvifService(NamedTuple):
    namespace: str
    url: httpx.URL


class _Answer(NamedTuple):
    response: httpx.Response
    body: Element | None

    @property
    def fault(self) -> str | None:
        if self.body is None or (fault := self.body.find("Fault")) is None:
            return None
        codes = [code.text or "" for code in (*fault.iter("Value"), *fault.iter("faultcode"))]
        reason = text(fault, "Reason/Text") or text(fault, "faultstring")
        return quotable(f"{codes[-1].rpartition(':')[2] if codes else 'fault'}: {reason}").rstrip(": ")

    @property
    def refused(self) -> bool:
        fault = None if self.body is None else self.body.find("Fault")
        words = "" if fault is None else " ".join(fault.itertext())
        return self.response.status_code in (401, 403) or bool(_REFUSAL.search(words))

    @property
    def succeeded(self) -> bool:
        return self.response.is_success and not self.fault

    @property
    def may_want_login(self) -> bool:
        return self.response.status_code in (400, 500) and not _NO_MATTER_OF_LOGIN.search(self.fault or "")


class _Call(NamedTuple):
    service: OnvifService
    operation: str
    arguments: str = ""
    once: bool = False


class SoapClient:
    """`scheme` is how the camera last took the login; None while it has asked for none.

    After a refusal, nothing is sent for each of `pauses` in turn. A login that never worked gets the last.
    """

    def __init__(self, endpoint: Endpoint, timeout: float, pauses: Sequence[float] = (math.inf,)) -> None:
        self.endpoint = endpoint
        self.device = OnvifService(DEVICE, endpoint.url)
        self.clock = CameraClock()
        self.scheme: Literal["HTTP digest", "WS-UsernameToken"] | None = None
        self._http = HttpConnection(endpoint, timeout)
        self._turn = asyncio.Lock()
        self._digest = _digest(endpoint.login)
        self._tells_time = False  # to a call with no login
        self._shows_local_time = False  # as UTC, while it checks tokens against true time
        self._bare_refusals: set[tuple[object, ...]] = set()  # errors that were found to ask for a login
        self._unproven = 0
        self._guessed_at: deque[float] = deque(maxlen=_MAX_UNPROVEN)
        self._pauses, self._refusals = pauses, 0
        self._refused, self._refusal, self._paused_until = "", "", -math.inf

    async def aclose(self) -> None:
        await self._http.close()

    @property
    def connections(self) -> int:
        return self._http.connector.opened

    @property
    def pause_left(self) -> float:
        return max(0.0, self._paused_until - time.monotonic())

    async def read_clock(self) -> None:
        """With no login, which needs the clock."""
        async with self._turn:
            await self._read_clock()

    async def call(
        self,
        service: OnvifService,
        operation: str,
        arguments: str = "",
        *,
        once: bool = False,
        optional: bool = False,
    ) -> Element:
        """The reply's body. `arguments` is XML in the service's namespace, where `tt` is ONVIF's schema.

        With `once`, it must not be done twice. If it is `optional`, a good login may lack the right to it.
        """
        async with self._turn:
            if self.pause_left:
                raise LoginError(self._refusal)
            try:
                answer = await self._post_logged_in(_Call(service, operation, arguments, once))
            except LoginError as error:
                if not optional:
                    self._pause(operation, error)
                raise
        if operation == self._refused:  # success at another proves nothing, as some need no login
            self._refusals = 0
        status = answer.response.status_code
        if answer.fault:
            raise ReplyError(f"it answered {operation} with {answer.fault}")
        if not answer.response.is_success:
            kind = NoAnswerError if status in _UNAVAILABLE else ReplyError
            doubt = ", and may be refusing the login" if answer.may_want_login and not self.scheme else ""
            path = f" for {quotable(service.url.path)}" if status == httpx.codes.NOT_FOUND else ""
            raise kind(f"it answered {operation} with HTTP status {status}{path}{doubt}")
        if answer.body is None:
            raise ReplyError(f"its answer to {operation} is not SOAP")
        return answer.body

    def _pause(self, operation: str, error: LoginError) -> None:
        is_last = not self.scheme or self._refusals == len(self._pauses) - 1
        self._paused_until = time.monotonic() + self._pauses[-1 if is_last else self._refusals]
        self._refused, self._refusal, self._digest = operation, str(error), _digest(self.endpoint.login)
        self._refusals += 1
        if is_last:
            self.scheme, self._unproven, self._refusals = None, 0, 0

    async def _read_clock(self) -> bool:
        answer = await self._post(_Call(self.device, "GetSystemDateAndTime"), httpx.Auth())
        if answer.succeeded and not self._tells_time:  # it has started, so its earlier errors prove nothing
            self._guessed_at.clear()
        self._tells_time = answer.succeeded
        return self.clock.read(answer.body, answer.response.headers.get("date", ""))

    async def _post_logged_in(self, call: _Call) -> _Answer:
        login, unmet = self.endpoint.login, ""
        if self.scheme != "WS-UsernameToken":
            answer = await self._post(call, self._digest)
            if not answer.refused:
                if "authorization" in answer.response.request.headers:
                    self.scheme = "HTTP digest"
                return await self._guess(call, login, answer) if login and not self.scheme else answer
            unmet = _unmet(answer.response.headers.get_list("www-authenticate"))
        if login is None:
            raise LoginError(
                "it wants a login, and none is set: give EDGECOV_ONVIF_USERNAME and EDGECOV_ONVIF_PASSWORD"
            )
        for attempt in range(0 if self.scheme == "HTTP digest" else 2):
            self._count_login()
            answer = await self._post_token(call, login)
            if not (answer.refused or self._likeness(call.operation, answer) in self._bare_refusals):
                return answer
            if attempt or not await self._may_pass_next():
                break
        self._shows_local_time &= self.scheme is not None
        raise LoginError(f"it refused the login of {login.username!r} for {call.operation}{unmet}")

    async def _may_pass_next(self) -> bool:
        """Whether anything suggests that a second token would."""
        if await self._read_clock() or self.scheme:
            return not self._refusals
        self._shows_local_time = bool(self.clock.zone)
        return self._shows_local_time

    def _likeness(self, operation: str, answer: _Answer) -> tuple[object, ...]:
        """One that is starting may give the same error as for a bad login, but then also for its clock."""
        return operation, answer.response.status_code, answer.fault, self._tells_time

    async def _guess(self, call: _Call, login: CameraLogin, answer: _Answer) -> _Answer:
        """Some ask for a login by any error. One that is starting gives those too, so it earns no pause."""
        for is_local in (False, True) if self.clock.zone else (False,):
            recent = [at for at in self._guessed_at if time.monotonic() - at < self._pauses[-1]]
            if not answer.may_want_login or len(recent) == _MAX_UNPROVEN:
                break
            self._guessed_at.append(time.monotonic())
            self._shows_local_time = is_local
            if (second := await self._post_token(call, login)).succeeded:
                # Only for the calls that begin each contact: at another, it may be a fault like any other.
                self._bare_refusals = {self._likeness(each, answer) for each in (call.operation, IDENTIFY)}
                return second
            self._shows_local_time = False
        return answer

    async def _post_token(self, call: _Call, login: CameraLogin) -> _Answer:
        now = self.clock.now - (self.clock.zone if self._shows_local_time else timedelta())
        answer = await self._post(call, httpx.Auth(), username_token(login, now))
        if answer.succeeded:
            self.scheme = "WS-UsernameToken"
        return answer

    def _count_login(self) -> None:
        self._unproven += self.scheme is None
        if self.scheme is None and self._unproven > _MAX_UNPROVEN:
            raise LoginError(f"it took none of {_MAX_UNPROVEN} logins, and may be refusing them")

    async def _post(self, call: _Call, auth: httpx.Auth, header: str = "") -> _Answer:
        service, operation, arguments, once = call
        action = f'"{service.namespace}/{operation}"'
        envelope = (
            '<?xml version="1.0" encoding="UTF-8"?>'
            '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" '
            f'xmlns:tt="http://www.onvif.org/ver10/schema">{header}<s:Body>'
            f'<{operation} xmlns="{service.namespace}">{arguments}</{operation}></s:Body></s:Envelope>'
        )
        headers = {
            "Content-Type": f"application/soap+xml; charset=utf-8; action={action}",
            "SOAPAction": action,
        }
        flow = auth.auth_flow(httpx.Request("POST", service.url, headers=headers, content=envelope))
        request = next(flow)
        while True:
            if "authorization" in request.headers:
                self._count_login()
            response, content = await self._http.send(request, once=once)
            if challenge := not response.is_success and usable_digest(
                response.headers.get_list("www-authenticate")
            ):
                response.status_code, response.headers["www-authenticate"] = 401, challenge
                # The flow's end; or a challenge that httpx cannot meet after all, which stands as a refusal.
                with contextlib.suppress(StopIteration, httpx.ProtocolError, KeyError, ValueError):
                    request = flow.send(response)
                    continue
            return _Answer(response, soap_body(content))


def _digest(login: CameraLogin | None) -> httpx.Auth:
    return httpx.DigestAuth(login.username, login.password) if login else httpx.Auth()


def _unmet(headers: list[str]) -> str:
    if usable_digest(headers) or not (offered := challenges(headers)):
        return ""
    names = (f"{scheme} {given.get('algorithm', '')}" for scheme, given in offered)
    listed = quotable(", ".join(map(str.strip, names)))
    return f"; it offers only {listed}, so turn on MD5 or SHA-256 digest"
