"""The options that put the real place under a map."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgecov.cli.options import text_option
from edgecov.errors import InputError

if TYPE_CHECKING:
    from edgecov.background import Background

BACKGROUND = {
    "background": text_option(
        "FILE|URL", "Under the map: a GeoTIFF, MBTiles, a picture with a world file, or a tile URL."
    ),
    "background_attribution": text_option("TEXT", "The background's credit. A URL needs one."),
}


def background_of(
    outputs: Sequence[Path], config: Path | None, flags: Mapping[str, Any]
) -> Background | None:
    """What the flags or settings put under the pictures among `outputs`. Raises InputError."""
    if not any(path.suffix.lower() in (".png", ".svg") for path in outputs):
        if flags["background"]:
            raise InputError("--background is drawn only in pictures; add --out plan.png")
        return None
    if not (config or flags["background"] or "EDGECOV_BACKGROUND" in map(str.upper, os.environ)):
        return None  # and is spared loading the settings
    from edgecov.background import open_background
    from edgecov.config import load_settings
    from edgecov.export.output import check_output

    settings = load_settings(config, {name: flags.get(name) for name in (*BACKGROUND, "crs")})
    if not settings.background:
        return None
    for path in outputs:
        check_output(path, [Path(settings.background)])
    return open_background(settings.background, attribution=settings.background_attribution, crs=settings.crs)
