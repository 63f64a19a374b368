"""The choice that was found, with its cameras named, ranked, and no more than are needed."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from edgecov.coverage import evaluate
from edgecov.coverage.analysis.ranking import ranked
from edgecov.site.model import Site
from edgecov.solvers.placing.options import Option
from edgecov.solvers.placing.placement import Addition, Placement
from edgecov.solvers.plan import Solution, public_plan
from edgecov.solvers.request import Request

SLACK = 1e-4  # of coverage: the measure cannot tell a site that is wholly seen from one that lacks this


def names_for(standing: Site, options: Sequence[Option]) -> list[str]:
    """A pole's own id, unless a camera that stands has it. Others are numbered once they are in order."""
    taken, names = {camera.id for camera in standing.cameras}, []
    for number, option in enumerate(options):
        stem = option.pole and option.pole.id
        spares = (f"{stem}-{count}" for count in itertools.count(2))
        names.append(
            next(n for n in itertools.chain([stem], spares) if n not in taken) if stem else f"\0{number}"
        )
        taken.add(names[-1])
    return names


def in_order(
    chosen: Request, options: dict[str, Option], found: Solution, coverage: float | None
) -> Placement:
    """The new cameras ranked and named, and without those that the coverage asked for does not need."""
    base, curve = ranked(chosen.site, found.stops, list(options), found.coverage, chosen.at)
    order, reached = list(curve), found.coverage
    for count in range(sum(each < enough(coverage) for each in (base, *curve.values())), len(order)):
        stops = {name: each for name, each in found.stops.items() if name not in order[count:]}
        if (fewer := evaluate(chosen.site, stops, chosen.at)) >= enough(coverage):
            order, reached = order[:count], fewer
            curve |= dict.fromkeys(order[-1:], fewer)
            break
    taken = {*found.initial, *options}
    numbered = (name for name in map("new-{}".format, itertools.count(1)) if name not in taken)
    stops, added = {name: each for name, each in found.stops.items() if name not in options}, []
    for name, before in zip(order, (base, *(curve[name] for name in order)), strict=False):
        kind, after = options[name].kind, curve[name]
        camera = options[name].camera(next(numbered) if name[0] == "\0" else name)
        camera = camera.aimed(found.stops[name])
        camera, stops[camera.id] = replace(camera, fixed=bool(kind.fields.get("fixed"))), found.stops[name]
        added.append(
            Addition(camera=camera, type=kind.name, cost=kind.cost, coverage=after, gain=after - before)
        )
    standing = [camera for camera in chosen.site.cameras if camera.id not in options]
    site = replace(chosen.site, cameras=[*standing, *(each.camera for each in added)])
    initial = {name: each for name, each in found.initial.items() if name in stops}
    return Placement(
        site=site,
        plan=public_plan(replace(found, stops=stops, initial=initial, coverage=reached), site, chosen.at),
        added=tuple(added),
        base_coverage=base,
        reached=coverage is None or reached >= enough(coverage),
        unused=tuple(name for name in found.initial if name not in stops),
    )


def enough(coverage: float | None) -> float:
    """What counts as that coverage."""
    return math.inf if coverage is None else coverage - SLACK * (coverage == 1)


def why_not(placement: Placement, coverage: float, reachable: float, slots: int) -> str:
    if reachable < coverage:
        why = f"{1 - reachable:.1%} of the weight is out of sight of every camera and candidate"
    elif len(placement.added) >= slots:
        why = f"no more than {slots:,} can be added, and they cannot cover that much at once"
    else:
        why = "more cameras on the remaining candidates would add nothing"
    most = placement.plan.coverage
    return f"a coverage of {coverage:.1%} is not reached, and the most found is {most:.1%}: {why}"
