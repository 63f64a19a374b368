"""A plan with all that is reported about it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from datetime import datetime, time
from functools import cached_property
from typing import TYPE_CHECKING, Any

from edgecov.camera.pose import Angles, as_stops
from edgecov.camera.tours import nearest
from edgecov.site.frame import in_world
from edgecov.site.model import Site
from edgecov.site.reading.records import Sources

if TYPE_CHECKING:
    from edgecov.background import Background
    from edgecov.coverage import Survey
    from edgecov.solvers import Plan
    from edgecov.solvers.placing.placement import Placement


@dataclass(frozen=True)
class Result:
    """`at` is the moment that was planned for. `notes` join the site's and the plan's warnings."""

    site: Site
    plan: Plan
    at: datetime | time | None = None
    notes: tuple[str, ...] = ()
    sources: Sources = field(default_factory=Sources)
    background: Background | None = None  # drawn under a picture
    placement: Placement | None = None  # from `place`, whose site and plan these are

    @cached_property
    def survey(self) -> Survey:
        from edgecov.coverage import survey

        return survey(self.site, self.plan.aims, at=self.at)

    @cached_property
    def stops(self) -> dict[str, list[tuple[Angles, dict[str, Any]]]]:
        """By camera. Each has its number from 1 as `stop` if there are several, and any `preset`."""
        found: dict[str, list[tuple[Angles, dict[str, Any]]]] = {}
        aims = self.plan.aims
        for camera in self.site.cameras:
            stops, names = as_stops(aims[camera.id]), camera.preset_poses
            found[camera.id] = [
                (
                    stop,
                    {
                        **({"stop": n} if stops[1:] else {}),
                        **({"preset": names[nearest(names, stop)]} if names else {}),
                    },
                )
                for n, stop in enumerate(stops, 1)
            ]
        return found

    @property
    def of_tours(self) -> dict[str, Any]:
        """The figures that go wherever a toured coverage does. Empty where no camera tours."""
        names = ("momentary_coverage", "revisit", "moves_per_day")
        return {name: getattr(self.plan, name) for name in names} if self.plan.tours else {}

    @property
    def heights(self) -> dict[str, dict[str, float | None]]:
        """Of cameras and of obstacles on terrain: how many were `given` one, `of` all, and the `default`."""
        found: dict[str, dict[str, float | None]] = (
            {"cameras": dict(self.sources.heights)} if self.sources.heights else {}
        )
        if self.site.terrain and (obstacles := self.site.obstacles):
            found["obstacles"] = {
                "given": sum(each.height is not None for each in obstacles),
                "of": len(obstacles),
                "default": None,
            }
        return found

    @property
    def warnings(self) -> list[str]:
        return [*self.site.warnings, *self.plan.warnings, *self.notes]

    def summary(self) -> dict[str, Any]:
        """What `edgecov solve --json` prints."""
        plan, survey = self.plan, self.survey
        optional = {"expected_coverage": plan.expected_coverage, "poses": plan.poses, "tours": plan.tours}
        return {
            "algorithm": plan.algorithm,
            "initial_coverage": plan.initial_coverage,
            "coverage": plan.coverage,
            **self.of_tours,
            "upper_bound": plan.upper_bound,
            "loose_bound": plan.loose_bound,
            "seconds": plan.seconds,
            "cameras_saved": plan.cameras_saved,
            "regions": [asdict(region) for region in survey.regions],
            "unseeable": survey.unseeable,
            "unseeable_area": survey.unseeable_area,
            "blind_spots": [
                {
                    **self.position(spot.x, spot.y),
                    "radius": spot.radius,
                    "area": spot.area,
                    "share": spot.share,
                }
                for spot in survey.blind_spots
            ],
            "idle_cameras": list(survey.idle_cameras),
            "targets": dict(plan.targets),
            **{name: value for name, value in optional.items() if value is not None},
            **self._added(),
            **({"heights": self.heights} if self.heights else {}),
            "columns": self.sources.columns,
            "skipped": [asdict(skipped) for skipped in self.site.skipped],
            "warnings": self.warnings,
        }

    def _added(self) -> dict[str, Any]:
        if (placement := self.placement) is None:
            return {}
        added = [
            {
                "id": each.camera.id,
                **self.position(each.camera.x, each.camera.y, fine=True),
                **{name: getattr(each.camera, name) for name in ("azimuth", "range", "fov")},
                **{name: getattr(each, name) for name in ("type", "cost", "coverage", "gain")},
            }
            for each in placement.added
        ]
        return {
            "added": added,
            **{name: getattr(placement, name) for name in ("base_coverage", "reached", "unused")},
        }

    def position(self, x: float, y: float, *, fine: bool = False) -> dict[str, float]:
        """A point of the plane in the site's own coordinates: to a centimetre, unless `fine`."""
        return in_world(x, y, self.site.frame, 12 if fine else 2)
