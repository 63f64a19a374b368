"""Which parts of a site a picture shows, so that single views can still be told apart."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np
import shapely

from edgecov.site.frame import Floats
from edgecov.site.model import Site

_RANGES_ACROSS = 40  # past this, a view is a few pixels
_CLOSE_UP_RANGES = 14
_MAX_GROUPS = 3


class Window(NamedTuple):
    """A rectangle of the site's plane."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, boxes: Floats) -> Self:
        """Around (n, 4) bounds, with a margin."""
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        margin = 0.04 * (high - low).max()
        return cls(*(low - margin), *(high + margin))

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def middle(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def holds(self, x: float, y: float, margin: float = 0.0) -> bool:
        return (
            self.west - margin <= x <= self.east + margin and self.south - margin <= y <= self.north + margin
        )

    def shaped(self, aspect: float) -> Self:
        """Grown until its height is `aspect` times its width."""
        half = max(self.width, self.height / aspect) / 2
        x, y = self.middle
        return type(self)(x - half, y - half * aspect, x + half, y + half * aspect)


class Group(NamedTuple):
    """Cameras that stand together, and the busiest part of their ground if all of it is too wide."""

    cameras: int
    window: Window
    close_up: Window | None


def _reach_boxes(site: Site) -> Floats:
    x, y, reach = np.array([(c.x, c.y, c.range) for c in site.cameras], dtype=np.float64).reshape(-1, 3).T
    return np.column_stack([x - reach, y - reach, x + reach, y + reach])


def _frame(site: Site, boxes: Floats, others: Floats) -> Window:
    """Around the cameras of `boxes` and the regions that do not also reach the cameras of `others`."""
    regions = [region.geometry for region in site.regions]
    if len(others):
        near, far = (shapely.STRtree(np.asarray(shapely.box(*each.T))) for each in (boxes, others))
        regions = [region for region in regions if len(near.query(region)) and not len(far.query(region))]
    if not regions:
        return Window.around(boxes if len(boxes) else np.array([[-50.0, -50.0, 50.0, 50.0]]))
    places = (boxes[:, :2] + boxes[:, 2:]) / 2
    return Window.around(np.concatenate([shapely.bounds(regions), np.hstack([places, places])]))


def whole(site: Site) -> Window:
    """Around the regions and the cameras; with no regions, around all that the cameras reach."""
    return _frame(site, _reach_boxes(site), np.empty((0, 4)))


def _split(boxes: Floats) -> tuple[Floats, Floats] | None:
    """Both sides of the widest empty strip, if that is much of the whole."""
    for axis in np.argsort(-np.ptp(boxes[:, :2], axis=0)):
        ordered = boxes[np.argsort(boxes[:, axis])]
        gaps = ordered[1:, axis] - np.maximum.accumulate(ordered[:-1, axis + 2])
        least = max(0.4 * np.ptp(boxes[:, :2], axis=0).max(), _RANGES_ACROSS * _usual_range(boxes) / 2)
        if gaps.max(initial=0) > least:
            return ordered[: gaps.argmax() + 1], ordered[gaps.argmax() + 1 :]
    return None


def _usual_range(boxes: Floats) -> float:
    return float(np.mean(boxes[:, 2] - boxes[:, 0])) / 2


def _close_up(boxes: Floats) -> Window:
    half = _CLOSE_UP_RANGES * _usual_range(boxes) / 2
    places = (boxes[:, :2] + boxes[:, 2:]) / 2
    cells = np.floor(places / half)
    ((busiest, _),) = Counter(map(tuple, cells.tolist())).most_common(1)
    x, y = places[(cells == busiest).all(axis=1)].mean(axis=0)
    return Window(x - half, y - half, x + half, y + half)


def groups(site: Site) -> list[Group]:
    """The site's cameras in up to three groups that lie far apart, largest first."""
    if not site.cameras:
        return [Group(0, whole(site), None)]
    waiting, parts = [_reach_boxes(site)], list[Floats]()
    while waiting:
        boxes = waiting.pop()
        halves = _split(boxes) if len(waiting) + len(parts) + 1 < _MAX_GROUPS else None
        if halves:
            waiting += sorted(halves, key=len)
        else:
            parts.append(boxes)
    found = []
    for boxes in sorted(parts, key=len, reverse=True):
        others = np.concatenate([np.empty((0, 4)), *(part for part in parts if part is not boxes)])
        window = _frame(site, boxes, others)
        too_wide = max(window.width, window.height) > _RANGES_ACROSS * _usual_range(boxes)
        found.append(Group(len(boxes), window, _close_up(boxes) if too_wide else None))
    return found
