"""Bringing one node to its target: what to make of its reports.

    waiting ──► turning ◄──► confirmed
                  ▲ │            ▲
                  │ ▼            │
                 stuck ──────────┘

| From      | To        | When                                                                          |
| waiting   | turning   | It is given a target, which is sent with back-off                             |
| any       | confirmed | A report agrees with the target; or it is fixed; or another gateway aimed it  |
| confirmed | turning   | It is given a new target, its `seq` is old, or its mean pose is off           |
| turning   | stuck     | It misses too often (see `send_schedule`) and comes no closer; or it wanders  |
| stuck     | turning   | It jumps to the target, but under an old `seq`                                |
| any       | waiting   | It becomes fixed, or stops being fixed                                        |

A report agrees if every angle is within the tolerance, and its `seq` is the target's. Each is checked when
present. A node that gives neither `azimuth` nor `seq` is never confirmed, and is believed to obey.
A head that wanders, stuck or fixed, keeps its state and is sent nothing until it rests.
"""

import math
from enum import Enum, auto

from edgecov.camera.pose import Angles
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import NodeRecord
from edgecov.gateway.fleet.held_pose import CLOSE, Change, HeldPose, gap
from edgecov.gateway.fleet.send_schedule import SendSchedule
from edgecov.gateway.fleet.wandering import Wandering
from edgecov.protocol.api import NodeState
from edgecov.protocol.limits import MAX_SEQ

_EXACT = 0.1  # degrees; only a node that was told its target lands this close to it
_LONGEST_WAKE = 1.0  # seconds in which a sleeper may report twice
_EARLY = 0.7  # of its interval; a sleeper's next wake is no sooner


class Heard(Enum):
    """What a report changed."""

    NOTHING = auto()
    POSE = auto()  # the pose held, or whether it is confirmed
    FINISHED = auto()  # this target is confirmed for the first time
    STUCK = auto()
    RECOVERED = auto()
    SHIFTED = auto()  # an axis that the plan cannot turn now points elsewhere
    WANDERS = auto()


class Aim:
    """`finished` says that this target has been confirmed once, whatever the state is now."""

    __slots__ = (
        "_closest", "_context", "_echo", "_furthest", "_heard_at", "_planned_at", "_told", "_wandering",
        "finished", "fixed", "pose", "schedule", "seq", "state", "target",
    )  # fmt: skip

    def __init__(self, context: Context, node_id: str, *, fixed: bool, held: Angles, seq: int) -> None:
        self._context = context
        self.seq = self._echo = seq
        self.schedule = SendSchedule(context, node_id)
        self._heard_at = context.clock.now
        self._reset(fixed=fixed, held=held)

    def _reset(self, *, fixed: bool, held: Angles) -> None:
        self.fixed, self.pose, self._planned_at = fixed, HeldPose(held), held
        self.target: Angles | None = None
        self.state: NodeState = "waiting"
        self.finished = False
        self._wandering, self._furthest = Wandering(), 0.0
        self.send_from(math.inf)

    def refit(self, *, fixed: bool, held: Angles, exact: Angles) -> None:
        """`exact` are the angles that the map gives, which no reading need bear out."""
        if self.fixed != fixed:
            self._reset(fixed=fixed, held=held)
        elif (pose := exact.over(self.held)) != self.held:
            self.pose, self._planned_at = HeldPose(pose), pose

    def restore(self, record: NodeRecord) -> None:
        now, timing = self._context.clock.now, self._context.timing
        self.finished, self._told, self.schedule.asleep = record.finished, record.finished, record.asleep
        self._heard_at = -math.inf
        if record.target is not None:
            self.target = Angles(*record.target)
            self.state = "stuck" if record.stuck else "confirmed" if record.finished else "turning"
            if self.state != "confirmed":  # its answer to the roll call may settle it
                self.send_from(now + (timing.first_stuck_retry if self.stuck else timing.roll_call + 1))

    @property
    def stuck(self) -> bool:
        return self.state == "stuck"

    @property
    def wanders(self) -> bool:
        return self._wandering.active

    @property
    def held(self) -> Angles:
        return self.pose.held

    @property
    def believed(self) -> Angles:
        """Where it points now, as well as is known."""
        return self.held.over(self.target)

    def expected(self, wanted: Angles | None) -> Angles:
        """Where it will point if that is its target."""
        return self.believed if self.stuck or self.fixed or wanted is None else wanted.over(self.held)

    def assign(self, target: Angles) -> None:
        self.target = target
        self.seq = self.seq % MAX_SEQ + 1
        self.finished = self.fixed
        self.state = "confirmed" if self.fixed else "stuck" if self.stuck else "turning"
        self.send_from(math.inf if self.wanders else self._context.clock.now)

    def adopt(self, target: Angles, held: Angles) -> None:
        """Take over a target that another gateway set, under the node's own `seq`."""
        self.target, self.pose, self.state = target, HeldPose(held), "confirmed"
        self.finished = self._told = True
        self.schedule.stop()

    def send_from(self, moment: float) -> None:
        self.schedule.start(moment)
        self._closest, self._told = math.inf, False

    def sent(self) -> None:
        schedule, enough = self.schedule, self._context.timing.sends_before_stuck
        schedule.sent(self._context.clock.now, stuck=self.stuck)
        if self.fixed or (self.state == "confirmed" and schedule.sends >= enough):
            schedule.stop()

    def comes_to_rest(self, heard_until: float, interval: float) -> bool:
        """True once, when its wandering is over."""
        if not self._wandering.ends(heard_until, interval):
            return False
        self._planned_at = self.held
        if not self.fixed:
            self.send_from(self._context.clock.now)
        return True

    def hear(self, seen: Angles, seq: int | None, interval: float) -> Heard:
        target, held, before = self.target, self.held, self.pose.mean
        echoed, self._echo = seq is not None and seq != self._echo, seq or 0
        steered = target is not None and not (self.fixed or self.stuck)
        turned = (echoed and not self.fixed) or (steered and (self.state == "turning" or not self._told))
        change = self.pose.read(seen, turned=turned, periodic=interval > 0)
        if target is None or self.fixed or self.wanders:
            self.seq = max(self.seq, seq or 0)
            heard = Heard.NOTHING
        else:
            heard = self._steer(target, seen, seq, interval, change, before, echoed=echoed)
        if heard is Heard.NOTHING or heard is Heard.POSE:
            heard = self._watch(interval) or heard
        self._heard_at = self._context.clock.now
        return Heard.POSE if heard is Heard.NOTHING and self.held != held else heard

    def _watch(self, interval: float) -> Heard | None:
        """Look for a shift in the axes that no target steers."""
        target, planned = self.target, self._planned_at
        if target is None:
            self._planned_at = self.held
            return None
        if not (self.fixed or self.stuck):
            if target.tilt is not None or planned.tilt is None:
                return None
            planned = Angles(tilt=planned.tilt)
        if not self.pose.has_left(planned):
            return None
        self._planned_at = self.held
        if self.fixed:
            self.target = Angles(self.held.azimuth)
        if (self.fixed or self.stuck) and self._strays(interval):
            return Heard.WANDERS
        return Heard.POSE if self.wanders else Heard.SHIFTED

    def _strays(self, interval: float) -> bool:
        if starts := self._wandering.stray(self._context.clock.now, interval):
            self.state, self._planned_at = "confirmed" if self.fixed else "stuck", self.held
            self.schedule.stop()
        return starts

    def _steer(
        self,
        target: Angles,
        seen: Angles,
        seq: int | None,
        interval: float,
        change: Change,
        before: Angles,
        *,
        echoed: bool,
    ) -> Heard:
        now, confirmed = self._context.clock.now, self.state == "confirmed"
        off = gap(self.pose.mean, target) or 0.0
        was_off = off if before == self.pose.mean else gap(before, target) or 0.0
        if seq is not None and seq > self.seq:  # another gateway's: ours must outnumber it
            self.seq = seq if seen.azimuth is not None and off <= CLOSE else seq % MAX_SEQ + 1
        tolerance = self._context.settings.aim_tolerance
        if confirmed and off > tolerance:
            tolerance += self.pose.margin
        agrees = off <= tolerance and (seq == self.seq or (seq is None and seen.azimuth is not None))
        nearer = change is Change.JUMPED and off < was_off
        # With no `seq`, a node that happened to land near its target may not have got it.
        self._told |= agrees and (seq is not None or nearer or off <= _EXACT or self.schedule.surely_heard)
        obeyed = echoed or nearer or (agrees and self._told)
        early = _LONGEST_WAKE < now - self._heard_at < _EARLY * interval
        had_chance = self.schedule.heard(now, obeyed=obeyed, may_sleep=interval > 0 and not early)
        if agrees:
            knocked = change >= Change.DOUBTED and (gap(seen, target) or 0.0) > was_off + CLOSE
            return self._agree(tell=not self._told or (confirmed and knocked))
        further = (change is Change.JUMPED and not nearer) or off > self._furthest + tolerance
        if further and self.finished and not self.stuck:
            self._furthest = off
            if self._strays(interval):
                return Heard.WANDERS
        if confirmed or (self.stuck and nearer and off <= CLOSE):
            self.state = "turning"
            self.send_from(-math.inf)
            return Heard.POSE if confirmed else Heard.RECOVERED
        if self.stuck:
            self.schedule.send_if_due(now)
            return Heard.NOTHING
        failing = off > CLOSE if seen.azimuth is not None else seq is not None or off > tolerance
        return self._miss(off, failing=failing, had_chance=had_chance)

    def _agree(self, *, tell: bool) -> Heard:
        if tell:
            self.schedule.answer(self._context.clock.now)
        elif self.schedule.sends:
            self.schedule.stop()
        if self.state == "confirmed":
            return Heard.NOTHING
        self._wandering.obeyed()
        self._furthest = 0.0
        heard = Heard.RECOVERED if self.stuck else Heard.POSE if self.finished else Heard.FINISHED
        self.state, self.finished = "confirmed", True
        return heard

    def _miss(self, off: float, *, failing: bool, had_chance: bool) -> Heard:
        now, schedule, closest = self._context.clock.now, self.schedule, self._closest
        if off < closest - CLOSE:
            self._closest = off
            if math.isfinite(closest):
                schedule.progressed(now)
                return Heard.NOTHING
        if failing and schedule.missed(now, had_chance=had_chance):
            self.state, self._planned_at = "stuck", self.held
            schedule.slow_down(now)
            return Heard.STUCK
        schedule.answer(now)
        return Heard.NOTHING
