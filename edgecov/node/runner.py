"""Runs one node for as long as its process lives."""

import asyncio
import logging
import threading
from collections.abc import Callable

from edgecov.node.driver import Driver
from edgecov.node.logic import Node
from edgecov.node.signals import stop_signals
from edgecov.transport import BrokerSettings, make_client

_STOP_POLL_SECONDS = 0.2

_log = logging.getLogger(__name__)


def run_node(node: Node, broker: BrokerSettings, *, stop: threading.Event | None = None) -> None:
    """Keep `node` connected until SIGTERM, Ctrl-C or `stop`, then tell the gateway that it is leaving.

    It waits for a broker that is not up, and reconnects for ever. Unusable certificate files are a
    `ConfigError`. The pan head is only ever called from this thread.
    """
    make_client(broker, node.client_id)  # to fail now if it never could work
    with stop_signals() as signalled:
        asyncio.run(_run(node, broker, lambda: signalled() or (stop is not None and stop.is_set())))


async def _run(node: Node, broker: BrokerSettings, should_stop: Callable[[], bool]) -> None:
    last_problem: str | None = None

    def log_change(problem: str | None) -> None:
        nonlocal last_problem
        if problem is None:
            _log.info("node %s: connected to %s", node.id, broker.url)
        elif problem != last_problem:
            _log.warning("node %s: %s; trying again", node.id, problem)
        last_problem = problem

    driver = Driver(node, broker, log_change)
    running = asyncio.create_task(driver.run())
    while not should_stop():
        await asyncio.wait([running], timeout=_STOP_POLL_SECONDS)
        if running.done():
            running.result()  # it ends only by a fault, which the service manager should see
    driver.link.say_goodbye()
    running.cancel()
