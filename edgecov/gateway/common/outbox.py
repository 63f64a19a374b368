"""What the logic wants done: messages to publish, and work to run off its thread."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, TypeVar

Value = TypeVar("Value")
Lane = Literal["plan", "measure", "what-if", "quiet"]


class Cancellation:
    """The logic sets it, and a worker reads it."""

    _is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Urgent(Outgoing):
    """It passes those of its kind that wait."""


@dataclass(frozen=True, slots=True, eq=False)
class Work(Generic[Value]):
    """`run` touches nothing shared, and ends early once its own `cancellation` is set.

    `done` gets its result, or what it raised, back on the logic's thread. Each lane runs one at a time.
    """

    lane: Lane
    run: Callable[[Cancellation], Value]
    done: Callable[[Value | Exception], None]
    cancellation: Cancellation = field(default_factory=Cancellation)


@dataclass(slots=True)
class Outbox:
    publications: list[Outgoing] = field(default_factory=list)
    work: list[Work[Any]] = field(default_factory=list)

    def publish(self, topic: str, payload: bytes, qos: int = 0, *, retain: bool = False) -> None:
        self.publications.append(Outgoing(topic, payload, qos, retain))

    def submit(self, work: Work[Any]) -> None:
        self.work.append(work)

    def take(self) -> "Outbox":
        taken = Outbox(self.publications, self.work)
        self.publications, self.work = [], []
        return taken
