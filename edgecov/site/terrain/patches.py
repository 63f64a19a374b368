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
from edgecov.site.terrain.grid import Bounds, HeightGrid, Size, coarser, fits, too_large

Ints = NDArray[np.int64]

# In cells.
SMALL_SITE = 4_000_000  # it is read in one piece, however its cameras lie
_PATCH_COST = 100_000  # to open a file once more takes as long as to read this many
_LEAST_SAVING = 0.2  # of a patch, for it to be worth cutting in two
_COARSE = (16_000_000, 4_000_000, 1_000_000)  # for one camera, tried in turn where the file's own do not fit


class Source(NamedTuple):
    name: str
    read: Callable[..., HeightGrid]  # a frame and bounds; and, if it has a size, optionally a step
    size: Callable[[Frame, Bounds], Size]  # of what `read` would give, without reading it

    def read_for(self, frame: Frame, boxes: Floats, step: int) -> HeightGrid:
        """One cell in `step`, each way."""
        if step == 1:
            return self.read(frame, around(boxes))
        grid = self.read(frame, around(boxes), step)
        note = (
            f"{self.name} is too fine for so long a reach, and is read there with cells {step} times as wide"
        )
        return replace(grid, warnings=(note, *grid.warnings), least_box=0.7 * float(_across(boxes).min()))

    def read_box(self, frame: Frame, bounds: Bounds) -> HeightGrid:
        cells = math.prod(self.size(frame, bounds))
        return self.read_for(frame, np.array([bounds]), 1 if fits(cells) else int(_steps(cells, _COARSE[0])))


def _across(boxes: Floats) -> Floats:
    return np.asarray(np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T))


def _steps(cells: Floats | int, most: int) -> Ints:
    """Powers of two, so that cameras of nearly the same reach share their patches."""
    return np.asarray(2 ** np.ceil(np.log2(np.maximum(cells / most, 1)) / 2), np.int64)


@dataclass(frozen=True)
class Patches:
    """Grids that each hold a box of the plane. `heights` has the cells of one after another, row by row."""

    frame: Frame
    bounds: Floats  # (patches, 4)
    grids: Sequence[HeightGrid]
    heights: NDArray[np.float32]

    def holding(self, boxes: Floats) -> Ints:
        """For each of the (n, 4) boxes, the finest patch that holds it whole, or -1."""
        if len(self.grids) == 1:
            box, patch = np.arange(len(boxes)), np.zeros(len(boxes), np.int64)
        else:
            ours, theirs = (np.asarray(shapely.box(*each.T)) for each in (self.bounds, boxes))
            box, patch = shapely.STRtree(ours).query(theirs)
        inside = ((boxes[box] - self.bounds[patch]) * [1, 1, -1, -1] >= 0).all(axis=1)
        least = np.array([grid.least_box for grid in self.grids])[patch]
        pairs, found = np.flatnonzero(inside & (_across(boxes)[box] >= least)), np.full(len(boxes), -1)
        pairs = pairs[np.argsort(-least[pairs], kind="stable")]
        found[box[pairs]] = patch[pairs]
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
    step: int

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
    if not fits(cells + sum(group.cells for group in groups)):
        groups = _coarsened(source, frame, boxes, groups, cells)
    fresh = 0
    for group in sorted(groups, key=lambda each: each.cells / len(each.members)):  # the most cameras that fit
        try:
            if not fits(cells + group.cells):
                size = source.size(frame, around(boxes)) if fits(group.cells) else group.size
                raise InputError(too_large(source.name, size))
            parts.append((group.bounds, source.read_for(frame, boxes[group.members], group.step)))
            cells, fresh = cells + group.cells, fresh + 1
        except InputError as error:
            faults |= dict.fromkeys(group.members.tolist(), str(error))
    return kept if kept and not fresh else joined(frame, parts), faults


def _coarsened(source: Source, frame: Frame, boxes: Floats, groups: list[_Group], used: int) -> list[_Group]:
    """Only cameras that reach across many cells give any up. Half the limit is left, if it can be."""
    cells = np.zeros(len(boxes))
    for group in groups:
        areas = np.prod(boxes[group.members, 2:] - boxes[group.members, :2], axis=1)
        cells[group.members] = group.cells * areas / shapely.box(*group.bounds).area
    members = np.concatenate([group.members for group in groups])
    for most in _COARSE:
        if (steps := _steps(cells[members], most)).max() > 1:
            parts = ((members[steps == step], step) for step in np.unique(steps).tolist())
            groups = [group for part in parts for group in _grouped(source, frame, boxes, *part)]
            if fits(used + 2 * sum(group.cells for group in groups)):
                break
    return groups


def _grouped(source: Source, frame: Frame, boxes: Floats, members: Ints, step: int = 1) -> list[_Group]:
    """Halved again and again, wherever that saves cells."""
    bounds = around(boxes[members])
    whole = _Group(members, bounds, coarser(source.size(frame, bounds), step), step)
    if len(members) == 1 or (whole.cells <= 2 * _PATCH_COST and fits(whole.cells)):
        return [whole]
    parts = [part for half in _halves(boxes, members) for part in _grouped(source, frame, boxes, half, step)]
    saves = sum(part.cells + _PATCH_COST for part in parts) < (1 - _LEAST_SAVING) * whole.cells
    return parts if saves or not fits(whole.cells) else [whole]


def _halves(boxes: Floats, members: Ints) -> Iterator[Ints]:
    """Across the side of the boxes that varies most, which also parts a large box from small ones in it."""
    edges = boxes[members, np.ptp(boxes[members], axis=0).argmax()]
    below = edges < (edges.min() + edges.max()) / 2
    yield from (members[below], members[~below]) if below.any() else np.array_split(members, 2)
