"""The kernels that choose a camera's place, tilt and zoom together with its azimuth.

A camera has too many of these to keep a table of what each is worth, as `azimuths.moves` does for azimuths.
So only each point's worth is kept. A move takes one camera off, prices every azimuth of its own setting and
of a few others by one pass over their points, and puts it back on one of them.

A mount is a camera of the scene. A slot is a camera of the plan, and stands on one mount or is `OFF`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Indices, Ints
from edgecov.coverage.jit import hot_kernel

OFF = -1
_TIE = 1e-6  # of a camera's best view
_HOPELESS = 9.0  # temperatures below the best so far, at which a setting's odds are not worth working out
_STEEPEST = 89.999
_ZOOM_BIAS = 2.0  # half of all looks are zoomed in fully, where a view is largest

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


@hot_kernel
def _random(state: PoseState) -> float:
    """Inside (0, 1), from the state's own stream: Knuth's linear congruential generator."""
    state.random[0] = state.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (float(state.random[0] >> np.uint64(12)) + 0.5) * 2.0**-52


@hot_kernel
def _zoom(mounts: Mounts, mount: int, inset: int) -> tuple[float, float]:
    """How many ranges it reaches, and half of its vertical view in degrees."""
    lens = mounts.lens[mount]
    fov = lens[0] if inset == mounts.most_inset[mount] else lens[1] - 2 * inset * mounts.width[mount]
    factor = lens[4] / math.tan(math.radians(fov / 2))
    return factor, math.degrees(math.atan(lens[5] / factor)) if lens[5] else 180.0


@hot_kernel
def _limits(mounts: Mounts, setting: Setting) -> tuple[float, float, float]:
    """The farthest distance, and the lowest and highest slope."""
    factor, half = _zoom(mounts, setting.mount, setting.inset)
    low, high = max(-_STEEPEST, setting.tilt - half), min(_STEEPEST, setting.tilt + half)
    return factor, math.tan(math.radians(low)), math.tan(math.radians(high))


@hot_kernel
def _watch(mounts: Mounts, rules: PoseRules, state: PoseState, slot: int, step: int) -> None:
    """Adds the slot's view (step 1) or takes it away (step −1), and keeps `worth` and `totals` true."""
    setting, position = Setting(state.mount[slot], state.inset[slot], state.tilt[slot]), state.position[slot]
    mount, whole = setting.mount, len(mounts.distance) == 0
    if mount == OFF:
        return
    far, low, high = (0.0, 0.0, 0.0) if whole else _limits(mounts, setting)
    base, stop = mounts.first_bin[mount], mounts.first_bin[mount + 1]
    first, end = base + position + setting.inset, base + position + mounts.window[mount] - setting.inset
    at_home, gain = _is_home(rules, slot, setting) and position == rules.home[slot, 0], 0
    for one, other in (
        (min(first, stop), min(end, stop)),
        (base + max(0, first - stop), base + max(0, end - stop)),
    ):
        for entry in range(mounts.first_entry[one], mounts.first_entry[other]):
            if whole or (mounts.distance[entry] <= far and low <= mounts.slope[entry] <= high):
                point = mounts.points[entry]
                before, need = state.worth[point], mounts.need[point]
                state.viewers[point] += step
                others = np.uint32(min(state.viewers[point], need))
                state.worth[point] = int(mounts.mass[point] * mounts.credit[need, others])
                gain += before if step > 0 else state.worth[point]
    state.totals[0] += step * (gain * mounts.unit + at_home * rules.stay[slot])
    if slot >= rules.first_new:
        state.taken[rules.spot[mount]] = step > 0
        state.totals[1] += step * rules.cost[mount]


@hot_kernel
def _is_home(rules: PoseRules, slot: int, setting: Setting) -> bool:
    home = rules.home[slot]
    return bool(home[0] != OFF and setting.inset == home[1] and setting.tilt == home[2])


@hot_kernel
def _put(
    mounts: Mounts, rules: PoseRules, state: PoseState, slot: int, setting: Setting, position: int
) -> None:
    state.mount[slot], state.inset[slot], state.tilt[slot] = setting
    state.position[slot] = position
    _watch(mounts, rules, state, slot, 1)


@hot_kernel
def put_all(mounts: Mounts, rules: PoseRules, state: PoseState, first: int, stop: int, step: int) -> None:
    for slot in range(first, stop):
        _watch(mounts, rules, state, slot, step)


@hot_kernel
def _price(mounts: Mounts, rules: PoseRules, state: PoseState, slot: int, setting: Setting) -> float:
    """Fills `state.prices` for the positions of a slot that is off, and returns the highest."""
    mount, running, one = setting.mount, state.running, np.uint32(1)
    base, stop = mounts.first_bin[mount], mounts.first_bin[mount + 1]
    first, total = mounts.first_entry[base], 0
    running[0] = 0
    if len(mounts.distance) == 0:
        for entry in range(first, mounts.first_entry[stop]):
            total += state.worth[mounts.points[entry]]
            running[np.uint32(entry - first + one)] = total
    else:
        far, low, high = _limits(mounts, setting)
        for entry in range(first, mounts.first_entry[stop]):
            slope = mounts.slope[entry]
            inside = (mounts.distance[entry] <= far) & (low <= slope) & (slope <= high)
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
    if _is_home(rules, slot, setting):
        state.prices[int(rules.home[slot, 0])] += rules.stay[slot]
        best = max(best, state.prices[int(rules.home[slot, 0])])
    return best


@hot_kernel
def _draw(state: PoseState, positions: int, best: float, heat: float, held: int) -> tuple[int, float]:
    """A position with odds exp(price / heat), and its setting's free energy with Gumbel's noise added.

    The highest of those is then a fair draw among settings. With no heat: the middle of the first
    run of the best from `held` on, which leaves most room for the ground between the points.
    """
    prices, position = state.prices, held
    if heat == 0:
        while prices[position] < best:
            position = (position + 1) % positions
        ahead = behind = 0
        while ahead + 1 < positions and prices[(position + ahead + 1) % positions] == best:
            ahead += 1
        while behind + 1 < positions and prices[(position - behind - 1) % positions] == best:
            behind += 1
        return (position + int((ahead - behind) / 2)) % positions, best
    sharpness, total = 1 / (16 * heat), 0.0
    for each in range(positions):
        odds = max(0.0, 1 + (prices[each] - best) * sharpness) ** 16  # for exp
        prices[each] = odds
        total += odds
    left, position = _random(state) * total, 0
    while position < positions - 1 and left >= prices[np.uint64(position)]:
        left -= prices[np.uint64(position)]
        position += 1
    return position, best + heat * math.log(total / positions / -math.log(_random(state)))


@hot_kernel
def _other_setting(mounts: Mounts, state: PoseState, held: Setting, mount: int) -> Setting:
    """A small change that keeps the top of the view, where most ground is; or a look at any one point."""
    most, lens = mounts.most_inset[mount], mounts.lens[mount]
    first, stop = mounts.first_entry[mounts.first_bin[mount]], mounts.first_entry[mounts.first_bin[mount + 1]]
    if len(mounts.distance) == 0 or first == stop:
        return Setting(mount, 0, lens[2])
    kind, size = _random(state), _random(state) ** 2 * (1 if _random(state) < 0.5 else -1)
    if kind < 0.65 and held.mount != OFF and mounts.most_inset[held.mount] == most:
        inset, window = held.inset, mounts.window[mount] - 2 * held.inset
        if kind < 0.4 or lens[2] == lens[3]:
            inset = min(most, max(0, inset + int(size * 0.3 * window + math.copysign(1, size))))
        top = held.tilt + _zoom(mounts, held.mount, held.inset)[1]
        half = _zoom(mounts, mount, inset)[1]
        tilt = top - half + (size * half if inset == held.inset else 0.0)
    else:
        entry = first + np.uint32(_random(state) * (stop - first))
        reaching = 2 * math.degrees(math.atan(lens[4] / (mounts.distance[entry] + 1e-9)))
        least = min(most, max(0.0, (lens[1] - reaching) / (2 * mounts.width[mount])))
        inset = min(most, math.ceil(least + (most + 1 - least) * _ZOOM_BIAS * _random(state)))
        half = _zoom(mounts, mount, inset)[1]
        tilt = math.degrees(math.atan(mounts.slope[entry])) - half + 2 * half * _random(state) ** 2
    return Setting(
        mount, inset, min(lens[3], max(lens[2], round(tilt * 100) / 100)) if lens[5] else held.tilt
    )


@hot_kernel
def _propose(mounts: Mounts, rules: PoseRules, state: PoseState, slot: int, held: Setting) -> Setting:
    """Its mount is `OFF` if there is nothing to try."""
    mount, draw = held.mount, _random(state)
    adjustable = mount != OFF and (
        mounts.most_inset[mount] > 0 or mounts.lens[mount, 2] < mounts.lens[mount, 3]
    )
    if slot < rules.first_new:
        if adjustable and draw < 0.15 and rules.home[slot, 0] != OFF and not _is_home(rules, slot, held):
            return Setting(mount, int(rules.home[slot, 1]), rules.home[slot, 2])
        mount = mount if adjustable else OFF
    elif not (adjustable and _random(state) < 0.4):
        if mount != OFF and draw < 0.7:
            mount = rules.near[mount, int(_random(state) * rules.near.shape[1])]
        else:
            mount = rules.candidates[int(_random(state) * len(rules.candidates))]
        if (rules.spot[mount] and state.taken[rules.spot[mount]]) or state.totals[1] + rules.cost[
            mount
        ] > rules.funds:
            mount = OFF
    return Setting(OFF, 0, 0.0) if mount == OFF else _other_setting(mounts, state, held, mount)


@hot_kernel
def anneal(
    mounts: Mounts,
    rules: PoseRules,
    state: PoseState,
    temperature: float,
    toll: float,
    tries: int,
    first: int,
    stop: int,
) -> None:
    """Moves each mover in turn. With a `toll`, the worth asked for a unit of cost, new ones may go off."""
    for turn in range(first, stop):
        slot = rules.movers[turn % len(rules.movers)]
        heat, is_new = temperature * rules.scale[slot], slot >= rules.first_new
        held = Setting(state.mount[slot], state.inset[slot], state.tilt[slot])
        _watch(mounts, rules, state, slot, -1)
        chosen, position = Setting(OFF, 0, 0.0), 0
        value = 0.0 if is_new and toll else -1e300
        for attempt in range(tries + 1):
            setting = _propose(mounts, rules, state, slot, held) if attempt else held
            if setting.mount == OFF:
                continue
            charge = toll * rules.cost[setting.mount] if is_new else 0.0
            charge += _TIE * rules.scale[slot] * (attempt > 0)
            best = _price(mounts, rules, state, slot, setting)
            if best - charge + _HOPELESS * heat > value:
                start = 0 if attempt else state.position[slot]
                drawn, worth = _draw(state, mounts.positions[setting.mount], best, heat, start)
                if worth - charge > value:
                    chosen, position, value = setting, drawn, worth - charge
        _put(mounts, rules, state, slot, chosen, position)


@hot_kernel
def price_each(
    mounts: Mounts, rules: PoseRules, state: PoseState, listed: Ints, tries: int, worth: Floats, taker: int
) -> None:
    """Fills `worth` with the most that each listed mount could add, of a few settings.

    The slot `taker`, unless that is `OFF`, takes the last of them.
    """
    spare = len(state.mount) - 1  # it has no home
    for index, mount in enumerate(listed):
        chosen, position, worth[index] = Setting(OFF, 0, mounts.lens[mount, 2]), 0, -1.0
        for _ in range(tries if len(mounts.distance) else 1):
            setting = _other_setting(mounts, state, chosen, mount)
            best = _price(mounts, rules, state, spare, setting)
            if best > worth[index]:
                chosen, position, worth[index] = (
                    setting,
                    _draw(state, mounts.positions[mount], best, 0.0, 0)[0],
                    best,
                )
        if taker != OFF and index == len(listed) - 1:
            _put(mounts, rules, state, taker, chosen, position)
