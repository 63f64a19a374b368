"""What a node needs from its hardware."""

from typing import Protocol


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
