"""`edgecov estimate`: how many cameras an area needs."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from edgecov.cli import options
from edgecov.cli.notices import announce_compiling
from edgecov.errors import InputError


def estimate(
    area: Annotated[float, typer.Option(metavar="M2", help="The ground to watch, in square metres.")],
    coverage: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the area to see, such as 0.8.")
    ],
    reach: Annotated[
        float | None, typer.Option("--range", metavar="M", help="How far a camera sees, in metres.")
    ] = None,
    fov: Annotated[
        float | None, typer.Option(metavar="DEG", help="A camera's field of view, in degrees.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--type", metavar="NAME", help="Take the range and field of view from this type in --config."
        ),
    ] = None,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Estimate how many cameras an area needs.

    It assumes that the cameras are dropped at random. It counts them both unaimed, and aimed by edgecov.
    To choose their positions too, use `edgecov place`.
    """
    if kind is not None:
        typical_reach, typical_fov = _configured_view(kind, config)
        reach, fov = typical_reach if reach is None else reach, typical_fov if fov is None else fov
    if reach is None or fov is None:
        raise InputError("give --range and --fov, or a --type from the configuration")

    from edgecov.solvers import warm_up
    from edgecov.solvers.sizing import size_network

    warm_up(announce_compiling)
    sizing = size_network(area, reach, fov, coverage)
    if as_json:
        print(json.dumps({"area": area, "coverage": coverage, "range": reach, "fov": fov, **asdict(sizing)}))
        return
    print(f"Cameras of {reach:g} m and {fov:g}° that see {100 * coverage:g}% of {area:,.0f} m²:\n")
    print(f"{'':9}{'by formula':>20}{'in trial drops':>18}")
    for label, formula, trials in (
        ("unaimed", f"{sizing.unaimed:,}", sizing.unaimed_in_trials),
        ("aimed", f"at least {sizing.aimed_at_least:,}", sizing.aimed_in_trials),
    ):
        print(f"{label:9}{formula:>20}{'too many to try' if trials is None else f'{trials:,}':>18}")
    print("\nThe formulas ignore the area's edges. The trials scatter cameras over a square and solve it.")


def _configured_view(kind: str, config: Path | None) -> tuple[float, float]:
    from edgecov.config import load_settings
    from edgecov.site.camera_types import configured

    found = configured(kind, load_settings(config).types)
    return found.reach, found.fov
