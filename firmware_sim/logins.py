"""A login for each node, as a broker with per-user topic rules wants."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from edgecov.errors import ConfigError
from edgecov.transport import BrokerSettings


def node_logins(broker: BrokerSettings, path: Path, node_ids: Sequence[str]) -> dict[str, BrokerSettings]:
    """Each node logs in under its id, with its password from a file of `id:password` lines."""
    passwords = _read_passwords(path)
    if lacking := [node_id for node_id in node_ids if node_id not in passwords]:
        raise ConfigError(f"{path} has no password for {len(lacking)} of the nodes, such as {lacking[0]!r}")
    return {
        node_id: dataclasses.replace(broker, username=node_id, password=passwords[node_id])
        for node_id in node_ids
    }


def _read_passwords(path: Path) -> dict[str, str]:
    try:
        lines = path.read_text(encoding="utf-8-sig").split("\n")
    except OSError as error:
        raise ConfigError(f"cannot read the node passwords in {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ConfigError(f"{path} is not UTF-8 text") from None
    passwords = {}
    for number, line in enumerate(lines, start=1):
        if line.strip() and not line.startswith("#"):
            node_id, _, password = line.partition(":")
            if not password:
                raise ConfigError(f"{path}, line {number}: expected id:password")
            if password.startswith(("$6$", "$7$", "$argon2")):
                raise ConfigError(f"{path}, line {number}: this is the broker's hash, not the password")
            passwords[node_id] = password
    return passwords
