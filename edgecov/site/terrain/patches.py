"""The terrain that cameras reach, read in patches where they stand far apart."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from edgecov.errors import InputError
from edgecov.site.frame import Floats, Frame
from edgecov.site.terrain.grid import Bounds, HeightGrid, Size, fits, too_large

Ints = NDArray[np.int64]

# In cells.
SMALL_SITE = 4_000_000  # it is read in one piece, however its cameras lie
_PATCH_COST = 100_000  # to open a file once more takes as long as to read this many
_LEAST_SAVING = 0.2  # of a patch, for it to be worth cutting in two


class Source(NamedTuple):
    name: str
    read: Callable[[Frame, Bounds], HeightGrid]
    size: Callable[[Frame, Bounds], Size]  # of what `read` would give, without reading it


@dataclass(frozen=True)
class Patches:
    """Grids that each hold a box of the plane. `heights` has the cells of one after another, row by row."""

    frame: Frame
    bounds: Floats  # (patches, 4)
    grids: Sequence[HeightGrid]
    heights: NDArray[np.float32]

    def holding(self, boxes: Floats) -> Ints:
        """For each of the (n, 4) boxes, a patch that holds it whole, or -1."""
        if len(self.grids) == 1:
            box, patch = np.arange(len(boxes)), np.zeros(len(boxes), np.int64)
        else:
            ours, theirs = (np.asarray(shapely.box(*each.T)) for each in (self.bounds, boxes))
            box, patch = shapely.STRtree(ours).query(theirs)
        inside = ((boxes[box] - self.bounds[patch]) * [1, 1, -1, -1] >= 0).all(axis=1)
        found = np.full(len(boxes), -1)
        found[box[inside]] = patch[inside]
        return found


def joined(frame: Frame, parts: Sequence[tuple[Bounds, HeightGrid]]) -> Patches:
    bounds, grids = np.reshape([box for box, _ in parts], (-1, 4)), [grid for _, grid in parts]
    if len(grids) == 1:
        return Patches(frame, bounds, grids, grids[0].heights.ravel())
    heights = np.concatenate([np.zeros(0, np.float32), *(grid.heights.ravel() for grid in grids)])
    cells = np.split(heights, np.cumsum([grid.heights.size for grid in grids]))
    grids = [
        replace(grid, heights=own.reshape(grid.heights.shape))
        for grid, own in zip(grids, cells, strict=False)
    ]
    return Patches(frame, bounds, grids, heights)


def around(boxes: Floats) -> Bounds:
    (west, south), (east, north) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
    return west, south, east, north


class _Group(NamedTuple):
    members: Ints  # of the boxes
    bounds: Bounds
    size: Size

    @property
    def cells(self) -> int:
        return math.prod(self.size)


def read_patches(
    source: Source, frame: Frame, boxes: Floats, kept: Patches | None
) -> tuple[Patches, Mapping[int, str]]:
    """Patches that hold the boxes, and why any of the boxes is not held. Those of `kept` are used again."""
    held = kept.holding(boxes) if kept else np.full(len(boxes), -1)
    parts = [(around(kept.bounds[[n]]), kept.grids[n]) for n in np.unique(held[held >= 0])] if kept else []
    unread, cells, faults = (
        np.flatnonzero(held < 0),
        sum(grid.heights.size for _, grid in parts),
        dict[int, str](),
    )
    if kept and not len(unread):
        return kept, {}
    groups = _grouped(source, frame, boxes, unread) if len(unread) else []
    if parts and not fits(cells + sum(group.cells for group in groups if fits(group.cells))):
        afresh = _grouped(source, frame, boxes, np.arange(len(boxes)))
        if fits(sum(group.cells for group in afresh if fits(group.cells))):  # or the newcomers wait
            groups, parts, cells = afresh, [], 0
    fresh = 0
    for group in sorted(groups, key=lambda each: each.cells / len(each.members)):  # the most cameras that fit
        try:
            if not fits(cells + group.cells):
                size = source.size(frame, around(boxes)) if fits(group.cells) else group.size
                raise InputError(too_large(source.name, size))
            parts.append((group.bounds, source.read(frame, group.bounds)))
            cells, fresh = cells + group.cells, fresh + 1
        except InputError as error:
            faults |= dict.fromkeys(group.members.tolist(), str(error))
    return kept if kept and not fresh else joined(frame, parts), faults


def _grouped(source: Source, frame: Frame, boxes: Floats, members: Ints) -> list[_Group]:
    """Halved again and again, wherever that saves cells."""
    bounds = around(boxes[members])
    whole = _Group(members, bounds, source.size(frame, bounds))
    if len(members) == 1 or (whole.cells <= 2 * _PATCH_COST and fits(whole.cells)):
        return [whole]
    parts = [part for half in _halves(boxes, members) for part in _grouped(source, frame, boxes, half)]
    saves = sum(part.cells + _PATCH_COST for part in parts) < (1 - _LEAST_SAVING) * whole.cells
    return parts if saves or not fits(whole.cells) else [whole]


def _halves(boxes: Floats, members: Ints) -> Iterator[Ints]:
    """Across the side of the boxes that varies most, which also parts a large box from small ones in it."""
    edges = boxes[members, np.ptp(boxes[members], axis=0).argmax()]
    below = edges < (edges.min() + edges.max()) / 2
    yield from (members[below], members[~below]) if below.any() else np.array_split(members, 2)
