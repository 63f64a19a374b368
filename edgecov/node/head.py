"""What a node needs from its hardware."""

from typing import Protocol, runtime_checkable


class PanHead(Protocol):
    """The motor under a camera. Angles are degrees clockwise from true north.

    Any method may raise: the node logs it, keeps reporting, and tries again at the next target.
    """

    def azimuth(self) -> float | None:
        """Where the camera points now; None if that is unknown."""

    def turn_to(self, azimuth: float) -> None:
        """Start turning, giving up any turn in progress. It may instead block for a few seconds."""

    def is_turning(self) -> bool:
        """True from `turn_to` until the motor has stopped."""


@runtime_checkable
class TiltHead(PanHead, Protocol):
    """A head that also tilts. `is_turning` is true until every motor has stopped."""

    def tilt(self) -> float | None:
        """Degrees above the horizon now; None if that is unknown."""

    def tilt_to(self, tilt: float) -> None:
        """Start tilting, as `turn_to` starts turning."""


@runtime_checkable
class ZoomHead(PanHead, Protocol):
    """A head whose lens zooms. `is_turning` is true until every motor has stopped."""

    def fov(self) -> float | None:
        """The full width of the view now, in degrees; None if that is unknown."""

    def zoom_to(self, fov: float) -> None:
        """Start zooming, as `turn_to` starts turning."""


@runtime_checkable
class PresetHead(PanHead, Protocol):
    """A head that recalls presets. A target that names one is carried out by that alone."""

    def go_to_preset(self, name: str) -> None:
        """Start moving, as `turn_to` starts turning."""
