"""Reading one head's position and presets, and moving it. Nothing here changes a camera's settings."""

import asyncio
import contextlib
import math
import time
from decimal import Decimal
from typing import NamedTuple, Self
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape, quoteattr

from edgecov.bridge.onvif.errors import CameraError, LoginError, NoAnswerError, NoPtzProfileError, ReplyError
from edgecov.bridge.onvif.reply import number, quotable, text
from edgecov.bridge.onvif.services import Profile, call_at_any_path, find_ptz
from edgecov.bridge.onvif.soap import OnvifService, SoapClient
from edgecov.bridge.onvif.spaces import Motor, Position, Space, Way
from edgecov.bridge.onvif.travel import (
    ABSOLUTE_SPACES,
    NOMINAL_ZOOM,
    position_spaces,
    read_timeouts,
    read_travel,
    spaces_in,
)

_STOP_TRIES = 3
_DIGITS = 6


class PtzStatus(NamedTuple):
    """`position` is None if it is missing or impossible. `moving` is the camera's word, and often wrong."""

    position: Position | None
    moving: bool = False
    fault: str | None = None  # why it gave no status at all


class Ptz:
    """Positions are in `travel.space`, whichever space the camera answers in."""

    def __init__(
        self,
        soap: SoapClient,
        service: OnvifService,
        profile: Profile,
        profiles: list[Profile],
        offered: Element,
    ) -> None:
        configuration = Element("None") if profile.configuration is None else profile.configuration
        self.profile, self.profiles = profile, profiles
        self.travel = read_travel(configuration, offered)
        self.has_answered = False
        self.running: Motor | None = None  # in a continuous move, until it has confirmed the stop
        self._soap = soap
        self._service = service
        self._spaces = position_spaces(offered) | {self.travel.space.uri: self.travel.space}
        # The misspelling is the standard's.
        self._default = self._spaces.get(
            text(configuration, "DefaultAbsolutePantTiltPositionSpace"), self.travel.space
        )
        self._timeouts = read_timeouts(offered)
        self._counted = 0.0  # the pan as last given, with its whole turns

    @classmethod
    async def find(cls, soap: SoapClient, profile: str | None = None) -> Self | None:
        """None for a camera that does not pan."""
        await soap.read_clock()
        if (found := await find_ptz(soap, profile)) is None:
            return None
        service, offered = await _offered_spaces(soap, found[0], found[1])
        return cls(soap, service, found[1], found[2], offered)

    async def status(self) -> PtzStatus:
        """A fault means that it gives no position, unless it has answered before: then it has changed."""
        if self.running:
            with contextlib.suppress(ReplyError, LoginError):
                await self._stop()
        try:
            reply = await self._call("GetStatus")
        except ReplyError as error:
            if self.has_answered:
                raise
            if isinstance(error, NoAnswerError):  # is it there at all?
                await self._soap.read_clock()
            return PtzStatus(None, fault=str(error))
        self.has_answered, self.running = True, None  # a later stop might be of a person's move
        said = " ".join(word for state in reply.iter("MoveStatus") for word in state.itertext())
        return PtzStatus(self._position(reply), "MOVING" in said.upper().split())

    async def presets(self) -> dict[str, str] | None:
        """Their names by token; None if it does not list them."""
        try:
            reply = await self._call("GetPresets", optional=True)
        except NoPtzProfileError:
            raise
        except (ReplyError, LoginError):
            return None
        return {token: text(each, "Name") for each in reply.iter("Preset") if (token := each.get("token"))}

    async def recall(self, token: str) -> None:
        await self._call("GotoPreset", f"<PresetToken>{escape(token)}</PresetToken>", optional=True)

    async def move(self, goal: Position) -> None:
        """Returns when the camera has taken the order, which does not show that it will obey."""
        # Clamped after rounding, since a camera refuses what is past a limit by however little.
        goal = self.travel.within(goal.rounded(_DIGITS))
        space, pan = self.travel.space, goal.pan
        if space.endless:
            pan = round(pan + 360 * round((self._counted - pan) / 360), _DIGITS)
        vectors = _vector("PanTilt", space, pan, goal.tilt)
        if goal.zoom is not None:
            vectors += _vector("Zoom", self.travel.zoom or NOMINAL_ZOOM, goal.zoom)
        await self._call("AbsoluteMove", f"<Position>{vectors}</Position>", optional=True)

    async def shift(self, motor: Motor, share: float) -> None:
        """By a share, from -1 to 1, of the longest relative move."""
        vector = self._nudge("RelativeMove", motor, share)
        await self._call("RelativeMove", f"<Translation>{vector}</Translation>", optional=True, once=True)

    async def pulse(self, motor: Motor, speed: float, seconds: float) -> tuple[float, float]:
        """Runs a motor and stops it, even if cancelled. Gives the least and most seconds that it ran."""
        cut_short = asyncio.Event()
        running = asyncio.create_task(self._pulse(motor, speed, seconds, cut_short))
        try:
            return await asyncio.shield(running)
        finally:
            cut_short.set()
            while not running.done():
                with contextlib.suppress(asyncio.CancelledError):
                    await asyncio.wait([running])
            running.exception()

    async def _pulse(
        self, motor: Motor, speed: float, seconds: float, cut_short: asyncio.Event
    ) -> tuple[float, float]:
        asked, seconds = time.monotonic(), min(seconds, self._timeouts.high)
        self.running = motor
        try:
            await self._run(speed, seconds)
            started = time.monotonic()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(cut_short.wait(), asked + seconds - started)
        except LoginError:
            self.running = None
            raise
        finally:
            ended = time.monotonic()
            for _ in range(_STOP_TRIES if self.running else 0):
                with contextlib.suppress(NoAnswerError, ReplyError):
                    await self._stop()
                    break
        return ended - started, time.monotonic() - asked

    async def _run(self, speed: float, seconds: float) -> None:
        assert self.running is not None
        velocity = f"<Velocity>{self._nudge('ContinuousMove', self.running, speed)}</Velocity>"
        timeout = f"<Timeout>PT{self._timeouts.clamp(math.ceil(seconds + 0.5)):g}S</Timeout>"
        await self._call("ContinuousMove", velocity + timeout, optional=True, once=bool(speed))

    async def _stop(self) -> None:
        """Many ignore the timeout, and some have no Stop."""
        try:
            await self._call("Stop", "<PanTilt>true</PanTilt><Zoom>true</Zoom>", optional=True)
        except ReplyError:
            await self._run(0, 0)
        self.running = None

    def _nudge(self, way: Way, motor: Motor, share: float) -> str:
        space = self.travel.nudges[way, motor == "zoom"]
        span = space.y if motor == "tilt" else space.x
        amount = span.clamp(round(share * max(map(abs, span)), _DIGITS))
        if motor == "zoom":
            return _vector("Zoom", space, amount)
        return _vector("PanTilt", space, *((amount, 0) if motor == "pan" else (0, amount)))

    async def _call(self, operation: str, arguments: str = "", **how: bool) -> Element:
        try:
            return await self._soap.call(self._service, operation, _naming(self.profile) + arguments, **how)
        except CameraError as error:
            if "NoPTZProfile" not in str(error):
                raise
        raise NoPtzProfileError(
            f"its profile {quotable(self.profile.token)!r} has no PTZ configuration (NoPTZProfile); "
            "give it one in the camera, or name another in onvif_profile"
        )

    def _position(self, reply: Element) -> Position | None:
        if (vector := reply.find(".//Position/PanTilt")) is None:
            return None
        given, ours = self._spaces.get(vector.get("space", "").strip(), self._default), self.travel.space
        pan, tilt = number(vector.get("x")), number(vector.get("y")) if given.y.width else given.y.low
        if pan is None or tilt is None:
            return None
        if given.in_degrees and (given.endless or abs(pan) <= 360) and not given.x.holds(pan):
            self._counted, pan = pan, pan + 360 * round((sum(given.x) / 2 - pan) / 360)
        else:
            self._counted = given.x.carry(pan, ours.x)
        if not ((given.x.holds(pan) or (given.in_degrees and abs(pan) <= 360)) and given.y.holds(tilt)):
            return None
        lens = reply.find(".//Position/Zoom")
        zoom = None if lens is None else number(lens.get("x"))
        if zoom is not None and not (self.travel.zoom or NOMINAL_ZOOM).x.holds(zoom):
            zoom = None
        return Position(given.x.carry(pan, ours.x), given.y.carry(tilt, ours.y), zoom)


def _naming(profile: Profile) -> str:
    return f"<ProfileToken>{escape(profile.token)}</ProfileToken>"


def _vector(name: str, space: Space, *values: float) -> str:
    listed = " ".join(f'{axis}="{Decimal(repr(value)):f}"' for axis, value in zip("xy", values, strict=False))
    return f"<tt:{name} {listed} space={quoteattr(space.uri)}/>"


async def _offered_spaces(
    soap: SoapClient, ptz: OnvifService, profile: Profile
) -> tuple[OnvifService, Element]:
    """The service where it answers, and the part of a reply that lists the spaces; empty if none does."""
    configuration = Element("None") if profile.configuration is None else profile.configuration
    offered = Element("Spaces")
    token = f"<ConfigurationToken>{escape(configuration.get('token', ''))}</ConfigurationToken>"
    with contextlib.suppress(ReplyError):
        ptz, offered = await call_at_any_path(soap, ptz, "GetConfigurationOptions", token)
        if spaces_in(offered, ABSOLUTE_SPACES):
            return ptz, offered
    with contextlib.suppress(ReplyError):
        ptz, reply = await call_at_any_path(soap, ptz, "GetNodes")
        nodes = sorted(
            reply.iter("PTZNode"), key=lambda node: node.get("token") != text(configuration, "NodeToken")
        )
        offered.extend(nodes[:1])
    # With no space listed, a position shows which one it uses. Either call shows the path.
    for operation in () if spaces_in(offered, ABSOLUTE_SPACES) else ("GetStatus", "GetPresets"):
        with contextlib.suppress(ReplyError):
            ptz, reply = await call_at_any_path(soap, ptz, operation, _naming(profile))
            offered.extend(reply.iter("Position"))
            break
    return ptz, offered
