"""`edgecov simulate`: a fleet of simulated nodes on a broker."""

from __future__ import annotations

import logging
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgecov.cli import options
from edgecov.cli import simulation_options as sim

if TYPE_CHECKING:
    from firmware_sim import Simulator

_POLL_SECONDS = 0.1
_SUMMARY_SECONDS = 2.0

_log = logging.getLogger(__name__)


@options.with_options(options.READING, sim.HARDWARE, sim.FAULTS, options.LOGIN, options.LOGS)
def simulate(
    context: typer.Context,
    broker: options.Broker = None,
    site: options.SiteName = None,
    nodes: sim.Nodes = None,
    seed: sim.Seed = None,
    map: options.Maps = None,
    side: sim.Side = None,
    id_prefix: sim.IdPrefix = None,
    mixed_types: sim.MixedTypes = None,
    ptz: sim.Ptz = None,
    config: options.Config = None,
    node_passwords: sim.NodePasswords = None,
    list_ids: Annotated[
        bool, typer.Option("--list-ids", help="Print the nodes' ids and exit, so that you can issue logins.")
    ] = False,
) -> None:
    """Run simulated camera nodes against a broker.

    Start a gateway on the same broker to aim them. The faults are all off by default. A SHARE is a number
    from 0 to 1, so `--loss 0.3` loses 30% of the messages.
    """
    from edgecov.cli.simulation import stage
    from edgecov.cli.start_up import start_up
    from edgecov.node.signals import stop_signals
    from edgecov.transport.logins import node_logins
    from firmware_sim import Simulator

    flags = {**context.params, "id_prefix": id_prefix and id_prefix.replace("{host}", socket.gethostname())}
    with stop_signals() as signalled:
        settings = start_up(config, flags)
        _, devices = stage(settings, flags)
        ids = [device.id for device in devices]
        if list_ids:
            print(*ids, sep="\n")
            return
        shared = settings.broker_settings()
        logins = node_logins(shared, Path(node_passwords), ids) if node_passwords else None
        with Simulator(devices, shared, logins) as simulator:
            _log.info(
                "dropping %d nodes on site %s, with the broker at %s", len(ids), settings.site, shared.url
            )
            _watch(simulator, signalled)
        _log.info("stopped")


def _watch(simulator: Simulator, signalled: Callable[[], bool]) -> None:
    """Log the fleet's state whenever it has changed."""
    devices = simulator.devices.values()
    logged, quiet_until = None, time.monotonic() + _SUMMARY_SECONDS
    while not signalled():
        simulator.check()
        time.sleep(_POLL_SECONDS)
        if time.monotonic() < quiet_until:
            continue
        quiet_until = time.monotonic() + _SUMMARY_SECONDS
        counts = {
            "connected": simulator.connected,
            "on a target": sum(device.node.seq is not None for device in devices),
            "dead": sum(device.is_dead for device in devices),
            "turns": sum(device.servo.turns for device in devices),
        }
        if counts != logged:
            logged = counts
            _log.info("%d nodes: %s", len(devices), ", ".join(f"{n} {what}" for what, n in counts.items()))
