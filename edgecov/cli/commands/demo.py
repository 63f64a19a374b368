"""`edgecov demo`: a broker, a gateway, the live map and simulated nodes, in one process."""

import signal
from typing import Annotated

import typer

from edgecov.cli import options
from edgecov.cli import simulation_options as sim
from edgecov.cli.background import BACKGROUND


@options.with_options(
    options.READING, {name: sim.HARDWARE[name] for name in ("range", "fov", "dwell")}, BACKGROUND
)
def demo(
    context: typer.Context,
    nodes: sim.Nodes = None,
    seed: sim.Seed = None,
    budget: options.Budget = None,
    once: Annotated[bool, typer.Option("--once", help="Exit when every node holds its target.")] = False,
    as_json: options.AsJson = False,
    map: options.Maps = None,
    side: sim.Side = None,
    mixed_types: sim.MixedTypes = None,
    ptz: sim.Ptz = None,
    algorithm: options.Algorithm = None,
    web: options.Web = None,
    config: options.Config = None,
    log_level: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="Use info to see the gateway's log.  [default: warning]"),
    ] = None,
) -> None:
    """Watch a gateway aim simulated cameras, with no setup.

    It runs a broker, a gateway, the live map and the simulated cameras in one process.
    """
    # Until the services run there is nothing to stop, and compiling cannot be interrupted gently.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from edgecov.cli.demo.show import run_demo
    from edgecov.cli.start_up import start_up

    settings = start_up(config, context.params, default_log_level="warning")
    run_demo(settings, context.params, once=once, as_json=as_json)
