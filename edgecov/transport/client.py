"""A paho client, set up from `BrokerSettings`."""

import functools
import ssl
from pathlib import Path
from typing import NoReturn, TypeVar

from paho.mqtt.client import Client, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion

from edgecov.errors import ConfigError
from edgecov.files import read_bytes
from edgecov.transport.addresses import AddressKeepingClient
from edgecov.transport.settings import BrokerSettings

Kind = TypeVar("Kind", bound=AddressKeepingClient)


def make_client(settings: BrokerSettings, client_id: str) -> Client:
    """An MQTT 3.1.1 client with a clean session, version 2 callbacks, and its address, login and TLS set.

    It is not connected yet: call `reconnect()`, or `loop_start()`. Unusable certificates are a `ConfigError`.
    """
    return client_of_kind(AddressKeepingClient, settings, client_id)


def client_of_kind(kind: type[Kind], settings: BrokerSettings, client_id: str) -> Kind:
    client = kind(CallbackAPIVersion.VERSION2, client_id, clean_session=True, protocol=MQTTv311)
    if settings.username:
        client.username_pw_set(settings.username, settings.current_password())
    if settings.tls:
        files = (settings.ca_file, settings.cert_file, settings.key_file)
        client.tls_set_context(_tls_context(*files, settings.tls_insecure, tuple(map(_changed_at, files))))
    client.connect_async(settings.host, settings.port, settings.keepalive)
    return client


def _changed_at(path: Path | None) -> int | None:
    if path is None:
        return None
    read_bytes(Path(path), 1, kind=ConfigError)  # OpenSSL would not say which file it cannot read
    return Path(path).stat().st_mtime_ns


@functools.lru_cache(maxsize=4)
def _tls_context(
    ca_file: Path | None, cert_file: Path | None, key_file: Path | None, insecure: bool, _versions: object
) -> ssl.SSLContext:
    """Cached until a file changes, because a context is slow to load and a simulator has many clients."""

    def refuse_passphrase() -> NoReturn:  # OpenSSL would otherwise wait at a prompt
        raise ConfigError(f"the key {key_file or cert_file} needs a passphrase; store it without one")

    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise ConfigError(f"ca_file {ca_file}: {_fault(error, 'it is not a PEM certificate')}") from None
    if insecure:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, refuse_passphrase)
        except OSError as error:
            fault = _fault(error, "they are not a PEM certificate and its key")
            raise ConfigError(f"cert_file {cert_file} and key_file {key_file}: {fault}") from None
    return context


def _fault(error: OSError, if_readable: str) -> str:
    return if_readable if isinstance(error, ssl.SSLError) else str(error.strerror)
