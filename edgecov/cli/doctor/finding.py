"""What a check has to say."""

from typing import Literal, NamedTuple

from edgecov.files import FIX


class Finding(NamedTuple):
    check: str
    result: Literal["ok", "warning", "failed", "skipped"]
    detail: str
    fix: str | None = None
    bad_input: bool = False  # the fault is in the settings or a map, which makes the exit code 2
    saw_hours: bool = False  # the check came upon a region that has hours
    saw_onvif: bool = False  # or upon a camera for the bridge
    saw_saves: bool = False  # or upon a store that a gateway has written
    map_digest: str | None = None  # of the map that it read


def bad_input(check: str, error: Exception, fix: str) -> Finding:
    """`fix` is for an error that names none of its own."""
    detail, _, own_fix = str(error).partition(FIX)
    return Finding(check, "failed", detail, own_fix or fix, bad_input=True)


def skipped(reason: str, *checks: str) -> list[Finding]:
    return [Finding(check, "skipped", reason) for check in checks]
