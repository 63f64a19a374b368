"""The kernels for a camera with several stops. A bin that two of them see counts once.

So a stop is priced on the bins that the camera's other stops leave. The bonus for staying goes to any stop
that is at a position which the camera holds now.
"""

import numpy as np

from edgecov.coverage.arrays import Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.model import Model
from edgecov.solvers.azimuths.tables import TIE, Rules, State, draw, flip, pick, uniform
from edgecov.solvers.tours.rounds import BARRED, OFF, Tours, keep_to_round, spread


@hot_kernel
def _is_taken(tours: Tours, state: State, slot: int, position: int, but: int) -> bool:
    for other in range(tours.first[slot], tours.first[slot] + tours.slots[slot]):
        if other != but and state.position[other] == position:
            return True
    return False


@hot_kernel
def bonus_of(rules: Rules, tours: Tours, state: State, first: int) -> float:
    """For the camera's stops that stay, less the cost of all its stops."""
    bonus = 0.0
    for slot in range(first, first + tours.slots[first]):
        bonus -= tours.cost[slot] * (state.position[slot] != OFF)
        if rules.home[slot] != OFF and _is_taken(tours, state, slot, rules.home[slot], OFF):
            bonus += rules.stay[slot]
    return bonus


@hot_kernel
def _count(model: Model, state: State, first: int, position: int, step: int) -> None:
    base, stop = model.first_bin[first], model.first_bin[first + 1]
    for index in range(base + position, base + position + model.window[first] * (position != OFF)):
        state.stops[index if index < stop else index - stop + base] += step


@hot_kernel
def _settle(model: Model, rules: Rules, state: State, first: int, position: int) -> None:
    """Flips the bins of that window whose count of stops has come to 0, or left it."""
    base, stop = model.first_bin[first], model.first_bin[first + 1]
    for each in range(base + position, base + position + model.window[first] * (position != OFF)):
        index = each if each < stop else each - stop + base
        if (state.stops[index] > 0) != state.seen[index]:
            flip(model, rules, state, index, 1 - 2 * state.seen[index])


@hot_kernel
def turn_stop(model: Model, rules: Rules, tours: Tours, state: State, slot: int, new: int) -> None:
    first, old = tours.first[slot], state.position[slot]
    state.score[0] -= bonus_of(rules, tours, state, first)
    _count(model, state, first, old, -1)
    _count(model, state, first, new, 1)
    _settle(model, rules, state, first, old)
    _settle(model, rules, state, first, new)
    state.position[slot] = new
    state.score[0] += bonus_of(rules, tours, state, first)


@hot_kernel
def _price(model: Model, rules: Rules, tours: Tours, state: State, slot: int, wanted: int) -> float:
    """As `price_view`, and then `keep_to_round`."""
    first = tours.first[slot]
    base, window, positions = model.first_bin[first], model.window[first], model.positions[first]
    bins, price, best = model.first_bin[first + 1] - base, 0.0, 0.0
    _count(model, state, first, state.position[slot], -1)
    for index in range(np.uint64(base), np.uint64(base + window)):
        price += state.worth[index] * (state.stops[index] == 0)
    for position in range(positions):
        state.prices[position], best = price, max(best, price)
        behind = np.uint64(base + position)
        ahead = np.uint64(base + position + window - (bins if position + window >= bins else 0))
        price += state.worth[ahead] * (state.stops[ahead] == 0) - state.worth[behind] * (
            state.stops[behind] == 0
        )
    _count(model, state, first, state.position[slot], 1)
    for other in range(first, first + tours.slots[slot]):
        home = rules.home[other]
        if home != OFF and not _is_taken(tours, state, slot, home, slot):
            state.prices[home] += rules.stay[other]
            best = max(best, state.prices[home])
    return keep_to_round(tours, state.position, state.position, slot, wanted, state.prices[:positions], best)


@hot_kernel
def move_stop(
    model: Model, rules: Rules, tours: Tours, state: State, slot: int, heat: float, wanted: int
) -> bool:
    """Draws its position, or with no `heat` takes the best, which may be `OFF`. True if that gains."""
    first, old = tours.first[slot], state.position[slot]
    best = _price(model, rules, tours, state, slot, wanted * (old == OFF))
    good, new = best - TIE * rules.scale[slot], OFF
    gains = (old == OFF) != (best == BARRED) or (old != OFF and state.prices[old] < good)
    if best != BARRED:
        positions = model.positions[first]
        new = draw(state, positions, best, heat) if heat else pick(model, state, first, max(0, old), good)
    if new != old:
        turn_stop(model, rules, tours, state, slot, new)
    return bool(gains)


@hot_kernel
def swing(model: Model, rules: Rules, tours: Tours, state: State, first: int, heat: float) -> None:
    """Turns all the camera's stops by one angle, which stops that adjoin cannot do one at a time."""
    base, positions, count = model.first_bin[first], model.positions[first], tours.slots[first]
    bins, low, high = model.first_bin[first + 1] - base, positions, 0
    for slot in range(first, first + count):
        if state.position[slot] != OFF:
            low, high = min(low, state.position[slot]), max(high, state.position[slot])
    shifts, low = (positions, 0) if tours.wraps[first] else (positions - high + low, low)
    prices, price = state.prices, 0.0  # shift k turns them by k − low
    for shift in range(shifts):
        prices[shift] = 0.0
    for index in range(bins):
        at = index - low + (bins if index < low else 0)
        price += state.worth[base + at] * state.seen[base + index]
        edge = np.int64(state.seen[base + (index - 1 if index else bins - 1)]) - state.seen[base + index]
        for shift in range(shifts if edge else 0):
            prices[shift] += (
                edge * state.worth[base + (at + shift - bins if at + shift >= bins else at + shift)]
            )
    best = 0.0
    for shift in range(shifts):
        prices[shift], price = price, price + prices[shift]
        best = max(best, prices[shift])
    for slot in range(first, first + count):
        if rules.home[slot] != OFF and _is_taken(tours, state, slot, rules.home[slot], OFF):
            prices[low] += rules.stay[slot]
    turn = draw(state, shifts, max(best, prices[low]), heat) - low
    if turn == 0:
        return
    state.score[0] -= bonus_of(rules, tours, state, first)
    for slot in range(first, first + count):
        state.saved[slot - first] = old = state.position[slot]
        if old != OFF:
            state.position[slot] = (old + turn) % positions
            _count(model, state, first, old, -1)
            _count(model, state, first, state.position[slot], 1)
    for slot in range(first, first + count):
        _settle(model, rules, state, first, state.saved[slot - first])
        _settle(model, rules, state, first, state.position[slot])
    state.score[0] += bonus_of(rules, tours, state, first)


@hot_kernel
def regrow(model: Model, rules: Rules, tours: Tours, state: State, first: int) -> None:
    """Tries another number of stops, chosen afresh. In a tight round, fewer may spread further than more."""
    count, score = tours.slots[first], state.score[0]
    stops = spread(tours, state.position, state.position, first, OFF)[0]
    wanted = count if stops == 1 else min(count, stops - 1 + int(3 * uniform(state)))
    for slot in range(first, first + count):
        state.saved[slot - first] = state.position[slot]
        turn_stop(model, rules, tours, state, slot, OFF)
    for turn in range(2 * wanted):
        move_stop(model, rules, tours, state, first + turn % wanted, 0.0, wanted)
    if state.score[0] <= score + TIE * rules.scale[first]:
        for slot in range(first, first + count):
            turn_stop(model, rules, tours, state, slot, state.saved[slot - first])


@hot_kernel
def pair_up(model: Model, tours: Tours, state: State, donor: Ints) -> None:
    """Reorders each camera's stops in `donor`, so that one near a stop of `state` is in the same slot."""
    for slot in range(len(donor)):
        first, own = tours.first[slot], state.position[slot]
        if tours.most[slot] < 2 or own == OFF:
            continue
        nearest, least = slot, _apart(model, first, own, donor[slot])
        for other in range(first, first + tours.slots[slot]):
            apart = _apart(model, first, own, donor[other])
            if apart < least and (
                other > slot or apart < _apart(model, first, state.position[other], donor[other])
            ):
                nearest, least = other, apart
        donor[slot], donor[nearest] = donor[nearest], donor[slot]


@hot_kernel
def _apart(model: Model, first: int, one: int, other: int) -> int:
    bins = model.first_bin[first + 1] - model.first_bin[first]
    return int(bins if one == OFF or other == OFF else min(abs(one - other), bins - abs(one - other)))
