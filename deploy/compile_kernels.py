"""Compiles every kernel into NUMBA_CACHE_DIR, for the installer and the image.

A gateway cannot know at its start what its nodes will report. A kernel that is first needed for a plan, as
when fixes scatter or a camera that zooms joins, would hold that plan up for minutes on a Pi.
"""

import functools
import itertools

from edgecov import Camera, Site, Terrain, warm_up


@functools.cache
def announce() -> None:
    print("compiling the solver; on a Pi, allow some minutes", flush=True)


for terrain, fov_min, error, stops in itertools.product(
    (None, Terrain.flat()), (None, 60), (None, 1), (None, 2)
):
    camera = Camera("trial", 0, 0, 10, 90, fov_min=fov_min, position_error=error, max_stops=stops)
    warm_up(announce, site=Site([camera], terrain=terrain))
