"""Cuts the spans that lie in some view on the plane down to those that are seen over the ground."""

import numpy as np

from edgecov.coverage.arrays import Floats, expand
from edgecov.coverage.model import list_by_camera
from edgecov.coverage.samples import GOLDEN, Samples
from edgecov.coverage.scene import Scene
from edgecov.coverage.sweep import Spans

_PIECES = 50_000  # of equal weight, which leaves an error of about 0.001 at most
_PIECES_PER_CAMERA = 40


def seen_on_terrain(scene: Scene, spans: Spans, cuts: Floats) -> Spans:
    """`scene` has its cameras fixed as they are aimed. Each piece of a span is judged by its middle."""
    ground, heights = scene.ground, (cuts[:-1] + cuts[1:]) / 2
    per_metre = np.diff(cuts)[spans.row] * ground.weight[spans.ground]
    in_view = float((per_metre * (spans.east - spans.west))[spans.seen].sum())
    if not in_view:
        return spans
    pitch = (
        in_view
        / (_PIECES + _PIECES_PER_CAMERA * len(scene.ids))
        / np.maximum(per_metre, 1e-12 * per_metre[spans.seen].max())
    )
    start = spans.west - pitch * (np.arange(len(pitch)) * GOLDEN % 1)  # so that no cuts line up
    counts = np.where(spans.seen, np.ceil((spans.east - start) / pitch), 1).astype(np.int64)
    span, step = expand(np.zeros_like(counts), counts)
    pieces = spans.where(span)
    west = np.where(step > 0, start[span] + step * pitch[span], pieces.west)
    east = np.where(np.diff(span, append=-1) == 0, np.roll(west, -1), pieces.east)

    asked = np.flatnonzero(pieces.seen)
    kind, first = pieces.ground[asked], np.searchsorted(pieces.row[asked], np.arange(len(heights) + 1))
    need, lift = ground.views.astype(np.uint8)[kind], ground.lift.astype(np.float32)[kind]
    samples = Samples(heights, first, (west + east)[asked] / 2, lift[:0], need, lift)
    views = scene.view_area
    detail = np.clip(200 * ((views**2).sum() / views.sum() ** 2) ** 0.25, 24, 200)  # errors of many cancel
    # Rays are marched only toward pieces, so weight that fills little of the views can afford many more.
    filled = in_view**2 / float(
        (per_metre * ground.weight[spans.ground] * (spans.east - spans.west))[spans.seen].sum()
    )
    detail *= np.clip(np.sqrt(0.2 * views.sum() / filled), 1, 3)
    sightings = list_by_camera(scene, samples, float(detail)).points
    pieces.seen[asked] = np.bincount(sightings, minlength=len(asked)) >= need

    apart = (west[1:] != east[:-1]) | (np.diff(pieces.row) != 0) | (np.diff(pieces.ground) != 0)
    opens = np.flatnonzero(np.concatenate([[True], apart | np.diff(pieces.seen)]))
    return pieces.where(opens)._replace(west=west[opens], east=east[np.append(opens[1:], len(east)) - 1])
