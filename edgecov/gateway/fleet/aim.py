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
| confirmed | stuck     | It tours, and its head jams (see `running_tour`)                              |
| stuck     | turning   | It jumps to the target, but under an old `seq`                                |
| any       | waiting   | It becomes fixed, or stops being fixed                                        |

A report agrees if every angle is within the tolerance, and its `seq` is the target's. Each is checked when
present. A node that gives neither `azimuth` nor `seq` is never confirmed, and is believed to obey.
A report agrees with a tour if its `seq` does, at any pose.
A head that wanders, stuck or fixed, keeps its state and is sent nothing until it rests.
"""

import math
from enum import Enum, auto

from edgecov.camera.description import Camera
from edgecov.camera.pose import Angles, Stops
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import NodeRecord
from edgecov.gateway.fleet.held_pose import CLOSE, Change, HeldPose, gap
from edgecov.gateway.fleet.running_tour import RunningTour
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
    """Its target is `stops`, which are empty until it has one.

    `finished` says that this target has been confirmed once, whatever the state is now.
    """

    __slots__ = (
        "_closest", "_context", "_echo", "_furthest", "_heard_at", "_planned_at", "_told", "_tour",
        "_wandering", "finished", "fixed", "pose", "schedule", "seq", "state", "stops",
    )  # fmt: skip

    def __init__(self, context: Context, node_id: str, *, fixed: bool, held: Angles, seq: int) -> None:
        self._context = context
        self.seq = self._echo = seq
        self.schedule = SendSchedule(context, node_id)
        self._heard_at = context.clock.now
        self._reset(fixed=fixed, held=held)

    def _reset(self, *, fixed: bool, held: Angles) -> None:
        self.fixed, self.pose, self._planned_at = fixed, HeldPose(held), held
        self.stops: Stops = ()
        self._tour: RunningTour | None = None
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
            self.stops = tuple(map(Angles._make, record.tour or [record.target]))
            if record.tour and record.finished:
                self._tour = RunningTour(self.stops, self.seq, jammed=record.stuck)
            self.state = "stuck" if record.stuck else "confirmed" if record.finished else "turning"
            if self.state != "confirmed":  # its answer to the roll call may settle it
                self.send_from(now + (timing.first_stuck_retry if self.stuck else timing.roll_call + 1))

    @property
    def target(self) -> Angles | None:
        """Its first stop."""
        return self.stops[0] if self.stops else None

    @property
    def running(self) -> Stops:
        """The tour that it is running, which may be an earlier target. Empty if there is none."""
        return self._tour.stops if self._tour and not self._tour.jammed else ()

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
        """Where it points now, as well as is known. Of a tour, the first stop."""
        return self.running[0].over(self.held) if self._tour and self.running else self.held.over(self.target)

    def expected(self, wanted: Stops = ()) -> Stops:
        """Where it will point if that is its target; with none, where it does."""
        stops = self.running if self.stuck or self.fixed or not wanted else wanted
        return tuple([stop.over(self.held) for stop in stops]) or (self.believed,)

    def assign(self, stops: Stops) -> None:
        self.stops = stops
        self.seq = self.seq % MAX_SEQ + 1
        self.finished = self.fixed
        self.state = "confirmed" if self.fixed else "stuck" if self.stuck else "turning"
        self.send_from(math.inf if self.wanders else self._context.clock.now)

    def adopt(self, stops: Stops, held: Angles) -> None:
        """Take over a target that another gateway set, under the node's own `seq`."""
        self.stops, self.pose, self.state = stops, HeldPose(held), "confirmed"
        self._tour = RunningTour(stops, self.seq) if stops[1:] else None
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

    def hear(self, seen: Angles, seq: int | None, interval: float, touring: Camera | None = None) -> Heard:
        """`touring` describes a node that can tour."""
        target, held, before, running = self.target, self.held, self.pose.mean, self.running
        echoed, self._echo = seq is not None and seq != self._echo, seq or 0
        tour = self._follow_tour(seen, seq, touring)
        # Under another `seq` it may be running any tour, so that its pose says nothing.
        roams = tour is not None or bool(touring and seq and seq != self.seq)
        steered = target is not None and not (self.fixed or self.stuck)
        turned = (echoed and not self.fixed) or (steered and (self.state == "turning" or not self._told))
        change = self.pose.read(seen, turned=turned or roams, periodic=interval > 0)
        if target is None or self.fixed or self.wanders:
            self.seq = max(self.seq, seq or 0)
            heard = Heard.NOTHING
        elif tour and tour.jammed:
            self.schedule.send_if_due(self._context.clock.now)
            heard = Heard.NOTHING if self.stuck else self._give_up()
        else:
            heard = self._steer(target, seen, seq, interval, change, before, echoed=echoed, roams=roams)
        if tour and self.state == "confirmed":
            self.schedule.send_now(self._context.clock.now + tour.ask_in)
        if not roams and (heard is Heard.NOTHING or heard is Heard.POSE):
            heard = self._watch(interval) or heard
        self._heard_at = self._context.clock.now
        moved = self.running != running or (not running and self.held != held)
        return Heard.POSE if heard is Heard.NOTHING and moved else heard

    def _follow_tour(self, seen: Angles, seq: int | None, camera: Camera | None) -> RunningTour | None:
        tour = self._tour
        if tour is None or tour.seq != seq:
            begins, jammed = seq == self.seq and len(self.stops) > 1, bool(tour and tour.jammed)
            tour = self._tour = RunningTour(self.stops, self.seq, jammed=jammed) if begins else None
        if tour and camera:
            tour.read(seen.azimuth, self._context.clock.now, camera)
        return tour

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
            self.stops = (Angles(self.held.azimuth),)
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
        roams: bool,
    ) -> Heard:
        now, confirmed = self._context.clock.now, self.state == "confirmed"
        off = gap(self.pose.mean, target) or 0.0
        was_off = off if before == self.pose.mean else gap(before, target) or 0.0
        if seq is not None and seq > self.seq:  # another gateway's: ours must outnumber it
            self.seq = seq if seen.azimuth is not None and off <= CLOSE and not roams else seq % MAX_SEQ + 1
        tolerance = self._context.settings.aim_tolerance
        if confirmed and off > tolerance:
            tolerance += self.pose.margin
        agrees = off <= tolerance and (seq == self.seq or (seq is None and seen.azimuth is not None))
        if tours := len(self.stops) > 1:
            agrees = seq == self.seq
        nearer = change is Change.JUMPED and off < was_off and not roams
        # With no `seq`, a node that happened to land near its target may not have got it.
        self._told |= agrees and (seq is not None or nearer or off <= _EXACT or self.schedule.surely_heard)
        obeyed = echoed or nearer or (agrees and self._told)
        early = _LONGEST_WAKE < now - self._heard_at < _EARLY * interval
        had_chance = self.schedule.heard(now, obeyed=obeyed, may_sleep=interval > 0 and not early)
        if agrees:
            knocked = change >= Change.DOUBTED and (gap(seen, target) or 0.0) > was_off + CLOSE
            return self._agree(tell=not self._told or (confirmed and knocked and not tours))
        further = (change is Change.JUMPED and not nearer) or off > self._furthest + tolerance
        if further and self.finished and not (self.stuck or roams):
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
        return self._miss(off, failing=failing or tours, had_chance=had_chance)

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
            return self._give_up()
        schedule.answer(now)
        return Heard.NOTHING

    def _give_up(self) -> Heard:
        self.state, self._planned_at = "stuck", self.held
        self.schedule.slow_down(self._context.clock.now)
        return Heard.STUCK
