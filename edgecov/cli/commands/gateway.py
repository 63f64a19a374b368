"""`edgecov gateway`: serve a site until stopped."""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from edgecov.cli import options
from edgecov.cli.background import BACKGROUND
from edgecov.errors import EdgecovError

if TYPE_CHECKING:
    from edgecov.config import Settings
    from edgecov.gateway import GatewayService

_POLL_SECONDS = 0.1
_SWITCH_SECONDS = 0.001  # the loop waits this long for a busy worker after each system call; Python's is 5 ms
_YOUNG_OBJECTS = 50_000  # before a collection; each pass over a large fleet makes nearly as many

_log = logging.getLogger(__name__)


@options.with_options(options.READING, options.HEIGHT, BACKGROUND, options.LOGIN, options.LOGS)
def gateway(
    context: typer.Context,
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="mqtt://HOST:PORT, mqtts://... or embedded.  [default: mqtt://localhost:1883]"
        ),
    ] = None,
    site: options.SiteName = None,
    map: options.Maps = None,
    budget: options.Budget = None,
    state: options.State = None,
    web: options.Web = None,
    algorithm: options.Algorithm = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The time zone of the regions' hours, such as Europe/Helsinki."),
    ] = None,
    config: options.Config = None,
) -> None:
    """Run the service that aims the cameras of a site.

    It learns of the cameras from their reports over MQTT, plans where each should point, and keeps each one
    on its target. It runs until Ctrl-C or SIGTERM. With `--broker embedded`, it needs no other broker.
    """
    # Until the service runs there is nothing to save.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    from edgecov.cli.start_up import start_up
    from edgecov.gateway.runtime.memory import share_one_heap

    share_one_heap()
    _serve(start_up(config, context.params))


def _serve(settings: Settings) -> None:
    from edgecov.coverage.jit import is_compiling
    from edgecov.gateway import GatewayService
    from edgecov.node.signals import stop_signals
    from edgecov.site.reading import read_map
    from edgecov.transport import EmbeddedBroker

    site_map = read_map(settings.map, **settings.reading_options())
    for warning in site_map.site.warnings:
        _log.warning("%s", warning)
    with contextlib.ExitStack() as stack:
        embedded = stack.enter_context(EmbeddedBroker()) if settings.embedded else None
        service = GatewayService(
            settings, embedded.settings if embedded else settings.broker_settings(), site_map
        )
        if settings.web_address:
            from edgecov.web import WebServer

            print(f"Live map: {stack.enter_context(WebServer(service, settings)).url}", flush=True)
        if embedded:
            print(f"Broker: {embedded.url}", flush=True)
        gc.freeze()  # or each full collection walks all that has been imported
        gc.set_threshold(_YOUNG_OBJECTS)
        sys.setswitchinterval(_SWITCH_SECONDS)
        signalled = stack.enter_context(stop_signals())
        service.start()
        stack.callback(service.stop)
        _watch(service, signalled)
    _log.info("stopped")
    if is_compiling():  # Python would wait for that thread
        os._exit(0)


def _watch(service: GatewayService, signalled: Callable[[], bool]) -> None:
    from edgecov.gateway.runtime import systemd

    systemd.notify("READY=1")
    period, feed_at = systemd.watchdog_period(), 0.0
    while not signalled():
        if service.wait(_POLL_SECONDS):
            raise EdgecovError("the gateway stopped unexpectedly")
        if period and service.turning and time.monotonic() >= feed_at:
            feed_at = time.monotonic() + period / 4
            systemd.notify("WATCHDOG=1")
    systemd.notify("STOPPING=1")
