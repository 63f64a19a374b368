"""The result of a solve."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Azimuths are degrees clockwise from true north, by camera id. Coverages are shares of the weight."""

    algorithm: str
    targets: dict[str, float]
    """Every camera, fixed ones included."""
    initial: dict[str, float]
    """The azimuths held before; drawn at random where the site gives none."""
    initial_coverage: float
    coverage: float
    upper_bound: float
    """No plan for this site covers more."""
    seconds: float
    overran: bool = False
    """The budget was too short for this site, so the plan is valid but may be poor."""
    warnings: tuple[str, ...] = ()
    cameras_saved: int | None = None
    """About how many more cameras, aimed at random, would see as much. None where that has no meaning."""
