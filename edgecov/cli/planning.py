"""What `solve` and `place` share: their options, reading the site, and giving the result."""

from __future__ import annotations

import functools
import gc
import inspect
import json
import math
import os
import sys
from collections.abc import Callable, Mapping
from datetime import datetime, time
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from edgecov.camera.description import SPANS
from edgecov.cli import options
from edgecov.cli.background import BACKGROUND, background_of
from edgecov.cli.logs import printable
from edgecov.cli.notices import announce_compiling
from edgecov.cli.options import number
from edgecov.errors import InputError
from edgecov.site import limits
from edgecov.site.collector import collector_paused

if TYPE_CHECKING:
    from edgecov import Placement, Plan, Site
    from edgecov.export import Result
    from edgecov.site.reading.records import Sources


class Invocation(NamedTuple):
    """`search` holds the options of `solve` and `place`, and `flags` all that was given."""

    site: Site
    sources: Sources
    search: dict[str, Any]
    flags: Mapping[str, Any]


class Algorithm(StrEnum):
    SWARM = "swarm"
    PSO = "pso"
    PFCEA = "pfcea"


def paths(flag: str, help_text: str) -> Any:
    return typer.Option(flag, metavar="FILE", help=f"{help_text} May be repeated.")


def _shared_options(
    *,
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE", help="GeoJSON, CSV, xlsx, KML, GPX, GeoPackage, shapefile and others."
        ),
    ],
    budget: Annotated[float, number("--budget", "S", 1e-6, limits.MAX_BUDGET, "Seconds to plan for.")] = 1.0,
    iterations: Annotated[
        int | None,
        number(
            "--iterations",
            "N",
            1,
            1e9,
            "Search for N iterations instead of --budget. With --seed, the plan repeats exactly.",
        ),
    ] = None,
    seed: Annotated[int | None, number("--seed", "N", 0, math.inf, "The seed of the random search.")] = None,
    algorithm: Annotated[
        Algorithm, typer.Option(case_sensitive=False, help="How to search.")
    ] = Algorithm.SWARM,
    bound_budget: Annotated[
        float,
        number("--bound-budget", "S", 0, limits.MAX_BUDGET, "Extra seconds to tighten the upper bound."),
    ] = 0.0,
    obstacles: Annotated[
        list[Path] | None, paths("--obstacles", "A file of buildings and walls that block sight.")
    ] = None,
    regions: Annotated[list[Path] | None, paths("--regions", "A file of areas to watch.")] = None,
    reach: Annotated[
        float | None,
        number("--range", "M", *SPANS["range"], "The range of cameras that give none."),
    ] = None,
    fov: Annotated[
        float | None, number("--fov", "DEG", *SPANS["fov"], "The field of view of cameras that give none.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Plan for 22:30, or for an ISO date and time.  [default: now]"),
    ] = None,
    out: Annotated[
        list[Path] | None, paths("--out", "Write .json, .csv, .geojson, .kml, .gpkg, .png or .svg.")
    ] = None,
    as_json: options.AsJson = False,
    config: options.Config = None,
) -> None:
    """Only a signature."""


def planning_command(operation: Callable[..., Plan | Placement]) -> Callable[..., None]:
    """`operation` takes a `Invocation`, then its own options."""
    _, *own = inspect.signature(operation).parameters.values()
    context, files, *shared = inspect.signature(_shared_options, eval_str=True).parameters.values()

    def command(**given: Any) -> None:
        flags = {**given["context"].params, **given}
        _run(lambda invocation: operation(invocation, **{each.name: given[each.name] for each in own}), flags)

    parameters = [context, files, *(each.replace(kind=each.KEYWORD_ONLY) for each in own), *shared]
    return options.with_options(options.READING, options.HEIGHT, BACKGROUND)(
        options.with_signature(command, operation, parameters)
    )


def _run(operation: Callable[[Invocation], Plan | Placement], flags: Mapping[str, Any]) -> None:
    from edgecov.cli.progress import progress_bar, stop_on_interrupt

    moment, config, out = _moment(flags["at"]), flags["config"], flags["out"] or []
    shapes = {name: flags[name] for name in ("obstacles", "regions", "candidates") if flags.get(name)}
    with stop_on_interrupt() as stop:
        with collector_paused():  # a third of the start-up would go on searching what numba imports
            from edgecov.export import Result
            from edgecov.export.output import check_output, output_warnings
            from edgecov.site.reading import read_site
            from edgecov.site.reading.records import Sources

            inputs = [*flags["files"], *chain(*shapes.values()), *map(Path, flags["terrain"] or ())]
            for path in out:
                check_output(path, [*inputs, *([config] if config else [])])
            sources, reading = Sources(), {**shapes, **_settings(config, flags)}
            site = read_site(
                *flags["files"], range=flags["reach"], fov=flags["fov"], sources=sources, **reading
            )
            background = background_of(out, config, flags)
            notes = background.check(site) if background else []

            from edgecov import solvers

            solvers.warm_up(on_compile=before_compiling, site=site)
            gc.freeze()
        search = {name: flags[name] for name in ("budget", "iterations", "seed", "bound_budget")}
        with progress_bar(
            None if flags["iterations"] else flags["budget"] + flags["bound_budget"]
        ) as progress:
            search |= {
                "algorithm": flags["algorithm"].value,
                "at": moment,
                "progress": progress,
                "stop": stop,
            }
            found = operation(Invocation(site, sources, search, flags))
        notes += ["interrupted: this is the best plan found so far"] if stop.is_set() else []
        if flags["target_height"] and not site.terrain:
            notes.append("--target-height counts only with --terrain; for level ground, give --terrain flat")
        warnings = (*output_warnings(site, out), *notes)
        if isinstance(found, solvers.Plan):
            result = Result(site, found, moment, warnings, sources, background)
        else:
            result = Result(found.site, found.plan, moment, warnings, sources, background, found)
        _deliver(result, out, as_json=flags["as_json"])


def _deliver(result: Result, out: list[Path], *, as_json: bool) -> None:
    from edgecov.cli.summary import describe, describe_skipped
    from edgecov.export import write_result

    try:
        for path in out:
            write_result(result, path)
    finally:  # a full disk must not cost the plan
        for warning in result.warnings:
            _say(f"warning: {warning}")
        if result.site.skipped:
            _say(f"warning: {describe_skipped(result)}")
        text = json.dumps(result.summary()) if as_json else describe(result, out)
        encoding = sys.stdout.encoding
        print(text.encode(encoding, errors="backslashreplace").decode(encoding))


def _say(message: str) -> None:
    print(f"edgecov: {printable(message)}", file=sys.stderr, flush=True)


@functools.cache  # `place` may compile twice
def before_compiling() -> None:
    announce_compiling()
    gc.enable()  # the compiler does make garbage


def _moment(text: str | None) -> datetime | time:
    """One moment for the plan and for all that is reported about it."""
    if text is None or text == "now":
        return datetime.now().astimezone()
    text = text.strip()
    try:
        if text[4:5] == "-" and text[:4].isdigit():
            if len(text) <= len("2026-12-31"):
                raise ValueError
            moment = datetime.fromisoformat(text)
            return moment.astimezone() if moment.tzinfo else moment
        clock = time.fromisoformat(f"0{text}" if text[1:2] == ":" else text)
    except (ValueError, OverflowError):
        raise InputError(f"--at {text!r} is not a time such as 22:30 or 2026-06-01T22:30+03:00") from None
    return datetime.combine(datetime.now(clock.tzinfo), clock) if clock.tzinfo else clock


def _settings(config: Path | None, flags: Mapping[str, Any]) -> dict[str, Any]:
    """How to read the site. Most runs set nothing, and are spared loading the settings."""
    given = {
        name: flags[name] for name in (*options.READING, *options.HEIGHT) if flags[name] not in (None, (), [])
    }
    variables = tuple(
        f"EDGECOV_{name.upper()}" for name in ("types", "timezone", *options.READING, *options.HEIGHT)
    )
    if not (config or given or any(name.upper().startswith(variables) for name in os.environ)):
        return {}
    from edgecov.config import load_settings

    settings = load_settings(config, given)
    return settings.reading_options() | {"height": settings.camera_height}
