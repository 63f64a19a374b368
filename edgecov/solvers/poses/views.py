"""What one view adds at any place, tilt and zoom, and the kernels that keep each point's worth.

A camera has too many of these to keep a table of what each is worth, as `azimuths.tables` does for azimuths.
So only each point's worth is kept, and every azimuth of one setting is priced by one pass over its points.

A mount is a row of the scene. A slot is a stop of the plan, and stands on one mount or is `OFF`.
Where `tours` is None, numba leaves out the code for them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Indices, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.solvers.tours.rounds import OFF, Tours

_STEEPEST = 89.999

Singles = NDArray[np.float32]


class Mounts(NamedTuple):
    """Position k with inset j sees bins k + j to k + window − j − 1, so zooming keeps the azimuth."""

    first_bin: Ints
    first_entry: Indices
    points: Indices
    distance: Singles  # by entry, in ranges at the stated zoom; empty if no mount tilts or zooms
    slope: Singles
    window: Ints
    positions: Ints
    width: Floats  # degrees in a bin
    most_inset: Ints
    lens: Floats  # (mounts, 6): fov_min, fov_max, tilt_min, tilt_max, tan(fov/2), tan(vfov/2) or 0 for none
    mass: Singles  # by point
    need: NDArray[np.uint8]
    credit: Floats  # [views needed, other viewers], in units for each of mass
    unit: float  # of worth; whole numbers add up three times as fast as floats, each waiting for the last


class Setting(NamedTuple):
    mount: int
    inset: int
    tilt: float


class PoseRules(NamedTuple):
    movers: Ints  # the slots that have a choice
    scale: Floats  # by slot: the worth of a good view
    home: Floats  # (slots, 3): the position (or OFF), inset and tilt held now
    stay: Floats  # the bonus for keeping that
    first_new: int  # slots from here on may change mounts
    candidates: Ints  # the mounts that they may take
    near: NDArray[np.int32]  # (mounts, n): some of those, at all distances from each
    spot: Ints  # by mount; two with the same spot exclude each other, unless it is 0
    cost: Floats
    funds: float


class PoseState(NamedTuple):
    mount: Ints  # by slot
    position: Ints
    inset: Ints
    tilt: Floats
    viewers: NDArray[np.int32]  # by point
    worth: NDArray[np.int32]  # by point: the units that one more viewer adds
    taken: NDArray[np.bool_]  # by spot
    totals: Floats  # the score, what is spent, and the toll on cost
    random: NDArray[np.uint64]  # one element, never 0
    running: Ints  # scratch, by entry of one mount
    prices: Floats  # scratch, by position
    own: NDArray[np.uint8]  # by point, with tours: the stops that see it, of the camera that is being moved
    saved: Floats  # scratch: the mount, position, inset and tilt of each slot of that camera


@hot_kernel
def uniform(state: PoseState) -> float:
    """Inside (0, 1), from the state's own stream: Knuth's linear congruential generator."""
    state.random[0] = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(state.random[0] >> np.uint64(12)) + 0.5) * 2.0**-52


@hot_kernel
def zoom(mounts: Mounts, mount: int, inset: int) -> tuple[float, float]:
    """How many ranges it reaches, and half of its vertical view in degrees."""
    lens = mounts.lens[mount]
    fov = lens[0] if inset == mounts.most_inset[mount] else lens[1] - 2 * inset * mounts.width[mount]
    factor = lens[4] / math.tan(math.radians(fov / 2))
    return factor, math.degrees(math.atan(lens[5] / factor)) if lens[5] else 180.0


@hot_kernel
def _limits(mounts: Mounts, setting: Setting) -> tuple[float, float, float]:
    """The farthest distance, and the lowest and highest slope."""
    factor, half = zoom(mounts, setting.mount, setting.inset)
    low, high = max(-_STEEPEST, setting.tilt - half), min(_STEEPEST, setting.tilt + half)
    return factor, math.tan(math.radians(low)), math.tan(math.radians(high))


@hot_kernel
def watch(
    mounts: Mounts,
    rules: PoseRules,
    tours: Tours | None,
    state: PoseState,
    slot: int,
    step: int,
    only_own: bool,
) -> None:
    """Adds the slot's view (step 1) or removes it (step −1), and keeps `own`, `worth` and `totals` true."""
    setting, position = Setting(state.mount[slot], state.inset[slot], state.tilt[slot]), state.position[slot]
    mount, whole = setting.mount, len(mounts.distance) == 0
    if mount == OFF:
        return
    far, low, high = (0.0, 0.0, 0.0) if whole else _limits(mounts, setting)
    base, stop = mounts.first_bin[mount], mounts.first_bin[mount + 1]
    first, end = base + position + setting.inset, base + position + mounts.window[mount] - setting.inset
    at_home, gain = is_home(rules, slot, setting) and position == rules.home[slot, 0], 0
    for one, other in (
        (min(first, stop), min(end, stop)),
        (base + max(0, first - stop), base + max(0, end - stop)),
    ):
        for entry in range(mounts.first_entry[one], mounts.first_entry[other]):
            if whole or (mounts.distance[entry] <= far and low <= mounts.slope[entry] <= high):
                point = mounts.points[entry]
                if tours is not None:
                    state.own[point] += step
                    if only_own or state.own[point] != (step > 0):
                        continue
                before, need = state.worth[point], mounts.need[point]
                state.viewers[point] += step
                others = np.uint32(min(state.viewers[point], need))
                state.worth[point] = int(mounts.mass[point] * mounts.credit[need, others])
                gain += before if step > 0 else state.worth[point]
    if tours is not None:
        if only_own:
            return
        state.totals[0] -= step * tours.cost[slot]
    state.totals[0] += step * (gain * mounts.unit + at_home * rules.stay[slot])
    if slot >= rules.first_new:
        state.taken[rules.spot[mount]] = step > 0
        state.totals[1] += step * rules.cost[mount]


@hot_kernel
def is_home(rules: PoseRules, slot: int, setting: Setting) -> bool:
    home = rules.home[slot]
    return bool(home[0] != OFF and setting.inset == home[1] and setting.tilt == home[2])


@hot_kernel
def put(
    mounts: Mounts,
    rules: PoseRules,
    tours: Tours | None,
    state: PoseState,
    slot: int,
    setting: Setting,
    position: int,
) -> None:
    state.mount[slot], state.inset[slot], state.tilt[slot] = setting
    state.position[slot] = position
    watch(mounts, rules, tours, state, slot, 1, False)


@hot_kernel
def mark_own(mounts: Mounts, rules: PoseRules, tours: Tours, state: PoseState, first: int, step: int) -> None:
    """Before (step 1) and after (step −1) any change to that camera's slots. Meanwhile `own` counts them."""
    for slot in range(first, first + tours.slots[first]):
        watch(mounts, rules, tours, state, slot, step, True)


@hot_kernel
def put_all(
    mounts: Mounts, rules: PoseRules, tours: Tours | None, state: PoseState, first: int, stop: int, step: int
) -> None:
    """Those are the slots of whole cameras."""
    for slot in range(first, stop):
        if tours is not None and step < 0 and slot == tours.first[slot]:
            mark_own(mounts, rules, tours, state, slot, 1)
        watch(mounts, rules, tours, state, slot, step, False)
        if tours is not None and step > 0 and slot + 1 == tours.first[slot] + tours.slots[slot]:
            mark_own(mounts, rules, tours, state, tours.first[slot], -1)


@hot_kernel
def price(
    mounts: Mounts, rules: PoseRules, tours: Tours | None, state: PoseState, slot: int, setting: Setting
) -> float:
    """Fills `state.prices` for the positions of a slot that is off, and returns the highest."""
    mount, running, one = setting.mount, state.running, np.uint32(1)
    base, stop = mounts.first_bin[mount], mounts.first_bin[mount + 1]
    first, total = mounts.first_entry[base], 0
    running[0] = 0
    if len(mounts.distance) == 0:
        for entry in range(first, mounts.first_entry[stop]):
            point = mounts.points[entry]
            total += state.worth[point] if tours is None else state.worth[point] * (state.own[point] == 0)
            running[np.uint32(entry - first + one)] = total
    else:
        far, low, high = _limits(mounts, setting)
        for entry in range(first, mounts.first_entry[stop]):
            slope = mounts.slope[entry]
            inside = (mounts.distance[entry] <= far) & (low <= slope) & (slope <= high)
            if tours is not None:
                inside &= state.own[mounts.points[entry]] == 0
            total += state.worth[mounts.points[entry]] * np.int32(inside)
            running[np.uint32(entry - first + one)] = total
    best, bins = 0.0, stop - base
    for position in range(mounts.positions[mount]):
        begin, end = base + position + setting.inset, base + position + mounts.window[mount] - setting.inset
        units = total if begin <= stop < end else 0  # the window wraps round
        begin, end = begin - bins * (begin > stop), end - bins * (end > stop)
        units += running[np.uint32(mounts.first_entry[np.uint64(end)] - first)]
        units -= running[np.uint32(mounts.first_entry[np.uint64(begin)] - first)]
        state.prices[position] = units * mounts.unit
        best = max(best, state.prices[position])
    if is_home(rules, slot, setting):
        state.prices[int(rules.home[slot, 0])] += rules.stay[slot]
        best = max(best, state.prices[int(rules.home[slot, 0])])
    return best
