"""Verifying a camera's certificate, against an authority or by its fingerprint."""

import contextlib
import functools
import hashlib
import re
import socket
import ssl
import warnings
from pathlib import Path

from edgecov.errors import ConfigError, InputError
from edgecov.files import why_unreadable
from edgecov.transport.certificates import Expiry, chain_expiries

_LEGACY_SERVER_CONNECT = 0x4  # OpenSSL's option, which Python names from 3.12


def fingerprint_of(certificate: bytes) -> str:
    """SHA-256 of a DER certificate, as openssl and browsers show it."""
    return hashlib.sha256(certificate).digest().hex(":").upper()


@functools.cache
def trusting(ca_file: Path | None, weak: bool = False) -> ssl.SSLContext:
    """Shared by all cameras, since the system's authorities take megabytes."""
    try:
        return _allowing(ssl.create_default_context(cafile=ca_file), weak)
    except OSError as error:
        fault = "it is not a PEM certificate"
        if ca_file and not isinstance(error, ssl.SSLError):
            fault = why_unreadable(ca_file, error)
        raise ConfigError(f"onvif_ca_file {ca_file}: {fault}") from None


@functools.cache
def pinned_to(fingerprint: str, weak: bool = False) -> ssl.SSLContext:
    """Accepts that one certificate, whatever its names and dates, which are seldom right on a camera."""
    digits = re.sub(r"^SHA-?256( FINGERPRINT)?[=:/]|[\s:-]", "", fingerprint.strip().upper())
    if not re.fullmatch(r"[0-9A-F]{64}", digits):
        raise InputError("onvif_fingerprint must be the certificate's SHA-256, which has 64 hex digits")

    class PinnedConnection(ssl.SSLObject):
        def do_handshake(self) -> None:
            super().do_handshake()
            shown = fingerprint_of(self.getpeercert(binary_form=True) or b"")
            if shown.replace(":", "") != digits:
                error = ssl.SSLCertVerificationError()
                error.verify_message = f"its fingerprint is {shown}, not the one given"
                raise error

    context = _unverified(weak)
    context.sslobject_class = PinnedConnection
    return context


def shown_fingerprint(host: str, port: int, timeout: float, weak: bool) -> str | None:
    """Of whatever certificate it shows; None if the handshake fails. Nothing else is sent."""
    with contextlib.suppress(OSError), _shake_hands(host, port, timeout, _unverified(weak)) as secured:
        return fingerprint_of(secured.getpeercert(binary_form=True) or b"")
    return None


def shown_expiries(
    host: str, port: int, timeout: float, context: ssl.SSLContext, camera: str
) -> list[Expiry]:
    """Empty if the handshake fails, or the certificate is pinned, since its dates then do not count."""
    if context.verify_mode != ssl.CERT_NONE:
        with contextlib.suppress(OSError), _shake_hands(host, port, timeout, context) as secured:
            return chain_expiries(secured, f"camera {camera}")
    return []


def _shake_hands(host: str, port: int, timeout: float, context: ssl.SSLContext) -> ssl.SSLSocket:
    with socket.create_connection((host, port), timeout) as plain:
        return context.wrap_socket(plain, server_hostname=host)


def _unverified(weak: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return _allowing(context, weak)


def _allowing(context: ssl.SSLContext, weak: bool) -> ssl.SSLContext:
    """`weak` adds what old cameras need: RSA key exchange, short keys, and TLS 1.0."""
    if weak:
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        context.options |= _LEGACY_SERVER_CONNECT
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            context.minimum_version = ssl.TLSVersion.TLSv1
    return context
