"""Fixtures for real brokers, probes and processes. Whatever a test starts is ended after it."""

import contextlib
import itertools
import logging
import os

import pytest

from edgecov.transport import EmbeddedBroker
from tests.support.brokers.certificates import Certificates
from tests.support.brokers.mosquitto import Mosquitto
from tests.support.brokers.probe import Probe
from tests.support.process import Process


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("EDGECOV_")]:
        monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def _no_log_level_from_another_test():
    """A command that runs in this process sets these, which would hide later tests' log lines."""
    for package in ("edgecov", "firmware_sim"):
        logging.getLogger(package).setLevel(logging.NOTSET)


@pytest.fixture
def cleanup():
    """An ExitStack that unwinds after the test, last started first."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start_mosquitto(tmp_path, cleanup):
    """start_mosquitto(config=[lines], users={name: password}, tls=certificates)"""
    folders = (tmp_path / f"mosquitto-{number}" for number in itertools.count())
    return lambda *args, **options: cleanup.enter_context(Mosquitto(next(folders), *args, **options))


@pytest.fixture
def mosquitto(start_mosquitto):
    return start_mosquitto()


@pytest.fixture
def amqtt(cleanup):
    return cleanup.enter_context(EmbeddedBroker())


@pytest.fixture(params=["mosquitto", "amqtt"])
def broker(request):
    """Each broker in turn. Both have `url`, `port` and `settings`."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def start_probe(cleanup):
    """start_probe(broker, *filters, username=, password=, cert=)"""
    return lambda *args, **options: cleanup.enter_context(Probe(*args, **options))


@pytest.fixture
def start_edgecov(tmp_path, cleanup):
    """start_edgecov("gateway", "--broker", broker.url, env={...})"""
    return lambda *args, **options: cleanup.enter_context(Process(tmp_path, *args, **options))


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(autouse=True)
def _own_cache_of_tiles(monkeypatch, tmp_path):
    monkeypatch.setenv("CACHE_DIRECTORY", str(tmp_path / "cache"))
