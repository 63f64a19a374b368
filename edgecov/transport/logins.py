"""Files of logins, one on a line; and a login for each node, as a broker with per-user topic rules wants."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

from edgecov.errors import ConfigError
from edgecov.files import as_text, read_bytes
from edgecov.transport.settings import BrokerSettings, FilePassword


def read_login_lines(path: Path, what: str, form: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number, and its parts as in `form`. The last may hold colons. Errors quote no line."""
    try:
        lines = as_text(read_bytes(path, what=f"the {what} in", kind=ConfigError)).split("\n")
    except UnicodeDecodeError:
        raise ConfigError(f"{path} is not UTF-8 text") from None
    colons = form.count(":")
    for number, line in enumerate(lines, start=1):
        if line.strip() and not line.startswith("#"):
            *names, password = line.split(":", colons)
            if len(names) < colons or not password or "\0" in line:
                raise ConfigError(f"{path}, line {number}: expected {form}")
            yield number, [*names, password]


def node_logins(broker: BrokerSettings, path: Path, node_ids: Sequence[str]) -> dict[str, BrokerSettings]:
    """Each node logs in under its id, with its password from a file of `id:password` lines."""
    passwords = _node_passwords(path)
    if lacking := [node_id for node_id in node_ids if node_id not in passwords]:
        raise ConfigError(f"{path} has no password for {len(lacking)} of the nodes, such as {lacking[0]!r}")

    def password_of(node_id: str) -> FilePassword:
        return FilePassword.of(lambda: _node_passwords(path).get(node_id) or passwords[node_id])

    return {each: dataclasses.replace(broker, username=each, password=password_of(each)) for each in node_ids}


def _node_passwords(path: Path) -> dict[str, str]:
    version = None
    with contextlib.suppress(OSError):  # reading it will say what is wrong
        found = path.stat()
        version = found.st_ino, found.st_size, found.st_ctime_ns
    return _read_node_passwords(path, version)


@functools.lru_cache(maxsize=1)
def _read_node_passwords(path: Path, _version: object) -> dict[str, str]:
    """Cached until the file changes, because thousands of nodes ask at each connection."""
    passwords = {}
    for number, (node_id, password) in read_login_lines(path, "node passwords", "id:password"):
        if password.startswith(("$6$", "$7$", "$argon2")):
            raise ConfigError(f"{path}, line {number}: this is the broker's hash, not the password")
        passwords[node_id] = password
    return passwords
