"""Where a camera is, and how to log in to it."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote

import httpx

from edgecov.bridge.onvif import tls
from edgecov.errors import InputError

_DEVICE_SERVICE = "/onvif/device_service"  # fixed by the standard
# The login runs to the last @, so that no part of a password with a / or # in it is taken for the host.
_PARTS = re.compile(
    r"(?:(?P<scheme>\w+)://)?(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?(?P<rest>[^@\s]+)"
)


@dataclass(frozen=True)
class CameraLogin:
    username: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Endpoint:
    """`url` is that of the device service, and holds no login. `tls` is None for plain HTTP."""

    url: httpx.URL
    login: CameraLogin | None = None
    tls: ssl.SSLContext | None = None

    @classmethod
    def parse(
        cls,
        address: str,
        login: CameraLogin | None = None,
        fingerprint: str | None = None,
        ca_file: Path | None = None,
        weak_tls: bool = False,
    ) -> Self:
        """A host will do. Errors never quote `address`, and a login inside it replaces `login`."""
        parts = _PARTS.fullmatch(address.strip())
        url = parts and _web_url(f"{parts['scheme'] or 'http'}://{parts['rest']}")
        # A lone word, such as the "yes" of a column that means something else, is not taken for a host.
        if parts is None or url is None or (not parts["scheme"] and parts["rest"].isalnum()):
            raise InputError(f"onvif must look like http://HOST{_DEVICE_SERVICE}, or the same with https")
        if parts["username"]:
            login = CameraLogin(unquote(parts["username"]), unquote(parts["password"] or ""))
        if url.path == "/":
            url = url.copy_with(path=_DEVICE_SERVICE)
        if url.scheme == "https":
            return cls(
                url,
                login,
                tls.pinned_to(fingerprint, weak_tls) if fingerprint else tls.trusting(ca_file, weak_tls),
            )
        if fingerprint:
            raise InputError("onvif_fingerprint is given, but the address is not https")
        return cls(url, login)

    @property
    def shown(self) -> str:
        """Without the query, where some makers put a password."""
        return str(self.url.copy_with(query=None, fragment=None))

    def service(self, named: str) -> httpx.URL:
        """The path of an address that a reply names, on our own host and port.

        Behind NAT the rest of it is wrong, and no reply may steer a login to another machine.
        """
        try:
            return self.url.copy_with(raw_path=httpx.URL(named).raw_path)
        except (httpx.InvalidURL, ValueError):
            return self.url


def _web_url(address: str) -> httpx.URL | None:
    try:
        url = httpx.URL(address)
        usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 65_536
    except (httpx.InvalidURL, ValueError):
        return None
    return url if usable else None
