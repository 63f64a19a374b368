"""What the logic wants done: messages to publish, and work to run off its thread."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import Any, Generic, Literal, NamedTuple, TypeVar

Result = TypeVar("Result")
Lane = Literal["plan", "measure", "what-if"]


class Publication(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


@dataclass(frozen=True, slots=True)
class Work(Generic[Result]):
    """`run` touches nothing shared, and ends early once its event is set.

    `done` gets its result, or what it raised, back on the logic's thread. Each lane runs one at a time.
    """

    lane: Lane
    run: Callable[[Event], Result]
    done: Callable[[Result | Exception], None]


@dataclass(slots=True)
class Outbox:
    publications: list[Publication] = field(default_factory=list)
    work: list[Work[Any]] = field(default_factory=list)

    def take(self) -> "Outbox":
        taken = Outbox(self.publications, self.work)
        self.publications, self.work = [], []
        return taken
