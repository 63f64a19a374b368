"""The two ways to log in to a camera, and its clock, which one of them needs."""

import base64
import hashlib
import re
import secrets
import time
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from urllib.request import parse_http_list
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from edgecov.bridge.onvif.endpoint import CameraLogin
from edgecov.bridge.onvif.reply import text

_WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401"
_ALGORITHMS = re.compile(r"(MD5|SHA|SHA-256|SHA-512)(-sess)?", re.IGNORECASE)  # httpx's
_ITEM = re.compile(
    r"(?:(?P<scheme>[\w-]+)(?:\s+(?!=)|$))?(?:(?P<name>[\w-]+)\s*=\s*(?P<value>.*))?", re.DOTALL
)
_CLOCK_JUMP = timedelta(seconds=3)  # less is the rounding of two readings, and cannot explain a refusal
_ZONE_STEP, _FARTHEST_ZONE, _DRIFT = timedelta(minutes=15), timedelta(hours=14), timedelta(minutes=2)


def challenges(headers: list[str]) -> list[tuple[str, dict[str, str]]]:
    """Each scheme with its parameters, in the order offered. One header may hold several."""
    found: list[tuple[str, dict[str, str]]] = []
    for item in (item for header in headers for item in parse_http_list(header)):
        if parts := _ITEM.fullmatch(item):
            if parts["scheme"]:
                found.append((parts["scheme"].title(), {}))
            if parts["name"] and found:
                found[-1][1][parts["name"].lower()] = parts["value"].strip('"')
    return found


def usable_digest(headers: list[str]) -> str | None:
    """The first challenge that can be met, as a header of its own (RFC 7616, 3.7)."""
    for scheme, given in challenges(headers):
        if (
            scheme == "Digest"
            and {"realm", "nonce"} <= given.keys()
            and _ALGORITHMS.fullmatch(given.get("algorithm", "MD5"))
            and "auth" in re.split(r"[,\s]+", given.get("qop", "auth"))
        ):
            given |= {"qop": "auth"} if "qop" in given else {}
            return "Digest " + ", ".join(f'{name}="{value}"' for name, value in given.items())
    return None


def username_token(login: CameraLogin, now: datetime) -> str:
    nonce, created = secrets.token_bytes(16), now.strftime("%Y-%m-%dT%H:%M:%SZ")
    digest = hashlib.sha1(nonce + created.encode() + login.password.encode()).digest()
    return (
        f'<s:Header><wsse:Security s:mustUnderstand="1" xmlns:wsse="{_WSS}-wss-wssecurity-secext-1.0.xsd" '
        f'xmlns:wsu="{_WSS}-wss-wssecurity-utility-1.0.xsd"><wsse:UsernameToken>'
        f"<wsse:Username>{escape(login.username)}</wsse:Username>"
        f'<wsse:Password Type="{_WSS}-wss-username-token-profile-1.0#PasswordDigest">'
        f"{base64.b64encode(digest).decode()}</wsse:Password>"
        f'<wsse:Nonce EncodingType="{_WSS}-wss-soap-message-security-1.0#Base64Binary">'
        f"{base64.b64encode(nonce).decode()}</wsse:Nonce>"
        f"<wsu:Created>{created}</wsu:Created></wsse:UsernameToken></wsse:Security></s:Header>"
    )


class CameraClock:
    """Counted from its last reading, so that a step of our own clock changes nothing."""

    def __init__(self) -> None:
        self._reading, self._read_at = datetime.now(UTC), time.monotonic()

    @property
    def now(self) -> datetime:
        return self._reading + timedelta(seconds=time.monotonic() - self._read_at)

    @property
    def zone(self) -> timedelta:
        """Its lead, if that could be a time zone: some cameras give their local time as UTC."""
        lead = self.now - datetime.now(UTC)
        zone = round(lead / _ZONE_STEP) * _ZONE_STEP
        return zone if abs(zone) <= _FARTHEST_ZONE and abs(lead - zone) <= _DRIFT else timedelta()

    def read(self, body: Element | None, date: str) -> bool:
        """From its answer to GetSystemDateAndTime. True if it is not what we took it to be."""
        expected = self.now
        self._reading, self._read_at = _time_in(body, date) or datetime.now(UTC), time.monotonic()
        return abs(self.now - expected) > _CLOCK_JUMP


def _time_in(body: Element | None, date: str) -> datetime | None:
    """A camera that wants a login even for its clock still shows it in HTTP's Date."""
    utc = None if body is None else body.find(".//UTCDateTime")
    try:
        if utc is None:
            reading = parsedate_to_datetime(date).astimezone(UTC)
        else:
            year, month, day, hour, minute, second = (
                int(text(utc, f".//{part}")) for part in ("Year", "Month", "Day", "Hour", "Minute", "Second")
            )
            reading = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    return reading if reading.year < datetime.max.year else None  # which leaves room to count on
