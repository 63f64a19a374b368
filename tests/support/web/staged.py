"""Snapshots arranged by hand, to show the web server any state at any size with no fleet behind it."""

import random
import time
from concurrent.futures import Future
from dataclasses import replace

import shapely

from edgecov.gateway.snapshot import FeatureView, Health, NodeView, Snapshot
from edgecov.protocol.api import Edits, Response, Status
from edgecov.site.model import Camera, Obstacle, Region, Site


class Stage:
    """Offers a gateway's `snapshot()` and `health()`. Change `site`, `poses` or `state` at will."""

    def __init__(self, site=None):
        self.site = site or Site()
        self.poses = {}  # id: (state, azimuth, target, pin)
        self.state = Health(True, "serving")
        self.figures = {}  # more fields of the status
        self.readings = 0
        self.role = "active"
        self.asked, self.answers = [], {"get-edits": Edits().model_dump()}

    def health(self):
        return self.state

    def submit(self, verb, arguments):
        """Notes it in `asked`, and gives the data that `answers` has for the verb."""
        self.asked.append((verb, {name: value for name, value in arguments.items() if name != "id"}))
        future, data = Future(), self.answers.get(verb)
        future.set_result(
            Response(ok=data is not None, data=data, error=None if data is not None else "refused")
        )
        return future

    def snapshot(self):
        self.readings += 1
        site = self.site
        nodes = tuple(
            NodeView(each, *self.poses.get(each.id, ("confirmed", each.azimuth, each.azimuth, None)))
            for each in site.cameras
        )
        regions, obstacles = (
            tuple(FeatureView(str(number), each, True, False, None) for number, each in enumerate(features))
            for features in (site.regions, site.obstacles)
        )
        return Snapshot(
            site_name="staged",
            role=self.role,
            connected=True,
            time=time.time(),
            status=Status(online=self.role == "active", nodes=len(nodes), **self.figures),
            plan=None,
            site=replace(site, cameras=()),
            frame_known=True,
            map_version=hash((id(site.regions), id(site.obstacles))),
            regions=regions,
            obstacles=obstacles,
            nodes=nodes,
            events=(),
            history=(),
            counters={},
            tours={each.id: each.tour for each in site.cameras if each.tour},
        )


def town(cameras, buildings, seed=0):
    """A square with 40 m, 90° cameras at the paper's density, among small buildings."""
    rng, side = random.Random(seed), 500 * (cameras / 150) ** 0.5
    places = ((rng.uniform(0, side), rng.uniform(0, side)) for _ in range(cameras + buildings))
    return Site(
        [Camera(f"cam{n}", *next(places), 40, 90, azimuth=rng.uniform(0, 360)) for n in range(cameras)],
        [Region(shapely.box(0, 0, side, side))],
        [Obstacle(shapely.box(x, y, x + rng.uniform(10, 30), y + rng.uniform(10, 30))) for x, y in places],
    )
