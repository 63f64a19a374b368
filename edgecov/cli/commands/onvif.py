"""`edgecov onvif`: set cameras up for the bridge, or try it with none."""

from __future__ import annotations

import json
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgecov.cli import options
from edgecov.cli.commands.bridge import CAMERA_LOGIN, READING, Files
from edgecov.errors import InputError

if TYPE_CHECKING:
    from edgecov.bridge.records import CameraRecord

Address = Annotated[
    str, typer.Argument(metavar="ADDRESS", help="HOST, HOST:PORT, or the URL of its device service.")
]
CameraId = Annotated[
    str, typer.Option("--id", metavar="ID", help="The camera's id in its record and in --onvif-logins.")
]
Fingerprint = Annotated[
    str | None, typer.Option(metavar="SHA256", help="Trust the one certificate that has this fingerprint.")
]
Profile = Annotated[
    str | None,
    typer.Option(metavar="TOKEN", help="Which camera behind a recorder: a profile's token or name."),
]
WeakTls = Annotated[bool, typer.Option("--weak-tls", help="Allow old ciphers, such as RSA key exchange.")]
Cameras = Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="How many cameras to simulate.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The random seed for their places and headings.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Set ONVIF cameras up for the bridge, or simulate some.")
    for command in (probe, calibrate, ids, demo, simulate):
        group.command()(command)
    app.add_typer(group, name="onvif")


def _record(context: typer.Context) -> CameraRecord:
    from edgecov.bridge.onvif.endpoint import Endpoint
    from edgecov.bridge.records import CameraLogins, CameraRecord
    from edgecov.cli.start_up import start_up

    given = context.params
    settings = start_up(given["config"] and Path(given["config"]), given)
    login = CameraLogins(settings).of(given["camera_id"])
    endpoint = Endpoint.parse(
        given["address"], login, given["fingerprint"], settings.onvif_ca_file, given["weak_tls"]
    )
    return CameraRecord(given["camera_id"], endpoint, profile=given["profile"])


@options.with_options(CAMERA_LOGIN)
def probe(
    context: typer.Context,
    address: Address,
    camera_id: CameraId = "camera",
    profile: Profile = None,
    fingerprint: Fingerprint = None,
    weak_tls: WeakTls = False,
    move: Annotated[
        bool, typer.Option(help="Test it with a small pan. If that fails, recall its first two presets.")
    ] = True,
    timeout: options.Timeout = 5,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what a camera can do, and test that it moves.

    It exits with 1 if the bridge cannot drive the camera.
    """
    import asyncio

    from edgecov.bridge.probe import examine_cameras
    from edgecov.bridge.timing import BridgeTiming

    record = _record(context)
    [found] = asyncio.run(examine_cameras([record], BridgeTiming(timeout=timeout), move=move))
    facts = {"address": record.endpoint.shown, **found.facts}
    reason = str(found.error) if found.error else found.fault
    if as_json:
        named = {name.replace(" ", "_"): fact.replace("\n", ", ") for name, fact in facts.items()}
        print(json.dumps({"ok": reason is None, "reason": reason, **named}))
    else:
        verdict = "the bridge can drive it" if move else "no fault found; no move was tried"
        facts["result"] = f"the bridge cannot drive it: {reason}" if reason else verdict
        for name, fact in facts.items():
            print(f"{name:<12}", fact.replace("\n", "\n" + " " * 13))
    if reason:
        raise typer.Exit(1)


@options.with_options(CAMERA_LOGIN)
def calibrate(
    context: typer.Context,
    address: Address,
    at: Annotated[str, typer.Option(metavar="LAT,LON", help="Where the camera stands.")],
    local: Annotated[bool, typer.Option("--local", help="Positions are X,Y in metres.")] = False,
    camera_id: CameraId = "camera",
    profile: Profile = None,
    fingerprint: Fingerprint = None,
    weak_tls: WeakTls = False,
    tilt: Annotated[
        bool, typer.Option("--tilt", help="Calibrate tilt too, from three more landmarks.")
    ] = False,
    presets: Annotated[
        bool, typer.Option("--presets", help="Calibrate its presets, and not its pan.")
    ] = False,
    tolerance: Annotated[
        float,
        options.number("--tolerance", "DEG", 0.1, 15, "How far the third landmark may be from the fit."),
    ] = 3,
    timeout: options.Timeout = 5,
    config: options.Config = None,
) -> None:
    """Find where a camera points, and print its record.

    Centre three landmarks in the camera's own viewer, and type where each is. With --presets, the command
    recalls each preset and asks what is in the middle of the picture.
    """
    from edgecov.cli.onvif.landmarks import Dialogue, Place

    if tilt and presets:
        raise InputError("--presets asks for each preset's tilt, so leave out --tilt")
    place = Place.parse(at, local=local)
    dialogue = Dialogue(_record(context), place, tolerance, timeout)
    for find in [dialogue.find_presets] if presets else [dialogue.find_pan, dialogue.find_tilt][: 1 + tilt]:
        find()
    trust = {"onvif_fingerprint": fingerprint, "onvif_weak_tls": weak_tls}
    properties = {
        "id": camera_id,
        **{name: value for name, value in trust.items() if value},
        **dialogue.properties,
    }
    print("Add the camera's range and fov to this record:", file=sys.stderr)
    geometry = {"type": "Point", "coordinates": [place.east, place.north]}
    print(json.dumps({"type": "Feature", "geometry": geometry, "properties": properties}))


@options.with_options(READING)
def ids(context: typer.Context, map: Files = None, config: options.Config = None) -> None:
    """List the ids of a site's ONVIF cameras.

    Use them to make a broker login for each camera.
    """
    from edgecov.bridge.records import read_cameras
    from edgecov.cli.logs import printable
    from edgecov.cli.start_up import start_up

    for name in read_cameras(start_up(config, context.params)).points:
        print(printable(name))


def demo(
    context: typer.Context,
    cameras: Cameras = 24,
    seed: Seed = 0,
    once: Annotated[bool, typer.Option("--once", help="Exit after the last step.")] = False,
    budget: options.Budget = None,
    web: options.Web = None,
    as_json: options.AsJson = False,
) -> None:
    """Try the bridge with no hardware.

    It runs simulated cameras, the bridge, a broker and a gateway in one process.
    """
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # compiling cannot be interrupted gently
    from edgecov.cli.onvif.demo import run_onvif_demo
    from edgecov.cli.start_up import start_up

    settings = start_up(None, context.params, default_log_level="warning")
    run_onvif_demo(settings, cameras, seed, once=once, as_json=as_json)


def simulate(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The GeoJSON site file to write, or overwrite.")],
    cameras: Cameras = 24,
    seed: Seed = 0,
    quirk: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Give every camera this quirk, or `none`. May be repeated.  [default: a mix]"
        ),
    ] = None,
) -> None:
    """Serve simulated cameras, and write their site file.

    They run on this machine until you press Ctrl-C. docs/onvif.md lists the quirks.
    """
    import time

    from edgecov.node.signals import stop_signals
    from firmware_sim.onvif import PASSWORD, USERNAME, CameraServer, Quirk, mixed_cameras, write_site

    quirks = [Quirk.named(name) for name in quirk if name != "none"] if quirk else None
    with stop_signals() as signalled, CameraServer(mixed_cameras(cameras, seed, quirks)) as server:
        write_site(out, server)
        print(f"{cameras} cameras are in {out}. Their login is {USERNAME}, with {PASSWORD}.")
        print(f"The first is at {server.url(next(iter(server.cameras)))}", flush=True)
        while not signalled():
            time.sleep(0.1)
