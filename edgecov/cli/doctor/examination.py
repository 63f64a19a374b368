"""Runs the checks in order, passing over those that an earlier failure makes pointless."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from edgecov.cli.doctor.broker import check_broker
from edgecov.cli.doctor.cameras import check_cameras
from edgecov.cli.doctor.clock import check_clock
from edgecov.cli.doctor.finding import Finding, bad_input, skipped
from edgecov.cli.doctor.gateway import Expected
from edgecov.cli.doctor.kernels import check_kernels
from edgecov.cli.doctor.site import check_maps, check_web
from edgecov.cli.doctor.state import check_state
from edgecov.config import settings_from_flags
from edgecov.errors import InputError


def examine(
    config: Path | None, flags: Mapping[str, object], timeout: float, on_compile: Callable[[], None]
) -> Iterator[Finding]:
    try:
        settings = settings_from_flags(config, flags)
    except InputError as error:
        yield bad_input("configuration", error, "correct that; docs/configuration.md lists the settings")
        yield from skipped("needs the configuration", "maps", "web", "login", "round-trip", "state")
    else:
        source = config or "flags, variables and defaults (no --config)"
        yield Finding("configuration", "ok", f"site {settings.site!r}, from {source}")
        yield (maps := check_maps(settings))
        yield check_web(settings)
        state = check_state(settings)
        knows_map = bool(settings.map or settings.state) and maps.result != "failed"
        yield from check_broker(settings, timeout, Expected(state.saw_saves, knows_map, maps.map_digest))
        yield state
        if maps.saw_hours or state.saw_hours:
            yield check_clock()
        if maps.saw_onvif:
            yield from check_cameras(settings, timeout)
    yield check_kernels(on_compile)
