"""The kernels that choose a camera's place, tilt and zoom together with its azimuth.

A move takes one slot off, prices its own setting and a few others, and puts it back on one of them.
"""

import math

import numpy as np

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.solvers.poses.views import (
    Mounts,
    PoseRules,
    PoseState,
    Setting,
    is_home,
    mark_own,
    price,
    put,
    uniform,
    watch,
    zoom,
)
from edgecov.solvers.tours.rounds import BARRED, OFF, Tours, keep_to_round, spread

_TIE = 1e-6  # of a camera's best view
_HOPELESS = 9.0  # temperatures below the best so far, at which a setting's odds are not worth working out
_ZOOM_BIAS = 2.0  # half of all looks are zoomed in fully, where a view is largest
_REGROW_TEMPERATURE = 0.3  # for its first stop, so that it starts somewhere new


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
    left, position = uniform(state) * total, 0
    while position < positions - 1 and left >= prices[np.uint64(position)]:
        left -= prices[np.uint64(position)]
        position += 1
    return position, best + heat * math.log(total / positions / -math.log(uniform(state)))


@hot_kernel
def _other_setting(mounts: Mounts, state: PoseState, held: Setting, mount: int) -> Setting:
    """A small change that keeps the top of the view, where most ground is; or a look at any one point."""
    most, lens = mounts.most_inset[mount], mounts.lens[mount]
    first, stop = mounts.first_entry[mounts.first_bin[mount]], mounts.first_entry[mounts.first_bin[mount + 1]]
    if len(mounts.distance) == 0 or first == stop:
        return Setting(mount, 0, lens[2])
    kind, size = uniform(state), uniform(state) ** 2 * (1 if uniform(state) < 0.5 else -1)
    if kind < 0.65 and held.mount != OFF and mounts.most_inset[held.mount] == most:
        inset, window = held.inset, mounts.window[mount] - 2 * held.inset
        if kind < 0.4 or lens[2] == lens[3]:
            inset = min(most, max(0, inset + int(size * 0.3 * window + math.copysign(1, size))))
        top = held.tilt + zoom(mounts, held.mount, held.inset)[1]
        half = zoom(mounts, mount, inset)[1]
        tilt = top - half + (size * half if inset == held.inset else 0.0)
    else:
        entry = first + np.uint32(uniform(state) * (stop - first))
        reaching = 2 * math.degrees(math.atan(lens[4] / (mounts.distance[entry] + 1e-9)))
        least = min(most, max(0.0, (lens[1] - reaching) / (2 * mounts.width[mount])))
        inset = min(most, math.ceil(least + (most + 1 - least) * _ZOOM_BIAS * uniform(state)))
        half = zoom(mounts, mount, inset)[1]
        tilt = math.degrees(math.atan(mounts.slope[entry])) - half + 2 * half * uniform(state) ** 2
    return Setting(
        mount, inset, min(lens[3], max(lens[2], round(tilt * 100) / 100)) if lens[5] else held.tilt
    )


@hot_kernel
def _is_adjustable(mounts: Mounts, mount: int) -> bool:
    return bool(
        len(mounts.distance)
        and (mounts.most_inset[mount] > 0 or mounts.lens[mount, 2] < mounts.lens[mount, 3])
    )


@hot_kernel
def _propose(mounts: Mounts, rules: PoseRules, state: PoseState, slot: int, held: Setting) -> Setting:
    """Its mount is `OFF` if there is nothing to try."""
    mount, draw = held.mount, uniform(state)
    adjustable = mount != OFF and _is_adjustable(mounts, mount)
    if slot < rules.first_new:
        if adjustable and draw < 0.15 and rules.home[slot, 0] != OFF and not is_home(rules, slot, held):
            return Setting(mount, int(rules.home[slot, 1]), rules.home[slot, 2])
        mount = mount if adjustable else OFF
    elif not (adjustable and uniform(state) < 0.4):
        if mount != OFF and draw < 0.7:
            mount = rules.near[mount, int(uniform(state) * rules.near.shape[1])]
        else:
            mount = rules.candidates[int(uniform(state) * len(rules.candidates))]
        if (rules.spot[mount] and state.taken[rules.spot[mount]]) or state.totals[1] + rules.cost[
            mount
        ] > rules.funds:
            mount = OFF
    return Setting(OFF, 0, 0.0) if mount == OFF else _other_setting(mounts, state, held, mount)


@hot_kernel
def _first_setting(mounts: Mounts, rules: PoseRules, tours: Tours, state: PoseState, slot: int) -> Setting:
    """For a stop that is off: its home, or else any."""
    mount, home = tours.mount[slot], rules.home[slot]
    if home[0] != OFF or not _is_adjustable(mounts, mount):
        return Setting(mount, int(home[1]), home[2])
    return _other_setting(mounts, state, Setting(OFF, 0, home[2]), mount)


@hot_kernel
def _move(
    mounts: Mounts,
    rules: PoseRules,
    tours: Tours | None,
    state: PoseState,
    slot: int,
    temperature: float,
    toll: float,
    tries: int,
    wanted: int,
) -> None:
    """A preset gives way to any of its camera's that is off. `wanted` is as in `keep_to_round`."""
    heat, is_new = temperature * rules.scale[slot], slot >= rules.first_new
    held = Setting(state.mount[slot], state.inset[slot], state.tilt[slot])
    watch(mounts, rules, tours, state, slot, -1, False)
    chosen, position, taker, trial = Setting(OFF, 0, 0.0), 0, slot, slot
    value = 0.0 if is_new and toll else -1e300
    if tours is not None:
        state.mount[slot], tries = OFF, tours.slots[slot] - 1 if tours.has_presets[slot] else tries
    for attempt in range(tries + 1):
        setting = _propose(mounts, rules, state, slot, held) if attempt else held
        if tours is not None and (tours.has_presets[slot] or held.mount == OFF):
            first = tours.first[slot]
            trial = first + (slot - first + attempt * tours.has_presets[slot]) % tours.slots[slot]
            if state.mount[trial] != OFF or (attempt and trial == slot and not _is_adjustable(mounts, first)):
                continue
            setting = _first_setting(mounts, rules, tours, state, trial)
        if setting.mount == OFF:
            continue
        charge = toll * rules.cost[setting.mount] if is_new else 0.0
        charge += _TIE * rules.scale[slot] * (attempt > 0)
        best, positions = price(mounts, rules, tours, state, trial, setting), mounts.positions[setting.mount]
        if tours is not None:
            best = keep_to_round(
                tours, state.mount, state.position, trial, wanted, state.prices[:positions], best
            )
        if best != BARRED and best - charge + _HOPELESS * heat > value:
            drawn, worth = _draw(state, positions, best, heat, 0 if attempt else state.position[slot])
            if worth - charge > value:
                chosen, position, taker, value = setting, drawn, trial, worth - charge
    put(mounts, rules, tours, state, taker, chosen, position)


@hot_kernel
def _add_stop(
    mounts: Mounts,
    rules: PoseRules,
    tours: Tours,
    state: PoseState,
    first: int,
    temperature: float,
    tries: int,
    most: int,
    wanted: int,
) -> bool:
    """If the camera has fewer than `most`, and one more is worth its cost."""
    stops, slot = spread(tours, state.mount, state.position, first, OFF)[0], first
    if stops >= most:
        return False
    while state.mount[slot] != OFF:
        slot += 1
    _move(mounts, rules, tours, state, slot, temperature, 0.0, tries, wanted)
    return bool(spread(tours, state.mount, state.position, first, OFF)[0] > stops)


@hot_kernel
def _regrow(mounts: Mounts, rules: PoseRules, tours: Tours, state: PoseState, first: int, tries: int) -> None:
    """Tries another number of stops, chosen afresh. In a tight round, fewer may spread further than more."""
    score, saved, last = state.totals[0], state.saved, first + tours.slots[first]
    stops = spread(tours, state.mount, state.position, first, OFF)[0]
    wanted = min(tours.most[first], max(2, stops - 1 + int(3 * uniform(state))))
    wanted = (
        2 + int(uniform(state) * (tours.most[first] - 1)) if stops == 1 or uniform(state) < 0.3 else wanted
    )
    for slot in range(first, last):
        row = saved[slot - first]
        row[0], row[1], row[2], row[3] = (
            state.mount[slot],
            state.position[slot],
            state.inset[slot],
            state.tilt[slot],
        )
        watch(mounts, rules, tours, state, slot, -1, False)
        state.mount[slot] = OFF
    for count in range(wanted):
        _add_stop(
            mounts, rules, tours, state, first, 0.0 if count else _REGROW_TEMPERATURE, tries, wanted, wanted
        )
    for slot in range(first, last):
        if state.mount[slot] != OFF:
            _move(mounts, rules, tours, state, slot, 0.0, 0.0, tries, 0)
    if state.totals[0] <= score + _TIE * rules.scale[first]:
        for slot in range(first, last):
            row = saved[slot - first]
            watch(mounts, rules, tours, state, slot, -1, False)
            put(mounts, rules, tours, state, slot, Setting(int(row[0]), int(row[2]), row[3]), int(row[1]))


@hot_kernel
def anneal(
    mounts: Mounts,
    rules: PoseRules,
    tours: Tours | None,
    state: PoseState,
    temperature: float,
    toll: float,
    tries: int,
    first: int,
    stop: int,
) -> None:
    """Moves each mover in turn. With a `toll`, the worth asked for a unit of cost, new ones may go off.

    With tours a mover is a camera's first slot, and stands for all of them.
    """
    for visit in range(first, stop):
        mover = rules.movers[visit % len(rules.movers)]
        if tours is None:
            _move(mounts, rules, tours, state, mover, temperature, toll, tries, 0)
        else:
            mark_own(mounts, rules, tours, state, mover, 1)
            if tours.tight[mover] and (temperature == 0 or uniform(state) < tours.regrow_share):
                _regrow(mounts, rules, tours, state, mover, tries)
            for slot in range(mover, mover + tours.slots[mover]):
                if state.mount[slot] != OFF:
                    _move(mounts, rules, tours, state, slot, temperature, 0.0, tries, 0)
            while _add_stop(mounts, rules, tours, state, mover, temperature, tries, tours.most[mover], 1):
                pass
            mark_own(mounts, rules, tours, state, mover, -1)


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
            best = price(mounts, rules, None, state, spare, setting)
            if best > worth[index]:
                chosen, position, worth[index] = (
                    setting,
                    _draw(state, mounts.positions[mount], best, 0.0, 0)[0],
                    best,
                )
        if taker != OFF and index == len(listed) - 1:
            put(mounts, rules, None, state, taker, chosen, position)
