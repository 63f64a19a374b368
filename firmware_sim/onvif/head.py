"""The PTZ service of one simulated head."""

import math
import re
from collections.abc import Collection
from datetime import datetime
from xml.etree.ElementTree import Element

from firmware_sim.onvif import documents
from firmware_sim.onvif.documents import (
    DEGREES,
    GENERIC,
    NAMESPACES,
    STEPWISE,
    ZOOM,
    Ends,
    Offer,
    Ranges,
    SoapFaultError,
)
from firmware_sim.onvif.motors import HIGHEST_TILT, LOWEST_TILT, Motors, Shafts
from firmware_sim.onvif.quirks import Quirk

_ENDLESS = (-math.inf, math.inf)
_ALLOWED_TILT, _ALLOWED_ZOOM = (-60.0, HIGHEST_TILT), (0.0, 0.5)  # with the quirks that set limits
_RELATIVE = Shafts(-140.0, 60.0, 0.8)  # how far a whole relative move goes; no two makers agree
_ONLY = {Quirk.RELATIVE_ONLY: "RelativeMove", Quirk.CONTINUOUS_ONLY: "ContinuousMove"}
_FALSE_POSITIONS = {
    Quirk.NO_POSITION: None,
    Quirk.PRESETS_ONLY: None,
    Quirk.ZERO_POSITION: (0, 0, 0),
    Quirk.ONE_POSITION: (0.25, 0.5, 0),
    Quirk.WILD_POSITION: (32768, 32768, 0),
}


class Head:
    """`presets` has a name and a pan by token. Recalling one leaves the tilt and zoom as they are."""

    def __init__(self, quirks: Collection[Quirk], motors: Motors) -> None:
        self.presets: dict[str, tuple[str, float]] = {}
        if Quirk.PRESETS_ONLY in quirks:
            self.presets = {str(n + 1): (f"view {n + 1}", motors.reach * (n - 3.5) / 4) for n in range(8)}
        self.moves: list[str] = []  # the space of each absolute one, or else its operation
        self._quirks, self._motors = quirks, motors
        self._travel = Ranges((-motors.half_travel, motors.half_travel), (LOWEST_TILT, HIGHEST_TILT))
        generic = (0.0, 100.0) if Quirk.ODD_RANGE in quirks else (-1.0, 1.0)
        self._spaces = {GENERIC: Ranges(generic, generic)}
        if Quirk.DEGREES in quirks or Quirk.ENDLESS_DEGREES in quirks:
            self._spaces[DEGREES] = self._travel
        self._only = [operation for quirk, operation in _ONLY.items() if quirk in quirks]

    @property
    def calibration(self) -> dict[str, float]:
        space, motors = self._spaces.get(DEGREES, self._spaces[GENERIC]), self._motors
        pan_zero, pan_one = (motors.direction * _carry(x, space.pan, self._travel.pan) for x in (0, 1))
        tilt_zero, tilt_one = (_carry(y, space.tilt, self._travel.tilt) for y in (0, 1))
        pan = {"pan_zero": (motors.pan_zero + pan_zero) % 360, "pan_scale": pan_one - pan_zero}
        return pan | {"tilt_zero": tilt_zero, "tilt_scale": tilt_one - tilt_zero}

    @property
    def offer(self) -> Offer:
        spaces = self._spaces
        if Quirk.ENDLESS_DEGREES in self._quirks:
            spaces = spaces | {DEGREES: self._travel._replace(pan=_ENDLESS)}
        return Offer({} if self._only else spaces, self._only or list(STEPWISE))

    @property
    def limits(self) -> str:
        tilts = (_carry(end, self._travel.tilt, self._spaces[GENERIC].tilt) for end in _ALLOWED_TILT)
        pan_and_tilt = documents.limits("PanTiltLimits", GENERIC, _ENDLESS, (next(tilts), next(tilts)))
        zoom = documents.limits("ZoomLimits", ZOOM, _ALLOWED_ZOOM)
        return pan_and_tilt * (Quirk.ENDLESS_LIMITS in self._quirks) + zoom * (
            Quirk.ZOOM_LIMITS in self._quirks
        )

    def perform(self, operation: str, call: Element, now: datetime) -> str:
        motors, is_move = self._motors, operation.endswith("Move")
        if is_move and (
            Quirk.FAULTS_ON_MOVES in self._quirks or operation not in (self._only or [operation])
        ):
            raise SoapFaultError("ActionNotSupported", f"{operation} is not implemented")
        obeys = Quirk.IGNORES_MOVES not in self._quirks and not (
            is_move and Quirk.PRESETS_ONLY in self._quirks
        )
        match operation:
            case "GetStatus":
                return self._status(now)
            case "GetPresets":
                return documents.presets({token: name for token, (name, _) in self.presets.items()})
            case "GotoPreset":
                if (preset := self.presets.get(call.findtext("{*}PresetToken", ""))) is None:
                    raise SoapFaultError("NoToken", "There is no such preset")
                goal = motors.shafts._replace(pan=preset[1])
            case "AbsoluteMove":
                goal, operation = self._absolute_goal(call)
            case "RelativeMove":
                steps = zip(motors.shafts, self._shares(call), _RELATIVE, strict=True)
                goal = Shafts(*(at + share * far for at, share, far in steps))
            case "ContinuousMove":
                timeout = re.fullmatch(r"PT([\d.]+)S", call.findtext("{*}Timeout", ""))
                goal = self._shares(call)
            case "Stop":
                goal = motors.shafts
            case _:
                raise SoapFaultError("ActionNotSupported", "Not implemented")
        self.moves = [*self.moves[-999:], operation]
        if obeys and operation == "ContinuousMove":
            motors.run(goal, float(timeout[1]) if timeout else 1e6)
        elif obeys:
            motors.go(goal)
        return ""

    def _status(self, now: datetime) -> str:
        """In its default space, the generic one, whichever it was last moved in."""
        (pan, tilt, zoom), space = self._motors.shafts, self._spaces[GENERIC]
        if Quirk.ENDLESS_DEGREES in self._quirks:  # two turns from where it was first switched on
            return documents.status((pan + 720, tilt, zoom), self._move_status(), now, DEGREES)
        over = 0.2 * (Quirk.READS_PAST_END in self._quirks and tilt == HIGHEST_TILT)
        position = (
            _carry(pan, self._travel.pan, space.pan),
            _carry(tilt + over, self._travel.tilt, space.tilt),
            zoom,
        )
        shown = next((false for quirk, false in _FALSE_POSITIONS.items() if quirk in self._quirks), position)
        return documents.status(shown, self._move_status(), now)

    def _move_status(self) -> str | None:
        if Quirk.NO_MOVE_STATUS in self._quirks:
            return None
        if Quirk.SLOPPY_XML in self._quirks:
            return "{{status}}"
        moving = self._motors.is_moving and Quirk.ALWAYS_IDLE not in self._quirks
        return "MOVING" if moving or Quirk.ALWAYS_MOVING in self._quirks else "IDLE"

    def _absolute_goal(self, call: Element) -> tuple[Shafts, str]:
        """And the space that it was given in."""
        (pan, tilt, zoom), uri = self._motors.shafts, GENERIC
        if (vector := call.find("tptz:Position/tt:PanTilt", NAMESPACES)) is not None:
            if (space := self._spaces.get(uri := vector.get("space", GENERIC))) is None:
                raise SoapFaultError("SpaceNotSupported", "There is no such space")
            if uri == DEGREES and Quirk.ENDLESS_DEGREES in self._quirks:
                pan = _coordinate(vector, "x", _ENDLESS) - 720
            else:
                pan = _carry(_coordinate(vector, "x", space.pan), space.pan, self._travel.pan)
            tilt = _carry(_coordinate(vector, "y", space.tilt), space.tilt, self._travel.tilt)
            if Quirk.ENDLESS_LIMITS in self._quirks and tilt < _ALLOWED_TILT[0] - 1e-3:
                raise SoapFaultError("InvalidPosition", "The position is outside the limits")
        if (lens := call.find("tptz:Position/tt:Zoom", NAMESPACES)) is None:
            zoom *= Quirk.RESETS_ZOOM not in self._quirks
        elif Quirk.STUCK_ZOOM not in self._quirks:
            zoom = _coordinate(lens, "x", _ALLOWED_ZOOM if Quirk.ZOOM_LIMITS in self._quirks else (0, 1))
        return Shafts(pan, tilt, zoom), uri

    def _shares(self, call: Element) -> Shafts:
        head, lens = (call.find(f"*/tt:{name}", NAMESPACES) for name in ("PanTilt", "Zoom"))
        given = (head, "x"), (head, "y"), (None if Quirk.STUCK_ZOOM in self._quirks else lens, "x")
        return Shafts(
            *(0.0 if vector is None else _coordinate(vector, axis, (-1, 1)) for vector, axis in given)
        )


def _coordinate(vector: Element, name: str, ends: Ends) -> float:
    try:
        if ends[0] <= (value := float(vector.get(name, ""))) <= ends[1]:
            return value
    except ValueError:
        pass
    raise SoapFaultError("InvalidPosition", "The position is out of bounds")


def _carry(value: float, given: Ends, wanted: Ends) -> float:
    return wanted[0] + (value - given[0]) * (wanted[1] - wanted[0]) / (given[1] - given[0])
