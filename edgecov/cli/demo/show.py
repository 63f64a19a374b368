"""Starts the demo's parts, follows the drop, and stops them again."""

import contextlib
import dataclasses
import gc
import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping

import typer

from edgecov.camera.pose import StopsById
from edgecov.camera.tours import of_tours
from edgecov.cli.demo.display import DemoResult, ProgressDisplay, say, show_result
from edgecov.cli.demo.standing import Patience, Standing
from edgecov.cli.notices import announce_compiling
from edgecov.cli.simulation import stage
from edgecov.config import Settings
from edgecov.coverage import evaluate
from edgecov.coverage.analysis.rounds import tour_figures
from edgecov.errors import EdgecovError
from edgecov.gateway import GatewayService
from edgecov.node.signals import stop_signals
from edgecov.site.model import Site
from edgecov.solvers import warm_up
from edgecov.transport import EmbeddedBroker
from firmware_sim import Simulator

_POLL_SECONDS = 0.1
_PATIENCE_SECONDS = 60.0  # on top of the time for a few plans
_PLANS_AWAITED = 3
_INTERRUPTED = 130

_log = logging.getLogger(__name__)


def run_demo(settings: Settings, flags: Mapping[str, object], *, once: bool, as_json: bool) -> None:
    site_map, devices = stage(settings, flags)
    truth = dataclasses.replace(site_map.site, cameras=[device.camera for device in devices])
    # Simulated nodes must never end up in a real site's state.
    own = {"state": None, "camera_height": None, "max_nodes": max(settings.max_nodes, len(devices))}
    settings = settings.model_copy(update=own)
    warm_up(announce_compiling, site=truth)
    _favour_the_solver()
    with contextlib.ExitStack() as stack:
        signalled = stack.enter_context(stop_signals())
        broker = stack.enter_context(EmbeddedBroker())
        simulator = Simulator(devices, broker.settings)
        service = GatewayService(settings, broker.settings, site_map)
        stack.callback(simulator.stop)  # after the gateway, which would take it for a disaster
        stack.callback(service.stop)
        service.start()
        if settings.web_address:
            from edgecov.web import WebServer

            web = stack.enter_context(WebServer(service, settings, knock_out=simulator.knock_out))
            say(f"Live map: {web.url}", aside=as_json)
        say(f"Broker: {broker.url}", aside=as_json)
        simulator.start()

        watch = _watch(simulator, service, signalled)
        began = time.monotonic()
        standing = _follow_drop(watch, Patience(_PATIENCE_SECONDS + _PLANS_AWAITED * settings.budget))
        if standing is None:
            raise typer.Exit(_INTERRUPTED if once else 0)
        show_result(_result(truth, simulator, standing, time.monotonic() - began), as_json=as_json)
        if not standing.settled:
            problem = (
                f"not every node holds a target: {standing.reason or 'the fleet stopped making progress'}"
            )
            if once:
                raise EdgecovError(problem)
            _log.warning("%s", problem)
        if not once:
            hint = "Knock out nodes on the map, and the rest close the gap. " if settings.web_address else ""
            say(f"{hint}Press Ctrl-C to stop.", aside=as_json)
            _follow_changes(watch, truth, simulator, as_json=as_json)


def _favour_the_solver() -> None:
    """The broker and the nodes share this interpreter, and with a large fleet would eat the time budget."""
    sys.setswitchinterval(0.0005)  # the solver waits this long for the interpreter after every kernel
    gc.freeze()  # or each full collection walks all of numba's objects
    gc.set_threshold(50_000)  # and thousands of new connections set off dozens of them


def _watch(
    simulator: Simulator, service: GatewayService, signalled: Callable[[], bool]
) -> Iterator[Standing]:
    """The standing, again and again, until a signal comes."""
    while not signalled():
        simulator.check()
        yield Standing.of(simulator, service.snapshot())
        if service.wait(_POLL_SECONDS):
            raise EdgecovError("the gateway stopped unexpectedly")


def _follow_drop(watch: Iterator[Standing], patience: Patience) -> Standing | None:
    """None if it was interrupted."""
    with ProgressDisplay() as display:
        for standing in watch:
            display.update(standing)
            if standing.settled or standing.held_still or patience.has_run_out(standing, time.monotonic()):
                return standing
    return None


def _follow_changes(watch: Iterator[Standing], truth: Site, simulator: Simulator, *, as_json: bool) -> None:
    shown = simulator.stops()
    for standing in watch:
        if standing.settled and (poses := simulator.stops()) != shown:
            turned = sum(pose != shown.get(node_id) for node_id, pose in poses.items())
            coverage, figures = _measured(truth, poses)
            seen = ", ".join(filter(None, [f"coverage {coverage:.1%}", of_tours(figures)]))
            say(f"{standing.alive} nodes alive, {turned} turned: {seen}", aside=as_json)
            shown = poses


def _result(truth: Site, simulator: Simulator, standing: Standing, seconds: float) -> DemoResult:
    landed = {camera.id: camera.azimuth for camera in truth.cameras if camera.azimuth is not None}
    after, figures = _measured(truth, simulator.stops())
    return DemoResult(
        len(truth.cameras), standing.confirmed, evaluate(truth, landed), after, seconds, figures
    )


def _measured(truth: Site, stops: StopsById) -> tuple[float, dict[str, float]]:
    coverage, powered = evaluate(truth, stops), [camera for camera in truth.cameras if camera.id in stops]
    return coverage, tour_figures(dataclasses.replace(truth, cameras=powered), stops, None, coverage)
