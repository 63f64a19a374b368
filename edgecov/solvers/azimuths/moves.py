"""The kernels that change a plan, on tables that always hold what every azimuth of every camera is worth.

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

UNAIMED = -1  # the position of a camera that sees nothing yet, and the home of one that has none
_TIE = 1e-7  # of a camera's best view
_PROBES = 24  # points of a view that are searched for other cameras: fewer miss some, more cost time
_CROWD = 12  # cameras that are looked at on one point, which bounds the work where hundreds overlap
_LARGEST_CROSSOVER = 96  # cameras; in a larger group the good changes would be rejected with the bad
CROSSOVER_ROOM = 4 * _LARGEST_CROSSOVER


class Rules(NamedTuple):
    movers: Ints  # the cameras that have a choice
    scale: Floats  # by camera: the worth of its best view, were it alone
    home: Ints  # the position that it holds now
    stay: Floats  # the bonus for keeping that
    credit: Floats  # [views needed, other viewers]: the share of a point's mass that one more viewer earns
    owner: Indices  # by bin


class State(NamedTuple):
    position: Ints
    viewers: NDArray[np.int32]  # by point
    seen: NDArray[np.uint8]  # by bin
    worth: Floats
    score: Floats  # one element
    random: NDArray[np.uint64]  # one element, never 0
    prices: Floats  # scratch, by position


@hot_kernel
def price_alone(model: Model, rules: Rules, state: State) -> None:
    """Fills `worth` for a state with every camera unaimed, and `rules.scale`."""
    for index in range(len(state.worth)):
        worth = 0.0
        for entry in range(model.first_entry[index], model.first_entry[index + 1]):
            worth += model.mass[model.points[entry]] / model.need[model.points[entry]]
        state.worth[index] = worth
    for camera in rules.movers:
        rules.scale[camera] = _price(model, rules, state, camera)
    for point in range(len(model.mass)):
        excess = (
            model.mass[point] / model.need[point] - model.mass[point] * rules.credit[model.need[point], 0]
        )
        if model.need[point] > 1:
            for link in range(model.first_link[point], model.first_link[point + 1]):
                state.worth[model.links[link]] -= excess


@hot_kernel
def _flip(model: Model, rules: Rules, state: State, index: int, step: int) -> None:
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
def _turn(model: Model, rules: Rules, state: State, camera: int, new: int) -> None:
    old, base, window = state.position[camera], model.first_bin[camera], model.window[camera]
    bins = model.first_bin[camera + 1] - base
    leave, enter, changed = old, new, window
    if old != UNAIMED:
        forward = new - old + (bins if new < old else 0)
        if forward <= min(window, bins - window):
            enter, changed = old + window, forward
        elif bins - forward <= min(window, bins - window):
            leave, changed = new + window, bins - forward
        for index in range(leave, leave + changed):
            _flip(model, rules, state, base + (index - bins if index >= bins else index), -1)
    for index in range(enter, enter + changed):
        _flip(model, rules, state, base + (index - bins if index >= bins else index), 1)
    state.position[camera] = new
    home = rules.home[camera]
    if home != UNAIMED:
        state.score[0] += rules.stay[camera] * (int(new == home) - int(old == home))


@hot_kernel
def turn_all(model: Model, rules: Rules, state: State, positions: Ints, first: int, stop: int) -> None:
    for camera in range(first, stop):
        if state.position[camera] != positions[camera]:
            _turn(model, rules, state, camera, positions[camera])


@hot_kernel
def _price(model: Model, rules: Rules, state: State, camera: int) -> float:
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
    if home != UNAIMED:
        state.prices[home] += rules.stay[camera]
        best = max(best, state.prices[home])
    return best


@hot_kernel
def _uniform(state: State) -> float:
    """Marsaglia's xorshift, on the state's own stream so that threads repeat exactly."""
    bits = state.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random[0] = bits
    return float(bits >> np.uint64(11)) * 2.0**-53


@hot_kernel
def anneal(model: Model, rules: Rules, state: State, temperature: float, first: int, stop: int) -> None:
    """Draws each mover's position with odds exp(worth / T). `first` and `stop` wrap round the movers."""
    for turn in range(first, stop):
        camera = rules.movers[turn % len(rules.movers)]
        best, positions = _price(model, rules, state, camera), model.positions[camera]
        sharpness, total = 1 / (16 * temperature * rules.scale[camera]), 0.0
        for position in range(positions):
            odds = max(0.0, 1 + (state.prices[position] - best) * sharpness)  # (1 + x/16)^16, for exp(x)
            odds *= odds
            odds *= odds
            odds *= odds
            state.prices[position] = odds * odds
            total += odds * odds
        left, new = _uniform(state) * total, 0
        while new < positions - 1 and left >= state.prices[np.uint64(new)]:
            left -= state.prices[np.uint64(new)]
            new += 1
        if new != state.position[camera]:
            _turn(model, rules, state, camera, new)


@hot_kernel
def _improve(model: Model, rules: Rules, state: State, camera: int) -> bool:
    """Takes the camera's best position; of equals, the middle, which leaves a margin on both sides."""
    good = _price(model, rules, state, camera) - _TIE * rules.scale[camera]
    positions, low = model.positions[camera], state.position[camera]
    gains = bool(state.prices[low] < good)
    while state.prices[low] < good:
        low = low + 1 if low + 1 < positions else 0
    wraps, high = positions == model.first_bin[camera + 1] - model.first_bin[camera], low
    while high - low < positions and (wraps or high + 1 < positions):
        if state.prices[(high + 1) % positions] < good:
            break
        high += 1
    while high - low < positions and (wraps or low > 0) and state.prices[(low - 1) % positions] >= good:
        low -= 1
    if high - low < positions:
        _turn(model, rules, state, camera, (low + high) // 2 % positions)
    return gains


@hot_kernel
def quench(model: Model, rules: Rules, state: State, first: int, stop: int) -> int:
    """Gives each mover its best position. Returns how many gained."""
    gained = 0
    for camera in rules.movers[first:stop]:
        gained += _improve(model, rules, state, camera)
    return gained


@hot_kernel
def go_home(model: Model, rules: Rules, state: State) -> None:
    """Takes back each turn that does not earn its cost."""
    for camera in rules.movers:
        home = rules.home[camera]
        _price(model, rules, state, camera)
        if home != UNAIMED and state.prices[home] >= state.prices[state.position[camera]]:
            _turn(model, rules, state, camera, home)


class Crossover(NamedTuple):
    """Scratch for `crossover`, by camera."""

    pending: NDArray[np.bool_]  # differs from the donor, and has not been tried
    visit: Ints  # the last neighbourhood that listed it
    touched: Ints  # a list of cameras
    before: Ints  # their positions before the trial


@hot_kernel
def _in_window(model: Model, camera: int, position: int, index: int) -> bool:
    along = index - model.first_bin[camera] - position
    bins = model.first_bin[camera + 1] - model.first_bin[camera]
    return bool((along + bins if along < 0 else along) < model.window[camera])


@hot_kernel
def _gather(
    model: Model, rules: Rules, state: State, donor: Ints, work: Crossover, seed: int
) -> tuple[int, int]:
    """Lists the cameras that must change with `seed`, then the others that their views meet.

    One must if it takes over ground that a member leaves, or leaves ground that a member takes.
    Invariant: `touched[:done]` are members whose views have been probed, and `touched[done:members]` wait
    for that. A member is no longer pending, so it is tried once in a crossover. The fringe never reaches
    the members' part of the list. Returns the count of members, and of all that are listed.
    """
    members, fringe = 1, len(work.touched)  # members fill the list from the front, the fringe from the back
    work.touched[0], work.pending[seed], work.visit[seed] = seed, False, seed
    done = 0
    while done < members:
        camera = work.touched[done]
        done += 1
        base, window = model.first_bin[camera], model.window[camera]
        bins = model.first_bin[camera + 1] - base
        for probe in range(2 * _PROBES):
            taking = probe < _PROBES
            start, rest = (
                (donor[camera], state.position[camera]) if taking else (state.position[camera], donor[camera])
            )
            index = base + (start + (2 * (probe % _PROBES) + 1) * window // (2 * _PROBES)) % bins
            first, entries = model.first_entry[index], model.first_entry[index + 1] - model.first_entry[index]
            if entries == 0 or _in_window(model, camera, rest, index):
                continue
            point = model.points[first + np.uint32(_uniform(state) * entries)]
            for link in range(
                model.first_link[point], min(model.first_link[point + 1], model.first_link[point] + _CROWD)
            ):
                other_bin = model.links[link]
                other = rules.owner[other_bin]
                now, then = state.seen[other_bin] == 1, _in_window(model, other, donor[other], other_bin)
                swaps = now != then and (now == taking or model.need[point] > 1)
                if work.pending[other] and swaps and members < _LARGEST_CROSSOVER:
                    work.touched[members], work.pending[other], work.visit[other] = other, False, seed
                    members += 1
                elif work.visit[other] != seed and rules.scale[other] > 0 and fringe > _LARGEST_CROSSOVER:
                    fringe -= 1
                    work.touched[fringe], work.visit[other] = other, seed
    count = members
    for slot in range(fringe, len(work.touched)):
        work.touched[count] = work.touched[slot]
        count += 1
    return members, count


@hot_kernel
def crossover(
    model: Model, rules: Rules, state: State, donor: Ints, work: Crossover, first: int, stop: int
) -> None:
    """Tries the donor's positions one neighbourhood at a time, and keeps those that gain once settled in."""
    for seed in rules.movers[first:stop]:
        if not work.pending[seed]:
            continue
        members, count = _gather(model, rules, state, donor, work, seed)
        score = state.score[0]
        for slot in range(count):
            work.before[slot] = state.position[work.touched[slot]]
        for camera in work.touched[:members]:
            _turn(model, rules, state, camera, donor[camera])
        for _ in range(3):
            gained = False
            for slot in range(count - 1, -1, -1):  # the fringe first, before the members give way to it
                gained |= _improve(model, rules, state, work.touched[slot])
            if not gained:
                break
        if state.score[0] <= score:
            for slot in range(count):
                _turn(model, rules, state, work.touched[slot], work.before[slot])
