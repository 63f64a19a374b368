"""Named kinds of camera, which supply the fields that a file or a node leaves out."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from edgecov.camera.axes import LIMITED_AXES, checked_limits
from edgecov.camera.description import fields_of
from edgecov.camera.limits import MAX_RANGE, MIN_RANGE
from edgecov.camera.stated import StatedFields, declared
from edgecov.errors import InputError

DORI_PX_PER_M = {"detect": 25.0, "observe": 62.5, "recognise": 125.0, "recognize": 125.0, "identify": 250.0}

DoriLevel = Literal["detect", "observe", "recognise", "recognize", "identify"]


class CameraType(StatedFields):
    """A view given by `range`, or by `width_px` and the wanted `px_per_m` (a number or a DORI level)."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    fov: float = declared("fov")
    fixed: bool = False
    width_px: int | None = Field(default=None, gt=0)
    px_per_m: Annotated[float, Field(gt=0)] | DoriLevel | None = None
    cost: float | None = Field(default=None, gt=0, le=1e12)

    if TYPE_CHECKING:  # a type checker cannot see the fields of `StatedFields`

        def __init__(self, **fields: Any) -> None: ...

    @model_validator(mode="after")
    def _check(self) -> Self:
        by_pixels = (self.width_px, self.px_per_m)
        if (None in by_pixels) if self.range is None else (by_pixels != (None, None)):
            raise ValueError("give either range, or both width_px and px_per_m")
        if self.range is None and self.fov >= 180:
            raise ValueError("a range from pixel density needs fov under 180; give range")
        if not MIN_RANGE <= self.reach <= MAX_RANGE:
            raise ValueError(f"range {self.reach:g} is not between {MIN_RANGE:g} and {MAX_RANGE:g} m")
        checked_limits(self.camera_fields | dict.fromkeys(LIMITED_AXES))  # a Point may give those anew
        return self

    @property
    def camera_fields(self) -> dict[str, Any]:
        """What it gives a camera, named as there."""
        return {**fields_of(self), "range": self.reach}

    @property
    def reach(self) -> float:
        """The range in metres, as given or as derived."""
        if self.range is not None:
            return float(self.range)
        assert self.width_px is not None
        assert self.px_per_m is not None
        density = DORI_PX_PER_M[self.px_per_m] if isinstance(self.px_per_m, str) else self.px_per_m
        return self.width_px / (2 * density * math.tan(math.radians(self.fov) / 2))


def configured(name: str, types: Mapping[str, CameraType]) -> CameraType:
    if name not in types:
        known = ", ".join(types) or "none. Give the file that has the types with --config"
        raise InputError(f"camera type {name!r} is not configured; known: {known}")
    return types[name]
