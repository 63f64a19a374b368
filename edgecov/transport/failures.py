"""Plain words for the three ways in which connecting fails."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

from edgecov.transport.settings import BrokerSettings

_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized")
# OpenSSL's codes for what only VERIFY_X509_STRICT refuses, such as an authority with no key usage.
_STRICT_REFUSALS = range(80, 95)


def explain_refusal(settings: BrokerSettings, reason: ReasonCode) -> str:
    """For a reason code with `is_failure`, as `on_connect` receives it."""
    if str(reason) not in _LOGIN_REFUSALS:
        return f"the broker at {settings.url} refused the connection: {str(reason).lower()}"
    if settings.username:
        fix = f"check the password of user {settings.username!r}"
    else:
        fix = "it is not open to anonymous clients, so give a username and password"
    return f"the broker at {settings.url} refused the login (not authorized): {fix}"


def explain_hangup(settings: BrokerSettings) -> str:
    """For a connection that ends before `on_connect`. TLS 1.3 refuses a client certificate in this way."""
    if not settings.tls:
        cause = "if that port expects TLS, use mqtts://"
    elif settings.cert_file:
        cause = f"it may have refused the client certificate {settings.cert_file}"
    else:
        cause = "it may require a client certificate (cert_file and key_file)"
    return f"the broker at {settings.url} closed the connection before the login: {cause}"


def explain_error(settings: BrokerSettings, error: BaseException) -> str:
    """For an exception from `connect()` or `reconnect()`."""
    broker = f"the broker at {settings.url}"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the certificate of {broker} is not trusted ({error.verify_message}): {_trust_fix(error)}"
    if isinstance(error, ssl.SSLError) and any(
        alert in str(error) for alert in ("CERTIFICATE", "UNKNOWN_CA", "HANDSHAKE_FAILURE")
    ):
        return f"{broker} refused the client certificate, or requires one: check cert_file and key_file"
    if settings.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
        return f"the TLS handshake with {broker} failed: if that port is not encrypted, use mqtt://"
    if isinstance(error, socket.gaierror):
        return f"cannot reach {broker}: the name {settings.host!r} is not known"
    if isinstance(error, ConnectionRefusedError):
        return (
            f"cannot reach {broker}: nothing listens on that port; start the broker, or correct its address"
        )
    if isinstance(error, TimeoutError):
        return f"cannot reach {broker}: it does not answer"
    return f"cannot reach {broker}: {getattr(error, 'strerror', None) or error}"


def _trust_fix(error: ssl.SSLCertVerificationError) -> str:
    if "mismatch" in error.verify_message:
        return "connect by a name that the certificate holds"
    if "expired" in error.verify_message or "not yet valid" in error.verify_message:
        return "check this machine's clock and the certificate's dates"
    if error.verify_code in _STRICT_REFUSALS:
        return (
            "ca_file is right, but Python 3.13 and later verify strictly; issue the certificates again, the "
            "authority with keyUsage and critical basicConstraints, and both with key identifiers "
            "(see docs/brokers.md#certificates)"
        )
    return "set ca_file to the authority that signed it"
