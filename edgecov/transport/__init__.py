"""Reaching an MQTT broker, or being one."""

from edgecov.transport.backoff import Backoff
from edgecov.transport.client import make_client
from edgecov.transport.descriptors import raise_descriptor_limit
from edgecov.transport.embedded import EmbeddedBroker
from edgecov.transport.failures import explain_error, explain_hangup, explain_refusal
from edgecov.transport.settings import BrokerSettings, read_secret

__all__ = [
    "Backoff",
    "BrokerSettings",
    "EmbeddedBroker",
    "explain_error",
    "explain_hangup",
    "explain_refusal",
    "make_client",
    "raise_descriptor_limit",
    "read_secret",
]
