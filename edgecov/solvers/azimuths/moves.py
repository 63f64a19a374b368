"""The kernels that change a plan, one slot at a time.

Where `tours` is None, numba leaves out the code for them, so such a site neither compiles nor runs it.
"""

from edgecov.coverage.arrays import Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.model import Model
from edgecov.solvers.azimuths.stops import move_stop, regrow, swing, turn_stop
from edgecov.solvers.azimuths.tables import TIE, Rules, State, draw, pick, price_view, turn_view, uniform
from edgecov.solvers.tours.rounds import OFF, Tours


@hot_kernel
def turn(model: Model, rules: Rules, tours: Tours | None, state: State, slot: int, new: int) -> None:
    if new == state.position[slot]:
        return
    if tours is not None and tours.most[slot] > 1:
        turn_stop(model, rules, tours, state, slot, new)
    else:
        turn_view(model, rules, state, slot, new)


@hot_kernel
def turn_all(
    model: Model, rules: Rules, tours: Tours | None, state: State, positions: Ints, first: int, stop: int
) -> None:
    for slot in range(first, stop):
        turn(model, rules, tours, state, slot, positions[slot])


@hot_kernel
def anneal(
    model: Model, rules: Rules, tours: Tours | None, state: State, temperature: float, first: int, stop: int
) -> None:
    """Draws each mover's position with odds exp(worth / T). `first` and `stop` wrap round the movers."""
    for visit in range(first, stop):
        slot = rules.movers[visit % len(rules.movers)]
        heat = temperature * rules.scale[slot]
        if tours is not None and tours.most[slot] > 1:
            if slot == tours.first[slot] and tours.tight[slot]:
                if uniform(state) < tours.regrow_share:
                    regrow(model, rules, tours, state, slot)
                if uniform(state) < tours.swing_share:
                    swing(model, rules, tours, state, slot, heat)
            move_stop(model, rules, tours, state, slot, heat, 1)
            continue
        new = draw(state, model.positions[slot], price_view(model, rules, state, slot), heat)
        if new != state.position[slot]:
            turn_view(model, rules, state, slot, new)


@hot_kernel
def improve(model: Model, rules: Rules, tours: Tours | None, state: State, slot: int) -> bool:
    """Gives it the best position. Returns whether that gains."""
    if tours is not None and tours.most[slot] > 1:
        return move_stop(model, rules, tours, state, slot, 0.0, 1)
    good, held = price_view(model, rules, state, slot) - TIE * rules.scale[slot], state.position[slot]
    gains = bool(state.prices[held] < good)
    turn_view(model, rules, state, slot, pick(model, state, slot, held, good))
    return gains


@hot_kernel
def quench(model: Model, rules: Rules, tours: Tours | None, state: State, first: int, stop: int) -> int:
    """Improves each mover. Returns how many gained."""
    gained = 0
    for slot in rules.movers[first:stop]:
        if tours is not None and tours.most[slot] > 1 and slot == tours.first[slot] and tours.tight[slot]:
            regrow(model, rules, tours, state, slot)
        gained += improve(model, rules, tours, state, slot)
    return gained


@hot_kernel
def go_home(model: Model, rules: Rules, state: State) -> None:
    """Takes back each turn that does not earn its cost, on a site with no tours."""
    for camera in rules.movers:
        home = rules.home[camera]
        price_view(model, rules, state, camera)
        if home != OFF and state.prices[home] >= state.prices[state.position[camera]]:
            turn_view(model, rules, state, camera, home)
