"""The tables that always hold what every azimuth of every camera is worth, and the kernels that keep them.

`State.worth[bin]` is what that bin adds to the score if its camera sees it, with all other cameras as they
are. A turn touches only the points that enter or leave the view, and pricing a camera's every azimuth is
one slide of a window over its bins, however fine the samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Indices, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.model import Model
from edgecov.solvers.tours.rounds import OFF

TIE = 1e-7  # of a camera's best view


class Rules(NamedTuple):
    """By slot, of which a camera has one unless it tours."""

    movers: Ints  # the slots that have a choice
    scale: Floats  # the worth of its best view, were it alone
    home: Ints  # the position that it holds now, or `OFF`
    stay: Floats  # the bonus for keeping that
    credit: Floats  # [views needed, other viewers]: the share of a point's mass that one more viewer earns
    owner: Indices  # by bin


class State(NamedTuple):
    position: Ints  # by slot; `OFF` for one that sees nothing
    viewers: NDArray[np.int32]  # by point
    seen: NDArray[np.uint8]  # by bin
    worth: Floats
    score: Floats  # one element
    random: NDArray[np.uint64]  # one element, never 0
    prices: Floats  # scratch, by position
    stops: NDArray[np.uint8]  # by bin of a camera that tours: how many of its stops see it
    saved: Ints  # scratch, by slot of one camera


@hot_kernel
def price_alone(model: Model, rules: Rules, state: State) -> None:
    """Fills `worth` for a state with every slot off, and `rules.scale`."""
    for index in range(len(state.worth)):
        worth = 0.0
        for entry in range(model.first_entry[index], model.first_entry[index + 1]):
            worth += model.mass[model.points[entry]] / model.need[model.points[entry]]
        state.worth[index] = worth
    for camera in rules.movers:
        rules.scale[camera] = price_view(model, rules, state, camera)
    for point in range(len(model.mass)):
        excess = (
            model.mass[point] / model.need[point] - model.mass[point] * rules.credit[model.need[point], 0]
        )
        if model.need[point] > 1:
            for link in range(model.first_link[point], model.first_link[point + 1]):
                state.worth[model.links[link]] -= excess


@hot_kernel
def flip(model: Model, rules: Rules, state: State, index: int, step: int) -> None:
    """Makes a bin seen (step 1) or unseen (step −1).

    Invariant, before and after: `viewers[p]` counts the seen bins that hold p, and `worth[b]` sums, over
    b's points, mass × credit[need, viewers other than b]. A bin's own worth does not depend on whether it
    is seen, so it is put back. A point with more than `need` other viewers changes no bin's worth.
    """
    own = state.worth[index]
    state.seen[index] = 0
    for entry in range(model.first_entry[index], model.first_entry[index + 1]):
        point = model.points[entry]
        others = state.viewers[point] - (step < 0)
        state.viewers[point] += step
        need = model.need[point]
        if others > need:
            continue
        mass = step * model.mass[point]
        for link in range(model.first_link[point], model.first_link[point + np.uint32(1)]):
            other = model.links[link]
            rivals = np.uint32(others - state.seen[other])
            state.worth[other] += mass * (rules.credit[need, rivals + 1] - rules.credit[need, rivals])
    state.worth[index] = own
    state.seen[index] = step > 0
    state.score[0] += step * own


@hot_kernel
def turn_view(model: Model, rules: Rules, state: State, camera: int, new: int) -> None:
    """Of a camera that has one stop."""
    old, base, window = state.position[camera], model.first_bin[camera], model.window[camera]
    bins = model.first_bin[camera + 1] - base
    leave, enter, changed = old, new, window
    if old != OFF:
        forward = new - old + (bins if new < old else 0)
        if forward <= min(window, bins - window):
            enter, changed = old + window, forward
        elif bins - forward <= min(window, bins - window):
            leave, changed = new + window, bins - forward
        for index in range(leave, leave + changed):
            flip(model, rules, state, base + (index - bins if index >= bins else index), -1)
    for index in range(enter, enter + changed):
        flip(model, rules, state, base + (index - bins if index >= bins else index), 1)
    state.position[camera] = new
    home = rules.home[camera]
    if home != OFF:
        state.score[0] += rules.stay[camera] * (int(new == home) - int(old == home))


@hot_kernel
def price_view(model: Model, rules: Rules, state: State, camera: int) -> float:
    """Fills `state.prices` for the camera's positions, and returns the highest."""
    base, window, positions = model.first_bin[camera], model.window[camera], model.positions[camera]
    bins = model.first_bin[camera + 1] - base
    price = best = 0.0
    for index in range(window):
        price += state.worth[np.uint64(base + index)]
    for position in range(positions):
        state.prices[position], best = price, max(best, price)
        ahead = position + window - (bins if position + window >= bins else 0)
        price += state.worth[np.uint64(base + ahead)] - state.worth[np.uint64(base + position)]
    home = rules.home[camera]
    if home != OFF:
        state.prices[home] += rules.stay[camera]
        best = max(best, state.prices[home])
    return best


@hot_kernel
def uniform(state: State) -> float:
    """Marsaglia's xorshift, on the state's own stream so that threads repeat exactly."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return float(bits >> np.uint64(11)) * 2.0**-53


@hot_kernel
def draw(state: State, positions: int, best: float, heat: float) -> int:
    """A position with odds exp(price / heat). `best` is the highest of `state.prices`, which are spoilt."""
    sharpness, total = 1 / (16 * heat), 0.0
    for position in range(positions):
        odds = max(0.0, 1 + (state.prices[position] - best) * sharpness)  # (1 + x/16)^16, for exp(x)
        odds *= odds
        odds *= odds
        odds *= odds
        state.prices[position] = odds * odds
        total += odds * odds
    left, new = uniform(state) * total, 0
    while new < positions - 1 and left >= state.prices[np.uint64(new)]:
        left -= state.prices[np.uint64(new)]
        new += 1
    return new


@hot_kernel
def pick(model: Model, state: State, camera: int, held: int, good: float) -> int:
    """The middle of the first run of `good` prices from `held` on, which leaves a margin on both sides."""
    positions, low = model.positions[camera], held
    while state.prices[low] < good:
        low = low + 1 if low + 1 < positions else 0
    wraps, high = positions == model.first_bin[camera + 1] - model.first_bin[camera], low
    while high - low < positions and (wraps or high + 1 < positions):
        if state.prices[(high + 1) % positions] < good:
            break
        high += 1
    while high - low < positions and (wraps or low > 0) and state.prices[(low - 1) % positions] >= good:
        low -= 1
    return int((low + high) // 2 % positions if high - low < positions else held)
