"""Where a broker is and how to log in to it."""

import contextlib
import functools
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import NamedTuple, Self
from urllib.parse import unquote

from edgecov.errors import ConfigError
from edgecov.files import why_unreadable

DEFAULT_URL = "mqtt://localhost:1883"

_USES_TLS = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_URL = re.compile(
    r"(?:(?P<scheme>[a-zA-Z]+)://)?"
    r"(?:(?P<username>[^:]*)(?::(?P<password>.*))?@)?"  # to the last @, so a password needs no escapes
    r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+(?:%\w+)?)\]|(?P<host>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?))"
    r"(?::(?P<port>[0-9]{1,5}))?/?"
)
_MAX_SECRET_BYTES = 65_535  # the most that MQTT can carry


class Address(NamedTuple):
    host: str
    port: int
    tls: bool

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def split_url(url: str) -> tuple[Address, str | None, str | None]:
    """The address, user name and password in a URL. Errors never quote it, as it may hold a password."""
    parts = _URL.fullmatch(url.strip())
    tls = _USES_TLS.get((parts["scheme"] or "mqtt").lower()) if parts else None
    if parts is None or tls is None:
        raise ConfigError("the broker's URL must look like mqtt://HOST:1883 or mqtts://HOST:8883")
    port = int(parts["port"] or (8883 if tls else 1883))
    if not 0 < port < 65_536:
        raise ConfigError("the broker's port must be from 1 to 65535")
    username, password = (unquote(parts[name]) if parts[name] else None for name in ("username", "password"))
    return Address(parts["ipv6"] or parts["host"], port, tls), username, password


def read_secret(path: Path, what: str = "password") -> str:
    """The first line of a file that holds a password or a token."""
    try:
        with path.open(encoding="utf-8-sig") as file:
            secret = file.readline(_MAX_SECRET_BYTES).rstrip("\r\n")
    except OSError as error:
        raise ConfigError(f"cannot read the {what} file {path}: {why_unreadable(path, error)}") from None
    except UnicodeDecodeError:
        raise ConfigError(f"the {what} file {path} is not UTF-8 text") from None
    if not secret:
        raise ConfigError(f"the {what} file {path} is empty")
    return secret


class FilePassword(str):
    """A password as its file held it at the start. `read` gives what the file holds now."""

    read: Callable[[], str]

    @classmethod
    def of(cls, read: Callable[[], str]) -> Self:
        password = cls(read())
        password.read = read
        return password


def _fits_mqtt(text: str) -> bool:
    try:
        return len(text.encode()) <= _MAX_SECRET_BYTES
    except UnicodeEncodeError:
        return False


@dataclass(frozen=True)
class BrokerSettings:
    """Once built, `url` is safe to log: a login inside it has moved to `username` and `password`.

    `password` is read from `password_file` unless it is given. With no `ca_file`, an mqtts:// broker
    is verified against the system's authorities; `tls_insecure` turns verification off.
    """

    url: str = DEFAULT_URL
    _: KW_ONLY
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    tls_insecure: bool = False
    keepalive: int = 30
    host: str = field(init=False, repr=False)
    port: int = field(init=False, repr=False)
    tls: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        address, username, password = split_url(self.url)
        username, password = username or self.username, password or self.password
        if password is None and self.password_file is not None:
            password = FilePassword.of(functools.partial(read_secret, Path(self.password_file)))
        derived = {**address._asdict(), "url": address.url, "username": username, "password": password}
        for name, value in derived.items():
            object.__setattr__(self, name, value)
        for name, text in (("username", username), ("password", password)):
            if text and not _fits_mqtt(text):
                raise ConfigError(f"the {name} is too long, or is not UTF-8 text")
        if password is not None and not username:
            raise ConfigError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ConfigError("key_file needs cert_file")
        if not self.tls and (self.ca_file or self.cert_file):
            raise ConfigError(f"certificates are set, but {self.url} is not encrypted; use mqtts://")

    def current_password(self) -> str | None:
        """For a new connection. A file is read again; if that fails, its first password stands."""
        if isinstance(self.password, FilePassword):
            with contextlib.suppress(ConfigError):
                return self.password.read()
        return self.password
