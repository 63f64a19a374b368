"""The one description of a camera. Each field is declared here; files, messages and the store follow."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, replace
from operator import attrgetter
from typing import Any, NamedTuple

from edgecov.angles import MAX_ANGLE, clamp, clamp_to_arc, narrowed, pan_arc, wrap_azimuth, zoom_factor
from edgecov.camera.axes import checked_limits, preset_fault, zoomed
from edgecov.camera.limits import (
    MAX_COORDINATE,
    MAX_HEIGHT,
    MAX_POSITION_ERROR,
    MAX_RANGE,
    MAX_STOPS,
    MAX_ZOOM_FOV,
    MIN_FOV,
    MIN_RANGE,
)
from edgecov.camera.pose import Aim, Angles, Pose, Stops, as_stops
from edgecov.camera.presets import Preset, read_presets
from edgecov.errors import InputError, blaming, check_number


class Declared(NamedTuple):
    meaning: str
    default: Any
    span: tuple[float, float] | None = None  # of a number
    kind: type = float
    in_metres: bool = False
    on_terrain: bool = False  # it counts only there
    of_tours: bool = False
    optional: bool = True  # other programs may mean something else by it, so a fault costs only this field


def _field(meaning: str, *span: float, default: Any = None, **traits: Any) -> Any:
    declared = Declared(meaning, default, (span[0], span[1]) if span else None, **traits)
    return dataclasses.field(default=default, metadata={"declared": declared})


@dataclass(frozen=True, slots=True)
class Camera:
    """A camera that sees a sector `range` metres deep and `fov` degrees wide.

    Its axis may take the arc clockwise from `pan_min` to `pan_max`; limits a whole turn apart are none.
    `range` and `vfov` are those at `fov`. Of two limits on tilt or zoom, a missing one is its own `tilt` or
    `fov`. `height`, `vfov` and the tilts count only on terrain. A fixed camera neither tilts nor zooms.
    `azimuth` and `tour` say where it points now. A `dwell` or `pan_speed` of None is the default.
    """

    id: str
    x: float
    y: float
    range: float = _field(
        "Depth of the view, in metres.", MIN_RANGE, MAX_RANGE, default=MISSING, in_metres=True, optional=False
    )
    fov: float = _field("Full width of the view, in degrees.", MIN_FOV, 360, default=MISSING, optional=False)
    _: KW_ONLY
    azimuth: float | None = None
    fixed: bool = _field("True if the camera cannot turn.", default=False, kind=bool, optional=False)
    pan_min: float | None = _field("Where its arc of pan starts.", -MAX_ANGLE, MAX_ANGLE, optional=False)
    pan_max: float | None = _field("Where that arc ends, clockwise.", -MAX_ANGLE, MAX_ANGLE, optional=False)
    height: float = _field(
        "Metres above the ground.", 0, MAX_HEIGHT, default=2.0, in_metres=True, on_terrain=True
    )
    vfov: float | None = _field("Full height of the view, in degrees.", MIN_FOV, 180, on_terrain=True)
    tilt: float = _field("Degrees above the horizon.", -90, 90, default=0.0, on_terrain=True)
    tilt_min: float | None = _field("The lowest tilt that it can take.", -90, 90, on_terrain=True)
    tilt_max: float | None = _field("The highest tilt that it can take.", -90, 90, on_terrain=True)
    fov_min: float | None = _field("The narrowest view that it can zoom to.", MIN_FOV, MAX_ZOOM_FOV)
    fov_max: float | None = _field("The widest view that it can zoom to.", MIN_FOV, MAX_ZOOM_FOV)
    position_error: float | None = _field(
        "Deviation of the position on each axis, in metres.", 0, MAX_POSITION_ERROR, in_metres=True
    )
    azimuth_error: float | None = _field("Deviation of the azimuth, in degrees.", 0, 180)
    max_stops: int | None = _field("The most stops in its tour.", 1, MAX_STOPS, kind=int, of_tours=True)
    dwell: float | None = _field("Seconds at each stop; 5 by default.", 0.1, 86_400, of_tours=True)
    pan_speed: float | None = _field(
        "Degrees a second between stops; 60 by default.", 0.01, 1e4, of_tours=True
    )
    presets: tuple[Preset, ...] | None = _field(
        "The only poses that it can take.", kind=Preset, of_tours=True
    )
    tour: Stops | None = None

    def __post_init__(self) -> None:
        owner, low, high = f"camera {self.id!r}", self.pan_min, self.pan_max
        check_number(owner, "x", self.x, -MAX_COORDINATE, MAX_COORDINATE)
        check_number(owner, "y", self.y, -MAX_COORDINATE, MAX_COORDINATE)
        check_number(owner, "range", self.range, *SPANS["range"])
        check_number(owner, "fov", self.fov, *SPANS["fov"])
        if self.fixed and self.azimuth is None:
            raise InputError(f"{owner}: a fixed camera needs an azimuth")
        for name, angle in (("azimuth", self.azimuth), ("pan_min", low), ("pan_max", high)):
            if angle is not None:
                check_number(owner, name, angle, -MAX_ANGLE, MAX_ANGLE)
                object.__setattr__(self, name, wrap_azimuth(float(angle)))
        if (low is None) != (high is None) or _optional_fields(self) != _NONE_GIVEN:  # most have none
            self._check_optional_fields(owner)
        if low is not None and high is not None and high - low >= 360:
            object.__setattr__(self, "pan_min", None)
            object.__setattr__(self, "pan_max", None)
        if self.presets is not None:
            self._check_presets(owner)
        if self.tour is not None:
            presets = self.preset_poses  # a stop that gives part of one is that one
            stops = (next((p for p in presets if s.over(p) == p), s) for s in as_stops(self.tour))
            object.__setattr__(self, "tour", tuple(stops))

    def _check_optional_fields(self, owner: str) -> None:
        for name, declared in OPTIONAL_FIELDS.items():
            if (value := getattr(self, name)) is not declared.default and declared.span:
                check_number(owner, name, value, *declared.span, whole=declared.kind is int)
        if self.max_stops:
            object.__setattr__(self, "max_stops", int(self.max_stops))
        with blaming(owner):
            for name, limit in checked_limits(fields_of(self)).items():
                object.__setattr__(self, name, limit)

    def _check_presets(self, owner: str) -> None:
        with blaming(owner):
            object.__setattr__(self, "presets", read_presets(self.presets))
        fields = fields_of(self)
        for preset in self.presets or ():
            if fault := preset_fault(preset, fields):
                raise InputError(f"{owner}: {fault}")

    @property
    def tilts(self) -> bool:
        """Within limits, or from one preset to another."""
        return self.tilt_min is not None or bool(
            self.presets and any(p.tilt is not None for p in self.presets)
        )

    @property
    def zooms(self) -> bool:
        return self.fov_min is not None or bool(self.presets and any(p.fov for p in self.presets))

    @property
    def tilt_span(self) -> tuple[float, float]:
        """The lowest and the highest tilt that its limits allow."""
        if self.fixed or self.tilt_min is None or self.tilt_max is None:
            return self.tilt, self.tilt
        return self.tilt_min, self.tilt_max

    @property
    def fov_span(self) -> tuple[float, float]:
        """The narrowest and the widest view that a plan may give it, of those whose range is allowed."""
        if self.presets and not self.fixed:
            views = [each.fov or clamp(self.fov, *self._fov_limits) for each in self.presets]
            return min(views), max(views)
        return self._fov_limits

    @property
    def _fov_limits(self) -> tuple[float, float]:
        if self.fixed or self.fov_min is None or self.fov_max is None:
            return self.fov, self.fov
        narrowest = min(self.fov, narrowed(self.fov, 0.9999 * MAX_RANGE / self.range))
        widest = max(self.fov, narrowed(self.fov, 1.0001 * MIN_RANGE / self.range))
        return clamp(self.fov_min, narrowest, widest), clamp(self.fov_max, narrowest, widest)

    @property
    def farthest_range(self) -> float:
        """Zoomed in as far as it goes."""
        if self.fov_min is None and self.presets is None:
            return self.range
        return self.range * max(1.0, zoom_factor(self.fov, self.fov_span[0]))

    @property
    def preset_poses(self) -> dict[Angles, str]:
        """The whole poses that it is kept to, with their names. Of two at one pose, the first counts."""
        if self.fixed or not self.presets:
            return {}
        own, poses = (
            Angles(None, clamp(self.tilt, *self.tilt_span), clamp(self.fov, *self._fov_limits)),
            dict[Angles, str](),
        )
        for preset in self.presets:
            poses.setdefault(Angles(*preset[1:]).over(own), preset.name)
        return poses

    def aimed(self, aim: Aim) -> Camera:
        first, *rest = stops = as_stops(aim)
        return replace(self.posed(first), tour=stops) if rest else self.posed(first)

    def posed(self, pose: Pose | Angles) -> Camera:
        """A copy that holds that pose, with the range and `vfov` of its zoom: for showing and for files."""
        azimuth, tilt, fov = pose if isinstance(pose, Angles) else as_stops(pose)[0]
        changes: dict[str, Any] = {
            "azimuth": azimuth,
            "tilt": self.tilt if tilt is None else tilt,
            "tour": None,
        }
        if fov is not None:
            changes |= zoomed(fields_of(self), fov)
        if self.presets and (changes["tilt"] != self.tilt or fov not in (None, self.fov)):
            changes["presets"] = [Preset(name, *whole) for whole, name in self.preset_poses.items()]  # type: ignore[arg-type]
        return replace(self, **changes)

    @property
    def pan_arc(self) -> tuple[float, float]:
        """Where the arc open to the axis starts, and its width: 0 when fixed, 360 when free."""
        if self.fixed and self.azimuth is not None:
            return self.azimuth, 0.0
        return pan_arc(self.pan_min, self.pan_max)[:2]

    def nearest_allowed(self, azimuth: float) -> float:
        """`azimuth` if the camera can take it, else the nearer end of its arc."""
        return clamp_to_arc(azimuth, *self.pan_arc, self.pan_max or 0.0)


FIELDS: dict[str, Declared] = {
    each.name: each.metadata["declared"] for each in dataclasses.fields(Camera) if each.metadata
}
"""What a report, a Point or a type may say of a camera, beside its place and its azimuth."""
SPANS = {name: declared.span for name, declared in FIELDS.items() if declared.span}
OPTIONAL_FIELDS = {name: declared for name, declared in FIELDS.items() if declared.optional}
TERRAIN_FIELDS = [name for name, declared in FIELDS.items() if declared.on_terrain]
TOUR_FIELDS = [name for name, declared in FIELDS.items() if declared.of_tours]
VIEW_FIELDS = [
    name for name in SPANS if not (name.endswith(("_min", "_max", "_error")) or name in TOUR_FIELDS)
]
"""Those of one pose."""
ERROR_FIELDS = [name for name in FIELDS if name.endswith("_error")]

_optional_fields = attrgetter(*OPTIONAL_FIELDS)
_NONE_GIVEN = tuple(declared.default for declared in OPTIONAL_FIELDS.values())
_view = attrgetter("x", "y", "azimuth", *(name for name in FIELDS if name not in ERROR_FIELDS))


def fields_of(holder: object) -> dict[str, Any]:
    """Those of `FIELDS` that a camera, a report or a type gives."""
    return {name: value for name in FIELDS if (value := getattr(holder, name)) is not None}


def see_alike(one: Camera, other: Camera) -> bool:
    """Whether they differ in their errors at most."""
    return one is other or _view(one) == _view(other)


def within_spans(numbers: Mapping[str, float]) -> dict[str, float]:
    return {name: clamp(value, *SPANS[name]) for name, value in numbers.items()}
