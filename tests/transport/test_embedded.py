import socket

import pytest

from edgecov.errors import EdgecovError
from edgecov.transport import EmbeddedBroker
from tests.support.tools import is_listening


def test_messages_reach_exact_and_wildcard_subscribers_in_order(broker, start_probe):
    exact, wildcard = start_probe(broker, "a/1/x"), start_probe(broker, "a/+/x")
    for number in range(50):
        exact.publish(f"a/{number % 2}/x", {"n": number})
    for probe in (exact, wildcard):
        probe.wait_for("a/1/x", lambda data: data["n"] == 49)
    assert [message.data["n"] for message in wildcard.messages] == list(range(50))
    assert [message.data["n"] for message in exact.messages] == list(range(1, 50, 2))


def test_a_retained_message_goes_only_to_those_who_ask(broker, start_probe):
    first = start_probe(broker, "kept")
    first.publish("kept", {"n": 1}, retain=True)
    first.wait_for("kept")
    other = start_probe(broker, "other")
    other.publish("other", {"n": 2})
    other.wait_for("other")
    assert not other.heard("kept")
    assert start_probe(broker, "#").wait_for("kept").retain


def test_stopping_frees_the_port_even_with_clients_connected(start_probe):
    with EmbeddedBroker() as broker:
        start_probe(broker)
    assert not is_listening(broker.port)
    with EmbeddedBroker(broker.port):
        assert is_listening(broker.port)


def test_a_taken_port_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(EdgecovError, match="cannot listen"):
        EmbeddedBroker(taken.getsockname()[1]).start()
