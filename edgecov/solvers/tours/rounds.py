"""A scene's tours as kernels read them, and the rule that keeps each round within its time.

Each row of the scene is a slot, which holds one stop or is `OFF`. The slots of a camera that pans freely
share the bins of its first row. A camera with presets has a slot for each, of which only some are on.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgecov.coverage.arrays import Flags, Floats, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.pan_bins import PanBins
from edgecov.coverage.scene import Scene
from edgecov.solvers.tuning import TOURS

OFF = -1
BARRED = -1e30  # the price of a position that the round has no time for
_ANY_SPAN = 1e6
_MARGIN = 0.04  # degrees of a round, for the rounding of azimuths


class Tours(NamedTuple):
    """By slot. As in `Touring`, time is counted in degrees."""

    first: Ints  # its camera's first slot
    slots: Ints  # its camera's slots
    mount: Ints  # the row whose bins it uses
    most: Ints
    longest_round: Floats
    per_stop: Floats
    tight: Flags
    has_presets: Flags
    wraps: Flags  # the camera has no pan limits
    along: Floats  # degrees from the start of its arc to position 0
    step: Floats  # degrees between positions
    cost: Floats  # what a stop must add
    swing_share: float
    regrow_share: float


def mounts_of(scene: Scene) -> Ints:
    rows, touring = np.arange(len(scene.ids)), scene.touring
    if touring is None:
        return rows
    return np.where(
        (touring.most > 0) & ~touring.has_presets, np.maximum.accumulate(rows * scene.leads), rows
    )


def modelled(scene: Scene) -> Scene:
    """The rows that need no bins of their own see nothing here."""
    if scene.touring is None:
        return scene
    spare = (mounts_of(scene) != np.arange(len(scene.ids))) | np.isnan(scene.pan_start)
    return replace(
        scene,
        buried=scene.buried | spare,
        pan_start=np.nan_to_num(scene.pan_start),
        pan_width=np.where(spare, 0.0, scene.pan_width),
    )


def tours_of(scene: Scene, bins: PanBins) -> Tours | None:
    """`bins` are those of each slot's mount. The costs are left at 0."""
    if (touring := scene.touring) is None:
        return None
    leads, camera = np.flatnonzero(scene.leads), np.cumsum(scene.leads) - 1
    start, width = np.array([each.pan_arc for each in touring.camera[leads]])[camera].T
    # A tour that is held now may seem too wide once its stops are moved to the nearest positions.
    running = np.add.reduceat(~np.isnan(scene.held) * 1, leads)[camera] > 1
    slack = np.where(touring.has_presets, 0.0, np.where(running, 2 * bins.step, -_MARGIN))
    return Tours(
        first=leads[camera],
        slots=np.bincount(camera)[camera],
        mount=mounts_of(scene),
        most=touring.most,
        longest_round=touring.longest_round + slack,
        per_stop=touring.per_stop,
        tight=touring.tight,
        has_presets=touring.has_presets,
        wraps=width == 360,
        along=np.where(touring.has_presets, (scene.pan_start - start + (360 - width) / 2) % 360, 0.0),
        step=bins.step,
        cost=np.zeros(len(camera)),
        swing_share=TOURS.swing_share,
        regrow_share=TOURS.regrow_share,
    )


def charged(tours: Tours | None, scale: Floats, turn_cost: float) -> Tours | None:
    """A new stop costs a little less than a turn does, so that no stop is dropped to save its cost."""
    return tours and tours._replace(cost=max(TOURS.stop_cost, 0.9 * turn_cost) * scale[: len(tours.cost)])


def without_blind_stops(tours: Tours | None, scale: Floats, azimuths: Floats, turn_cost: float) -> Floats:
    """A camera that can see nothing keeps only its first stop, unless stops are to be kept."""
    if tours is None or turn_cost:
        return azimuths
    on_before = np.cumsum(~np.isnan(azimuths)) - ~np.isnan(azimuths)
    is_later = on_before > on_before[tours.first]
    return np.where(is_later & (tours.most > 1) & (scale[: len(azimuths)] == 0), np.nan, azimuths)


@hot_kernel
def spread(tours: Tours, on: Ints, position: Ints, slot: int, but: int) -> tuple[int, float, float]:
    """How many stops the slot's camera has, the slot `but` aside, and where the arc that holds them runs."""
    count, low, high = 0, 0.0, 0.0
    for other in range(tours.first[slot], tours.first[slot] + tours.slots[slot]):
        if other != but and on[other] != OFF:
            along = tours.along[other] + position[other] * tours.step[other]
            if count and tours.wraps[slot]:
                along -= 360 * np.rint((along - (low + high) / 2) / 360)
            low, high = (min(low, along), max(high, along)) if count else (along, along)
            count += 1
    return count, low, high


@hot_kernel
def _span(tours: Tours, slot: int, stops: int) -> float:
    """As `widest_span`."""
    span = (tours.longest_round[slot] - stops * tours.per_stop[slot]) / 2 + 1e-9
    return float(span if span < (180 if tours.wraps[slot] else 360) else _ANY_SPAN)


@hot_kernel
def is_late(tours: Tours, position: Ints, slot: int) -> bool:
    """Whether its camera's round is too long."""
    stops, low, high = spread(tours, position, position, slot, OFF)
    return stops > 1 and high - low > _span(tours, slot, stops)


@hot_kernel
def keep_to_round(
    tours: Tours, on: Ints, position: Ints, slot: int, wanted: int, prices: Floats, best: float
) -> float:
    """Bars the slot's `prices` that would make the round too long, and returns the highest that is left.

    That is `BARRED` if the camera is better off without the slot. One that is new leaves room for `wanted`
    stops in all. For one that was on, that is 0: if the others are already too far apart, it goes between.
    """
    others, low, high = spread(tours, on, position, slot, slot)
    if others == 0:
        return best
    span = _span(tours, slot, max(others + 1, wanted))
    if span < _ANY_SPAN:
        if wanted and high - low > span:
            return BARRED
        middle, reach, best = (low + high) / 2, max(span, high - low + 1e-9) - (high - low) / 2, BARRED
        for each in range(len(prices)):
            aside = tours.along[slot] + each * tours.step[slot] - middle
            aside -= 360 * np.rint(aside / 360) * tours.wraps[slot]
            prices[each] = prices[each] if abs(aside) <= reach else BARRED
            best = max(best, prices[each])
    return best if best > tours.cost[slot] else BARRED
