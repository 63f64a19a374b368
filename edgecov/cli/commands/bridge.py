"""`edgecov bridge`: make a site's ONVIF cameras nodes."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from edgecov.cli import options
from edgecov.errors import InputError

Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FILE...", help="Site files.  [default: the setting `map`]", show_default=False),
]
# The bridge needs no ground, so of the options for reading it takes those about the files themselves.
READING = {
    name: option
    for name, option in options.READING.items()
    if not name.startswith(("terrain", "target", "stops", "revisit"))
}
_STOPS = {
    "stops": Annotated[
        int | None, typer.Option(metavar="N", help="The most stops in a tour, for cameras with no max_stops.")
    ]
}
CAMERA_LOGIN = {
    "onvif_username": options.text_option("NAME", "The user name for cameras with no login of their own."),
    "onvif_password_file": options.path_option("A file with that password. Or set EDGECOV_ONVIF_PASSWORD."),
    "onvif_logins": options.path_option("Cameras' own logins, as lines of id:username:password."),
    "onvif_ca_file": options.path_option("The authority that signed the cameras' certificates."),
}

_log = logging.getLogger(__name__)


@options.with_options(CAMERA_LOGIN, READING, _STOPS, options.LOGIN, options.LOGS)
def bridge(
    context: typer.Context,
    map: Files = None,
    broker: options.Broker = None,
    site: options.SiteName = None,
    config: options.Config = None,
    onvif_rest: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="Seconds to leave a camera alone after a person moves it.  [default: 300]"
        ),
    ] = None,
    poll: Annotated[
        float, options.number("--poll", "S", 0.05, 600, "Seconds between readings of a camera.")
    ] = 2,
    timeout: options.Timeout = 5,
    node_passwords: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A broker login for each camera, as lines of id:password."),
    ] = None,
) -> None:
    """Drive the ONVIF cameras of a site, each as a node. `edgecov onvif` helps to set them up."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    from edgecov.bridge.records import build_records, read_cameras
    from edgecov.bridge.service import Bridge
    from edgecov.bridge.timing import BridgeTiming
    from edgecov.cli.start_up import start_up
    from edgecov.node.signals import stop_signals
    from edgecov.transport.logins import node_logins

    with stop_signals() as signalled:
        settings = start_up(config, context.params)
        shared = settings.broker_settings()
        # In a child, whose memory is given back: the readers' libraries outweigh hundreds of cameras.
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
            cameras = child.submit(read_cameras, settings).result()
        records, unusable = build_records(cameras, settings)
        for warning in (
            *cameras.warnings,
            *(f"camera {name} is left out: {why}" for name, why in unusable.items()),
        ):
            _log.warning("%s", warning)
        if not records:
            files = ", ".join(str(path) for path in settings.map) or "no site file is given"
            raise InputError(f"{files}: no camera has a usable `onvif` address; see docs/onvif.md")
        ids = [record.id for record in records]
        logins = node_logins(shared, node_passwords, ids) if node_passwords else None
        timing = BridgeTiming(rest=settings.onvif_rest, poll=poll, timeout=timeout)
        service = Bridge(records, shared, settings.site, timing, logins)
        _log.info("bridging %d cameras to site %s at %s", len(records), settings.site, shared.url)
        service.run(signalled)
        _log.info("stopped")
