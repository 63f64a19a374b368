"""What stands for a camera that tours while places are chosen, since that search moves one view at a time.

It is one view as wide as its stops side by side, which on flat ground sees within 1% of what they do.
One that cannot choose its stops freely is a fixed camera for each. The real tours are planned afterwards.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgecov.camera.description import TOUR_FIELDS, VIEW_FIELDS, Camera, fields_of
from edgecov.camera.pose import Angles, Stops, StopsById
from edgecov.camera.tours import widest_span
from edgecov.solvers.placing.options import Equipment, Option
from edgecov.solvers.request import Request


class StandIns:
    """`request` and `options` have no tours and no presets. `stops` are those of the cameras that stand."""

    def __init__(self, real: Request, stops: StopsById, options: Sequence[Option]) -> None:
        site = real.site
        self._site, self._stops = site, stops
        self._kinds: dict[int, tuple[Equipment, Equipment]] = {}  # each stand-in, and what it stands for
        cameras, wide, self._held = list[Camera](), set[str](), set[str]()
        for camera in site.cameras:
            is_held = camera.id in real.held or not (real.movable is None or camera.id in real.movable)
            if camera.presets or is_held:
                self._held.add(camera.id)
                cameras += [
                    _fixed(camera, stop, f"{camera.id}\0{n}") for n, stop in enumerate(stops[camera.id])
                ]
            else:
                stand_in, count, _ = self._widened(camera, site.allowed_stops(camera))
                cameras.append(stand_in)
                wide |= {camera.id} if count > 1 else set()
        own = {c.id: stops[c.id][:1] for c in cameras if c.id in stops and c.id not in wide}
        self.request = replace(
            real, site=replace(site, cameras=cameras, max_stops=None, revisit=None), stops=own
        )
        made = {id(each.kind): self._kinds_for(each) for each in {id(o.kind): o for o in options}.values()}
        self.options = [each._replace(kind=kind) for each in options for kind in made[id(each.kind)]]

    def real(self, options: Sequence[Option]) -> list[Option]:
        return [option._replace(kind=self._kinds[id(option.kind)][1]) for option in options]

    def real_stops(self, cameras: Sequence[Camera], found: StopsById) -> dict[str, Stops]:
        """Where the search for their tours starts."""
        return {
            c.id: self._stops[c.id] if c.id in self._held else self._side_by_side(c, *found[c.id])
            for c in cameras
        }

    def _kinds_for(self, option: Option) -> list[Equipment]:
        """One that has presets may be put up at any of them."""
        camera, real = option.camera(""), option.kind
        if real.fields.get("fixed"):  # it is aimed only once, when it is put up
            camera, real = replace(camera, max_stops=1), real._replace(fields={**real.fields, "max_stops": 1})
        views = [_fixed(camera, pose, "") for pose in camera.preset_poses]
        views = views or [self._widened(camera, self._site.allowed_stops(camera))[0]]
        kinds = [real._replace(fields={**fields_of(each), "azimuth": each.azimuth}) for each in views]
        self._kinds |= {id(kind): (kind, real) for kind in kinds}
        return kinds

    def _widened(self, camera: Camera, most: int) -> tuple[Camera, int, float]:
        """And how many stops that stands for, and the degrees from the first to the last."""
        (start, arc), fov = camera.pan_arc, camera.fov_span[0]
        spans = [
            min((count - 1) * fov, arc, 360 - fov, widest_span(camera, count, self._site.revisit))
            for count in range(2, most + 1)
        ]
        plain = replace(camera, tour=None, **dict.fromkeys(TOUR_FIELDS))  # type: ignore[arg-type]
        if (span := max(spans, default=0.0)) <= 0:
            return plain, 1, 0.0
        wide = replace(
            plain.posed(Angles(camera.azimuth, None, fov)), fov=fov + span, fov_min=None, fov_max=None
        )
        if arc < 360:
            wide = replace(wide, pan_min=start + span / 2, pan_max=start + arc - span / 2 + 1e-9)
        return wide, 2 + spans.index(span), span

    def _side_by_side(self, camera: Camera, middle: Angles) -> Stops:
        _, count, span = self._widened(camera, 1 if camera.presets else self._site.allowed_stops(camera))
        if count == 1:
            return (middle,)
        azimuths = ((middle.azimuth or 0.0) + np.linspace(-span / 2, span / 2, count)).round(3).tolist()
        return tuple(
            Angles(camera.nearest_allowed(each), middle.tilt, camera.fov_span[0]) for each in azimuths
        )


def _fixed(camera: Camera, pose: Angles, name: str) -> Camera:
    view = camera.posed(pose)
    fields = {field: getattr(view, field) for field in VIEW_FIELDS}
    return Camera(name, camera.x, camera.y, **fields, azimuth=pose.azimuth, fixed=True)
