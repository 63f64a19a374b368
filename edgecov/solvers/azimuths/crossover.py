"""The kernels that take from another plan what gains, one neighbourhood at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.model import Model
from edgecov.solvers.azimuths.moves import improve, turn
from edgecov.solvers.azimuths.tables import Rules, State, uniform
from edgecov.solvers.tours.rounds import OFF, Tours, is_late

_PROBES = 24  # points of a view that are searched for other cameras: fewer miss some, more cost time
_CROWD = 12  # cameras that are looked at on one point, which bounds the work where hundreds overlap
_LARGEST = 96  # slots; in a larger group the good changes would be rejected with the bad
ROOM = 4 * _LARGEST


class Crossover(NamedTuple):
    """Scratch for `crossover`, by slot."""

    pending: NDArray[np.bool_]  # differs from the donor, and has not been tried
    visit: Ints  # the last neighbourhood that listed it
    touched: Ints  # a list of slots
    before: Ints  # their positions before the trial


@hot_kernel
def _in_window(model: Model, camera: int, position: int, index: int) -> bool:
    along = index - model.first_bin[camera] - position
    bins = model.first_bin[camera + 1] - model.first_bin[camera]
    return bool(position != OFF and (along + bins if along < 0 else along) < model.window[camera])


@hot_kernel
def _gather(
    model: Model, rules: Rules, tours: Tours | None, state: State, donor: Ints, work: Crossover, seed: int
) -> tuple[int, int]:
    """Lists the slots that must change with `seed`, then the others that their views meet.

    One must if it takes over ground that a member leaves, leaves ground that a member takes, or shares a
    tight round with one. Invariant: `touched[:done]` are members whose views have been probed, and
    `touched[done:members]` wait for that. A member is no longer pending, so it is tried once in a crossover.
    The fringe never reaches the members' part of the list. Returns the count of members, and of all listed.
    """
    members, fringe = 1, len(work.touched)  # members fill the list from the front, the fringe from the back
    work.touched[0], work.pending[seed], work.visit[seed] = seed, False, seed
    done = 0
    while done < members:
        slot = camera = work.touched[done]
        done += 1
        if tours is not None:
            camera = tours.mount[slot]
            for other in range(camera, camera + tours.most[slot] * tours.tight[slot]):
                if work.pending[other] and members < _LARGEST:
                    work.touched[members], work.pending[other], work.visit[other] = other, False, seed
                    members += 1
        base, window = model.first_bin[camera], model.window[camera]
        bins = model.first_bin[camera + 1] - base
        for probe in range(2 * _PROBES):
            taking = probe < _PROBES
            start, rest = (
                (donor[slot], state.position[slot]) if taking else (state.position[slot], donor[slot])
            )
            index = base + (start + (2 * (probe % _PROBES) + 1) * window // (2 * _PROBES)) % bins
            first, entries = model.first_entry[index], model.first_entry[index + 1] - model.first_entry[index]
            if entries == 0 or start == OFF or _in_window(model, camera, rest, index):
                continue
            point = model.points[first + np.uint32(uniform(state) * entries)]
            for link in range(
                model.first_link[point], min(model.first_link[point + 1], model.first_link[point] + _CROWD)
            ):
                other_bin = model.links[link]
                owner, slots = int(np.int64(rules.owner[other_bin])), 1
                if tours is not None:
                    slots = max(1, tours.most[owner])
                for other in range(owner, owner + slots):
                    now = _in_window(model, owner, state.position[other], other_bin)
                    then = _in_window(model, owner, donor[other], other_bin)
                    swaps = now != then and (now == taking or model.need[point] > 1)
                    if work.pending[other] and swaps and members < _LARGEST:
                        work.touched[members], work.pending[other], work.visit[other] = other, False, seed
                        members += 1
                    elif work.visit[other] != seed and rules.scale[other] > 0 and fringe > _LARGEST:
                        fringe -= 1
                        work.touched[fringe], work.visit[other] = other, seed
    count = members
    for slot in range(fringe, len(work.touched)):
        work.touched[count] = work.touched[slot]
        count += 1
    return members, count


@hot_kernel
def crossover(
    model: Model,
    rules: Rules,
    tours: Tours | None,
    state: State,
    donor: Ints,
    work: Crossover,
    first: int,
    stop: int,
) -> None:
    """Tries the donor's positions, and keeps those that gain once they have settled in."""
    for seed in rules.movers[first:stop]:
        if not work.pending[seed]:
            continue
        members, count = _gather(model, rules, tours, state, donor, work, seed)
        score = state.score[0]
        for index in range(count):
            work.before[index] = state.position[work.touched[index]]
        for slot in work.touched[:members]:
            turn(model, rules, tours, state, slot, donor[slot])
        for _ in range(3):
            gained = False
            for index in range(count - 1, -1, -1):  # the fringe first, before the members give way to it
                gained |= improve(model, rules, tours, state, work.touched[index])
            if not gained:
                break
        keeps = state.score[0] > score
        if tours is not None:
            for slot in work.touched[:members]:
                keeps &= not (tours.tight[slot] and is_late(tours, state.position, slot))
        if not keeps:
            for index in range(count):
                turn(model, rules, tours, state, work.touched[index], work.before[index])
