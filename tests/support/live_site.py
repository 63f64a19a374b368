"""A gateway process on a stock Mosquitto, for benchmarks."""

import contextlib
import tempfile
from pathlib import Path

from tests.support.brokers.mosquitto import Mosquitto
from tests.support.plain_nodes import write_square
from tests.support.process import Process


def side_for(nodes):
    """Of a square with the paper's density."""
    return 500 * (nodes / 150) ** 0.5


@contextlib.contextmanager
def live_site(nodes, env=None):
    """The broker, and a gateway that already serves a square for that many nodes, with a store."""
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        field = write_square(Path(name) / "field.geojson", side_for(nodes))
        flags = ("--broker", broker.url, "--map", field, "--state", name, "--web", "127.0.0.1:0")
        with Process(name, "gateway", *flags, env=env) as gateway:
            gateway.wait_for("serving site", 180)
            yield broker, gateway
