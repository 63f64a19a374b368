"""What every part of the gateway's logic is given."""

from dataclasses import dataclass

from edgecov.config import Settings
from edgecov.gateway.common.backlog import Backlog
from edgecov.gateway.common.journal import Journal
from edgecov.gateway.common.outbox import Outbox
from edgecov.gateway.common.timers import Timers
from edgecov.gateway.timing import Clock, Timing
from edgecov.protocol.topics import Topics


@dataclass(frozen=True, slots=True)
class Context:
    """Each controller has a `backlog`, an `outbox` and `sends` of its own, which are dropped with it."""

    gateway_id: str
    settings: Settings
    topics: Topics
    timing: Timing
    clock: Clock
    journal: Journal
    backlog: Backlog
    outbox: Outbox
    sends: Timers  # of targets
