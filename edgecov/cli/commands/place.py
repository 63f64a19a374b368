"""`edgecov place`: choose where to add cameras."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgecov.camera.limits import MAX_HEIGHT
from edgecov.cli.options import number
from edgecov.cli.planning import Invocation, before_compiling, paths, planning_command
from edgecov.errors import InputError

if TYPE_CHECKING:
    from edgecov import CameraType, Placement


@planning_command
def place(
    invocation: Invocation,
    add: Annotated[int | None, typer.Option(metavar="N", help="Add this many cameras.")] = None,
    coverage: Annotated[
        float | None,
        typer.Option(metavar="C", help="Add the fewest cameras that reach this coverage, such as 0.9."),
    ] = None,
    spend: Annotated[
        float | None,
        typer.Option(metavar="SUM", help="Add the best cameras that this sum buys. Each type needs a cost."),
    ] = None,
    candidates: Annotated[
        list[Path] | None,
        paths("--candidates", "Where cameras may go: one on each point, any number on a line or polygon."),
    ] = None,
    on_walls: Annotated[
        bool, typer.Option("--on-walls", help="New cameras may go on the walls of buildings.")
    ] = False,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="NAME", help="A camera type to add, from --config. May be repeated."),
    ] = None,
    height: Annotated[
        float | None,
        number("--height", "M", 0, MAX_HEIGHT, "On terrain, the height of the new cameras.  [default: 2]"),
    ] = None,
) -> "Placement":
    """Choose where to add cameras, and aim old and new together.

    Say how many with --add, --coverage or --spend. New cameras may go anywhere in the regions, unless you
    give --candidates or --on-walls. They are like the site's most common camera, unless you give --type, or
    --range and --fov. Ctrl-C ends the search, and gives the best choice so far.
    """
    import edgecov

    return edgecov.place(
        invocation.site,
        add=add,
        coverage=coverage,
        spend=spend,
        candidates=invocation.sources.candidates if candidates else None,
        on_walls=on_walls,
        types=_types(kinds, invocation.flags),
        height=height,
        on_compile=before_compiling,
        **invocation.search,
    )


def _types(
    names: list[str] | None, flags: Mapping[str, Any]
) -> "Mapping[str, CameraType] | CameraType | None":
    from edgecov.site.camera_types import CameraType, configured

    if names or (flags["spend"] and flags["reach"] is None):
        from edgecov.config import load_settings

        types = load_settings(flags["config"]).types
        priced = [name for name, kind in types.items() if kind.cost]
        return {name: configured(name, types) for name in names or priced}
    if (flags["reach"] is None) != (flags["fov"] is None):
        raise InputError("give both --range and --fov for the cameras to add, or a --type")
    return None if flags["reach"] is None else CameraType(range=flags["reach"], fov=flags["fov"])
