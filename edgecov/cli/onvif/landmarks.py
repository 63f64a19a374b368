"""The dialogue of `edgecov onvif calibrate`. It talks on standard error, apart from the record."""

import asyncio
import dataclasses
import functools
import math
import sys
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, Self, TypeVar

from edgecov.angles import clamp, wrap_azimuth
from edgecov.bridge.calibration import LEAST_APART, Sighting, check_apart, fit_pan, fit_tilt
from edgecov.bridge.control import BLIND
from edgecov.bridge.head import NO_PTZ
from edgecov.bridge.onvif.errors import CameraError
from edgecov.bridge.onvif.ptz import Ptz
from edgecov.bridge.onvif.reply import number
from edgecov.bridge.onvif.services import labelled, token_for
from edgecov.bridge.onvif.spaces import Position
from edgecov.bridge.records import CameraRecord
from edgecov.bridge.session import Session, sessions
from edgecov.bridge.timing import BridgeTiming
from edgecov.camera.limits import MAX_PRESET_NAME, MAX_PRESETS
from edgecov.camera.presets import as_mappings, read_presets
from edgecov.errors import InputError
from edgecov.site.frame import Frame

T = TypeVar("T")

_STEPS = ("Landmark 1", "Landmark 2", "Landmark 3, the check")
_NEAREST = 1.0  # metres; anything closer is the camera's own position, typed again


class Place(NamedTuple):
    east: float
    north: float
    local: bool

    @classmethod
    def parse(cls, words: str, *, local: bool) -> Self:
        match [number(word) for word in words.replace(",", " ").split()]:
            case [float(x), float(y)] if local:
                return cls(x, y, local)
            case [float(lat), float(lon)] if abs(lat) <= 90 and abs(lon) <= 180:
                return cls(lon, lat, local)
        raise InputError(
            f"{words.strip()[:40]!r} is not {'X,Y in metres' if local else 'LAT,LON in degrees'}"
        )

    def azimuth_of(self, words: str) -> float:
        """Of a landmark, given by its position or as the azimuth itself."""
        if (azimuth := number(words)) is not None:
            return wrap_azimuth(azimuth)
        other = self.parse(words, local=self.local)
        frame = Frame(None if self.local else (self.east, self.north))
        here, there = frame.to_plane([(self.east, self.north), (other.east, other.north)])
        east, north = there - here
        if not _NEAREST <= math.hypot(east, north) < math.inf:
            raise InputError("that is not a place that the camera can look at")
        return wrap_azimuth(math.degrees(math.atan2(east, north)))

    @property
    def form(self) -> str:
        return "X,Y" if self.local else "LAT,LON"


class Dialogue:
    """`properties` gathers the record. No connection waits while a person steers."""

    def __init__(self, record: CameraRecord, place: Place, tolerance: float, timeout: float) -> None:
        self._record, self._place, self._tolerance = record, place, tolerance
        self._timing = BridgeTiming(timeout=timeout)
        session = self._ask_camera(_itself)
        assert session.ptz is not None
        self._travel = session.ptz.travel
        self._record = dataclasses.replace(record, serial=session.serial)
        given = {
            "onvif": record.endpoint.shown,
            "onvif_profile": session.ptz.profile.token if session.unnamed_head else record.profile,
            "onvif_serial": session.serial,
        }
        self.properties: dict[str, Any] = {name: value for name, value in given.items() if value}
        if session.unnamed_head:
            used = labelled(*session.ptz.profile[:2])
            _say(f"This address has several heads. The profile {used} is used; --profile names another.\n")

    def find_pan(self) -> None:
        self._ask_camera(_position)  # to fail before the work, if it is going to
        _say(f"In its own viewer, centre three far landmarks, {LEAST_APART['pan']:g}° or more apart.\n")
        sightings = self._sight("pan", f"{self._place.form} or its azimuth", self._place.azimuth_of)
        scale, miss = fit_pan(sightings, self._travel.space.x, self._tolerance)
        _say(f"The check missed by {miss:.1f}°.\n")
        self.properties |= {"pan_zero": round(scale.zero, 2), "pan_scale": float(f"{scale.step:.5g}")}

    def find_tilt(self) -> None:
        _say(f"Now centre three landmarks whose tilts are {LEAST_APART['tilt']:g}° or more apart.\n")
        _say("Level is 0, and straight down is -90.\n")
        sightings = self._sight("tilt", "tilt, or AWAY,BELOW in metres", _tilt_of)
        scale, miss = fit_tilt(sightings, self._travel.space.y, self._tolerance)
        _say(f"The check missed by {miss:.1f}°.\n")
        low, high = (round(clamp(end, -90, 90), 1) for end in scale.over(self._travel.tilt))
        self.properties |= {"tilt_zero": round(scale.zero, 2), "tilt_scale": float(f"{scale.step:.5g}")}
        self.properties |= {"tilt_min": low, "tilt_max": high}

    def find_presets(self) -> None:
        if not (known := self._ask_camera(lambda session: _ptz(session).presets())):
            raise CameraError(f"the camera at {self._record.endpoint.shown} lists no presets")
        _say(f"Its presets are {', '.join(labelled(*each) for each in known.items())}.\n")
        _say("On some cameras a preset is a command, such as a reboot. Choose only those that are views.\n")
        found = []
        which = "Type the presets to use, with commas between, or press Enter for all: "
        for token in _ask(which, lambda line: _chosen(line, known)):
            self._ask_camera(lambda session: _ptz(session).recall(token))  # noqa: B023
            name = known[token] if _names(known[token], token, known) else token
            question = f"{labelled(token, known[token])}: type the {self._place.form} or azimuth "
            question += "of what is centred, with /TILT/FOV if known. Enter skips it: "
            found += _ask(question, functools.partial(self._preset, name))
        if not found:
            raise InputError("every preset was skipped")
        self.properties["presets"] = found

    def _preset(self, name: str, line: str) -> list[dict[str, Any]]:
        if not line.strip():
            return []
        landmark, *others = line.split("/")
        if len(others) > 2 or any(each.strip() and number(each) is None for each in others):
            raise InputError("after the landmark come only /TILT/FOV, in degrees")
        angles = dict(zip(("tilt", "fov"), map(number, others), strict=False))
        preset = {"name": name, "azimuth": round(self._place.azimuth_of(landmark), 2), **angles}
        return as_mappings(read_presets([preset]) or ())

    def _sight(self, axis: str, asked: str, degrees_of: Callable[[str], float]) -> list[Sighting]:
        sightings: list[Sighting] = []

        def checked(line: str) -> float:
            check_apart(degrees := degrees_of(line), sightings, LEAST_APART[axis])
            return degrees

        for name in _STEPS:
            degrees = _ask(f"{name}: centre it, then type its {asked}: ", checked)
            sightings.append(Sighting(getattr(self._ask_camera(_position), axis), degrees))
        return sightings

    def _ask_camera(self, act: Callable[[Session], Awaitable[T]]) -> T:
        async def run() -> T:
            async with sessions([self._record], self._timing) as [session]:
                await session.connect()
                _ptz(session)
                return await act(session)

        try:
            return asyncio.run(run())
        except CameraError as error:
            raise CameraError(f"the camera at {self._record.endpoint.shown}: {error}") from None


def _ptz(session: Session) -> Ptz:
    if session.ptz is None:
        raise CameraError(NO_PTZ)
    return session.ptz


async def _itself(session: Session) -> Session:
    return session


async def _position(session: Session) -> Position:
    if (status := await session.read()).position is None:
        raise CameraError(f"{status.fault or BLIND}; try --presets, which needs no position")
    return status.position


def _tilt_of(words: str) -> float:
    match [number(word) for word in words.replace(",", " ").split()]:
        case [float(tilt)] if abs(tilt) <= 90:
            return tilt
        case [float(away), float(below)] if away >= 0 and (away or below):
            return math.degrees(math.atan2(-below, away))
    raise InputError(f"{words.strip()[:40]!r} is neither a tilt from -90 to 90, nor AWAY,BELOW in metres")


def _chosen(line: str, known: dict[str, str]) -> list[str]:
    tokens = {name.strip(): token_for(name.strip(), known) for name in line.split(",") if name.strip()}
    if lacking := [name for name, token in tokens.items() if token is None]:
        raise InputError(f"it has no preset {lacking[0][:40]!r}")
    chosen = list(dict.fromkeys(filter(None, tokens.values()))) or list(known)
    if len(chosen) > MAX_PRESETS:
        raise InputError(f"that is {len(chosen)} presets, and a record may have {MAX_PRESETS}")
    return chosen


def _names(name: str, token: str, known: dict[str, str]) -> bool:
    """Whether a record may use that name for the preset."""
    return 0 < len(name) <= MAX_PRESET_NAME and name.isprintable() and token_for(name, known) == token


def _ask(question: str, understand: Callable[[str], T]) -> T:
    while True:
        _say(question)
        if not (line := sys.stdin.readline()):
            raise InputError("the input ended before the last landmark")
        try:
            return understand(line)
        except InputError as error:
            _say(f"{error}\n")


def _say(words: str) -> None:
    print(words, end="", file=sys.stderr, flush=True)
