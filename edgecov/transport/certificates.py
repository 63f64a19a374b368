"""When the certificates of a TLS connection expire."""

import base64
import contextlib
import re
import ssl
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from edgecov.files import read_bytes
from edgecov.transport.addresses import AddressKeepingClient
from edgecov.transport.client import client_of_kind
from edgecov.transport.settings import BrokerSettings

RENEW = "renew it; see docs/deploy.md#certificates-that-expire"

_WARNING_SECONDS = 30 * 86_400
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----(.*?)-----END CERTIFICATE-----", re.DOTALL)
_VERSION_TAG = 0xA0


class Expiry(NamedTuple):
    time: float  # Unix seconds
    certificate: str  # which one, in words


def expiry_warnings(expiries: Iterable[Expiry], now: float) -> list[str]:
    """A line for each that has less than 30 days left, the soonest first."""
    return [
        f"{name} {'expires' if now < time else 'expired'} on "
        f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d at %H:%M} UTC"
        for time, name in sorted(expiries)
        if time - now < _WARNING_SECONDS
    ]


def broker_expiries(broker: BrokerSettings) -> list[Expiry]:
    """Of the broker's certificate, its authorities and our own. Raises OSError or ConfigError.

    It shakes hands anew, since a broker may have been given another certificate since we connected.
    """
    with contextlib.closing(client_of_kind(AddressKeepingClient, broker, "")._create_socket()) as stream:
        found = chain_expiries(stream, "the broker")
    if broker.cert_file:
        text = read_bytes(Path(broker.cert_file)).decode("latin-1")
        found.append(Expiry(_not_after(text), f"the client certificate {broker.cert_file}"))
    return found


def chain_expiries(connection: ssl.SSLSocket, peer: str) -> list[Expiry]:
    """Of the peer's certificate, and of the first to expire of the authorities that vouch for it."""
    inner: Any = vars(connection)["_sslobj"]  # the chain is public only from Python 3.13
    own, *authorities = (
        each.public_bytes() for each in inner.get_verified_chain() or inner.get_unverified_chain()
    )
    found = [Expiry(_not_after(own), f"the certificate of {peer}")]
    if authorities:
        found.append(Expiry(_not_after("".join(authorities)), f"the certificate authority of {peer}"))
    return found


def _not_after(pem: str) -> float:
    """The earliest end of the certificates in that text, which OpenSSL has already accepted."""
    ends = []
    for encoded in _PEM.findall(pem):
        (_, certificate), *_ = _elements(base64.b64decode(encoded))
        (_, signed), *_ = _elements(certificate)
        _serial, _algorithm, _issuer, validity, *_ = (
            content for tag, content in _elements(signed) if tag != _VERSION_TAG
        )
        _, (_, end) = _elements(validity)
        century = b"" if len(end) > 13 else b"20" if end < b"50" else b"19"  # RFC 5280, 4.1.2.5
        ends.append(datetime.strptime((century + end).decode(), "%Y%m%d%H%M%S%z").timestamp())
    return min(ends, default=float("inf"))


def _elements(der: bytes) -> Iterator[tuple[int, bytes]]:
    """The tag and content of each. The standard library reads no dates from a file of certificates."""
    while der:
        tag, length, start = der[0], der[1], 2
        if length & 0x80:
            start += length & 0x7F
            length = int.from_bytes(der[2:start])
        yield tag, der[start : start + length]
        der = der[start + length :]
