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
        float | None, typer.Option(metavar="C", help="Or the fewest that reach this, such as 0.9.")
    ] = None,
    spend: Annotated[
        float | None, typer.Option(metavar="SUM", help="Or the best for this sum, by each type's cost.")
    ] = None,
    candidates: Annotated[
        list[Path] | None,
        paths("--candidates", "Points for one camera each, lines and polygons for any number."),
    ] = None,
    on_walls: Annotated[
        bool, typer.Option("--on-walls", help="They may stand on the walls of buildings.")
    ] = False,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="NAME", help="A type of --config to add. May be repeated."),
    ] = None,
    height: Annotated[
        float | None, number("--height", "M", 0, MAX_HEIGHT, "Of those added.  [default: 2]")
    ] = None,
) -> "Placement":
    """Choose where to add cameras, and aim old and new together.

    They may stand anywhere in the regions, unless --candidates or --on-walls is given. They are of --type,
    or of --range and --fov, or else like the site's commonest camera. Ctrl-C returns the best choice so far.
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
