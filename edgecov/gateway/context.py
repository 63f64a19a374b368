"""What every part of the gateway's logic is given."""

from dataclasses import dataclass

from edgecov.config import Settings
from edgecov.gateway.journal import Journal
from edgecov.gateway.timing import Clock, Timing
from edgecov.protocol.topics import Topics


@dataclass(frozen=True, slots=True)
class Context:
    gateway_id: str
    settings: Settings
    topics: Topics
    timing: Timing
    clock: Clock
    journal: Journal
