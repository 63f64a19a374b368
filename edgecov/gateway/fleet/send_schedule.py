"""When to send one node its target: with back-off, and as the answer to a report.

A node surely listens only just after it reports. One that ignored two sends between reports is `asleep`:
it is sent each new target once in case that was the radio's fault, and otherwise only answered.
One that reports well before its interval is up, as it does for a roll call, is awake.
"""

import math

from edgecov.gateway.common.context import Context

_LISTENS = 0.4  # seconds after a report in which a send counts as its answer
_ANSWER_GAP = 0.75  # seconds; a jammed head replies to every target, and must not be answered in a loop
_IGNORED_BEFORE_ASLEEP = 2
_IGNORED_IF_ONCE_AWAKE = 5  # a lossy radio seldom loses so many in a row
_MISSES_BEFORE_STUCK = 2  # one may have crossed the target on the air
_ANSWERS_BEFORE_STUCK = 3  # of a sleeper, which has no other sends to make up for a lost one


class SendSchedule:
    __slots__ = (
        "_answered_at", "_answers", "_began", "_heard_at", "_misses", "_node_id", "_patience", "_retry_at",
        "_send_at", "_timers", "_timing", "_unprompted", "_wait", "asleep", "sends",
    )  # fmt: skip

    def __init__(self, context: Context, node_id: str) -> None:
        self._timing, self._timers, self._node_id = context.timing, context.sends, node_id
        self._heard_at = self._answered_at = -math.inf
        self._unprompted = 0  # sends since its last report
        self.asleep, self._patience = False, _IGNORED_BEFORE_ASLEEP
        self.start(math.inf)

    @property
    def send_at(self) -> float:
        return self._send_at

    @send_at.setter
    def send_at(self, moment: float) -> None:
        self._send_at = moment
        self._timers.no_later_than(moment, self._node_id)

    def start(self, moment: float) -> None:
        self.send_at = self._retry_at = moment
        self.sends = self._answers = self._misses = 0
        self._began = math.inf
        self._wait = self._timing.first_resend

    def stop(self) -> None:
        self.send_at = self._retry_at = math.inf

    def send_now(self, now: float) -> None:
        self.send_at = min(self.send_at, now)

    def slow_down(self, now: float) -> None:
        """It is stuck."""
        self._wait = self._timing.first_stuck_retry
        self._retry(now + self._wait)

    def sent(self, now: float, *, stuck: bool) -> None:
        timing = self._timing
        self.sends += 1
        self._began = min(self._began, now)
        if now - self._heard_at <= _LISTENS:
            self._answered_at, self._answers = now, self._answers + 1
        else:
            self._unprompted += 1
        if stuck:
            self._wait = min(max(2 * self._wait, timing.first_stuck_retry), timing.longest_stuck_retry)
            self._retry(now + self._wait)
        else:
            self._retry(now + self._wait)
            self._wait = min(self._wait * timing.resend_factor, timing.longest_resend)

    def heard(self, now: float, *, obeyed: bool, may_sleep: bool) -> bool:
        """Returns whether it had its chance to hear a send since the report before."""
        answered = self._answered_at >= self._heard_at > -math.inf
        if not may_sleep or (obeyed and self._unprompted and not answered):
            self.asleep, self._patience = False, _IGNORED_IF_ONCE_AWAKE
        elif not obeyed and self._unprompted >= self._patience:
            self.asleep = True
        self._heard_at, self._unprompted = now, 0
        return answered if self.asleep else self.sends > 0

    def answer(self, now: float) -> None:
        """Before any other node's send, since it may not listen for long."""
        timing = self._timing
        gap = _ANSWER_GAP if self._answers < timing.sends_before_stuck else timing.prompted_resend
        if now - self._answered_at >= gap or not self._answers:
            self.send_at = -math.inf

    def send_if_due(self, now: float) -> None:
        if now >= self._retry_at:
            self.send_at = -math.inf

    @property
    def surely_heard(self) -> bool:
        """It was sent so often, and while it listened, that a lossy radio hardly lost it every time."""
        often = self._answers > 0 and self.sends >= self._timing.sends_before_stuck
        return often or self._answers >= _ANSWERS_BEFORE_STUCK

    def progressed(self, now: float) -> None:
        """A slow servo is not a stuck one."""
        self.sends, self._misses, self._began = min(self.sends, 1), 0, now

    def missed(self, now: float, *, had_chance: bool) -> bool:
        """A report is off its target. Returns whether that is one too many."""
        timing = self._timing
        self._misses += had_chance
        waits = (timing.first_resend * timing.resend_factor**n for n in range(timing.sends_before_stuck - 1))
        if now - self._began < sum(waits):  # answers make it no sooner than the back-off alone would
            return False
        if self.asleep:
            return self._misses >= _ANSWERS_BEFORE_STUCK
        return self._misses >= _MISSES_BEFORE_STUCK and self.sends >= timing.sends_before_stuck

    def _retry(self, moment: float) -> None:
        self._retry_at, self.send_at = moment, math.inf if self.asleep else moment
