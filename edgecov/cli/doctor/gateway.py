"""Checks that a gateway serves the site, on today's map, and repeats its warnings."""

from collections.abc import Iterator
from typing import NamedTuple

from edgecov.cli.doctor.finding import Finding
from edgecov.cli.remote.client import GatewayClient
from edgecov.config import Settings
from edgecov.errors import EdgecovError

_START = (
    "start it: sudo systemctl start edgecov, or edgecov gateway; "
    "if it ends again, see why: journalctl -u edgecov"
)
_RESTART = "restart it, as it reads its map only at the start: sudo systemctl restart edgecov"
_STARTING_SECONDS = 3.0  # doctor is often run right after a start


class Expected(NamedTuple):
    """What the settings' own files say of the gateway."""

    has_run: bool
    knows_map: bool  # the settings are a gateway's and their map is readable, so `map_digest` should match
    map_digest: str | None


def check_gateway(
    settings: Settings, timeout: float, expected: Expected, *, has_status: bool
) -> Iterator[Finding]:
    """Says nothing of one that is well, or that has never been started."""
    if settings.embedded or not (has_status or expected.has_run):
        return
    try:
        with GatewayClient(settings.broker_settings(), settings.site, timeout) as gateway:
            status = gateway.status() if gateway.comes_online(min(timeout, _STARTING_SECONDS)) else None
    except EdgecovError as error:
        yield Finding("gateway", "warning", str(error), _START)
        return
    if status is None or not status.online:
        yield Finding("gateway", "warning", f"no gateway is serving site {settings.site!r}", _START)
        return
    if expected.knows_map and status.map_digest != expected.map_digest:
        detail = "the gateway is running on an older or other map than these settings give"
        yield Finding("gateway", "warning", detail, _RESTART)
    for warning in status.warnings:
        yield Finding("gateway", "warning", warning, "see docs/faults.md#warnings")
