"""A plan's stops as the tables that other systems read."""

from collections.abc import Sequence
from typing import NamedTuple

from edgecov.camera.description import Camera
from edgecov.camera.pose import StopsById, first_azimuths
from edgecov.camera.tours import poses_and_tours
from edgecov.protocol.api import PoseInfo, StopInfo


class PlanTables(NamedTuple):
    targets: dict[str, float]
    poses: dict[str, PoseInfo] | None = None
    tours: dict[str, list[StopInfo]] | None = None


def plan_tables(cameras: Sequence[Camera], stops: StopsById, *, posed: bool) -> PlanTables:
    poses, tours = poses_and_tours(cameras, stops, posed=posed)
    return PlanTables(
        first_azimuths(stops),
        None if poses is None else {name: PoseInfo(**pose) for name, pose in poses.items()},
        (tours and {name: [StopInfo(**stop) for stop in tour] for name, tour in tours.items()}) or None,
    )
