"""Arithmetic on azimuths and pan limits."""

from edgecov.protocol.messages import Report


def shortest_turn(start: float, end: float) -> float:
    """Degrees from `start` to `end` along the shorter arc; clockwise is positive."""
    return (end - start + 180.0) % 360.0 - 180.0


def pan_arc(mount: Report) -> tuple[float, float] | None:
    """Where the arc open to the axis starts, and its width; None if the head turns freely."""
    if mount.pan_min is None or mount.pan_max is None or mount.pan_max - mount.pan_min >= 360:
        return None
    return mount.pan_min % 360.0, (mount.pan_max - mount.pan_min) % 360.0


def nearest_allowed(mount: Report, azimuth: float) -> float:
    """`azimuth` if it is within the pan limits, else the nearer limit."""
    start, width = pan_arc(mount) or (0.0, 360.0)
    if (azimuth - start) % 360.0 <= width:
        return azimuth
    return min(start, (start + width) % 360.0, key=lambda limit: abs(shortest_turn(azimuth, limit)))
