"""What a node sees of a bridged camera. It never waits: it answers from the last reading."""

from collections.abc import Callable
from typing import Any

from pydantic import Field

from edgecov.bridge.control import Control
from edgecov.bridge.onvif.spaces import Motor
from edgecov.bridge.preset_control import PresetControl
from edgecov.bridge.records import CameraRecord
from edgecov.camera.pose import Angles
from edgecov.node import Report

NO_PTZ = "it has no PTZ service, or no media profile"


class BridgedReport(Report):
    reason: str | None = Field(default=None, description="Why it is fixed. For people; gateways ignore it.")


class BridgedHead:
    """A `TiltHead`. `control` is None for a camera that does not pan."""

    def __init__(
        self, record: CameraRecord, control: Control | PresetControl | None, wake: Callable[[], None]
    ) -> None:
        self._record = record
        self._control = control
        self._wake = wake
        if isinstance(control, PresetControl):  # which makes it a `PresetHead`
            self.go_to_preset = self._go_to_preset

    def describe(self) -> BridgedReport:
        control = self._control
        reason = control.reason if control else self._record.fault or NO_PTZ
        fields: dict[str, Any] = {**dict(self._record.report), **(control.limits if control else {})}
        # A motor that is not driven gets equal limits: if it had none, the gateway's map would supply them.
        for motor, name, angle in (("tilt", "tilt", self._pose.tilt), ("zoom", "fov", self._pose.fov)):
            is_driven = fields["presets"] or not (angle is None or (control and motor in control.jammed))
            if fields[f"{name}_min"] is not None and not is_driven:
                held = (fields[name] or 0.0) if angle is None else angle
                fields[f"{name}_min"] = fields[f"{name}_max"] = held
        fields.update(fixed=reason is not None, reason=reason)
        return BridgedReport.model_construct(**fields)

    def azimuth(self) -> float | None:
        held = self._pose.azimuth
        if held is None and not isinstance(self._control, PresetControl):
            return self._record.report.azimuth
        return held

    def tilt(self) -> float | None:
        return self._pose.tilt

    def turn_to(self, azimuth: float) -> None:
        self._order("pan", azimuth)

    def tilt_to(self, tilt: float) -> None:
        self._order("tilt", tilt)

    def is_turning(self) -> bool:
        return self._control is not None and self._control.is_moving

    @property
    def _pose(self) -> Angles:
        return self._control.pose if self._control else Angles()

    def _go_to_preset(self, name: str) -> None:
        assert isinstance(self._control, PresetControl)
        self._control.order_preset(name)
        self._wake()

    def _order(self, motor: Motor, degrees: float) -> None:
        if self._control:
            self._control.order(motor, degrees)
            self._wake()


class BridgedZoomHead(BridgedHead):
    """Also a `ZoomHead`, for a record whose view can change."""

    def fov(self) -> float | None:
        return self._pose.fov

    def zoom_to(self, fov: float) -> None:
        self._order("zoom", fov)
