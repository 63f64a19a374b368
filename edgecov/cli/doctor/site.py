"""Checks the map files and the live map's settings, by the code that a gateway starts with."""

from edgecov.cli.doctor.finding import Finding, bad_input
from edgecov.config import Settings
from edgecov.errors import InputError
from edgecov.gateway.map.digests import map_digest
from edgecov.site.reading import read_map
from edgecov.transport import BrokerSettings

_SHOWN_WARNINGS = 3


def check_maps(settings: Settings) -> Finding:
    if not settings.map:
        return Finding("maps", "ok", "none, so all ground within a camera's range counts")
    try:
        site_map = read_map(settings.map, **settings.reading_options())
    except (InputError, OSError) as error:
        return bad_input("maps", error, "correct the file, or the setting `map`; see docs/site-files.md")
    site = site_map.site
    held = f"regions: {len(site.regions)}, obstacles: {len(site.obstacles)}, cameras: {len(site_map.points)}"
    hours = any(region.when for region in site.regions)
    bridged, digest = bool(site_map.bridged), map_digest(site_map)
    found = Finding("maps", "ok", held, saw_hours=hours, saw_onvif=bridged, map_digest=digest)
    if not site.warnings:
        return found
    detail = "; ".join([held, *site.warnings[:_SHOWN_WARNINGS]])
    return found._replace(
        result="warning", detail=detail, fix="correct the file, unless that is what you meant"
    )


def check_web(settings: Settings) -> Finding:
    """Nothing is started: a running gateway holds the port."""
    if settings.web_address is None:
        return Finding("web", "ok", "the live map is off")
    try:
        from edgecov.gateway import GatewayService
        from edgecov.web import WebServer
    except Exception:  # they load numba, whose faults are for the check of the kernels to explain
        return Finding("web", "skipped", "needs the kernels")
    try:
        WebServer(GatewayService(Settings(), BrokerSettings(), read_map(())), settings)
    except InputError as error:
        return bad_input("web", error, "correct `web` or its token; `openssl rand -hex 16` makes a good one")
    return Finding("web", "ok", f"the live map is set to {settings.web}")
