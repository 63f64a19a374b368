"""Builds the image and runs edgecov in it, with no Docker engine: python -m tests.emulation.image FOLDER

It needs root on Debian 12 with buildah and mmdebstrap, and takes some minutes. No image is pulled: the base
is a stand-in, made from this machine's Debian sources. It, the wheels and the images are kept in FOLDER.
"""

import contextlib
import json
import os
import sys

from tests.emulation.stand_ins import (
    DOCKERFILE,
    OFFLINE_PIP,
    PYTHON_IMAGE,
    PYTHON_PACKAGES,
    debian,
    trial_parser,
    wheels,
)
from tests.emulation.trial_site import compare_solves, run
from tests.support.process import ROOT

DEMOS = ([], ["--terrain", "hills", "--ptz"])
LIST_CACHE = ("sh", "-c", 'find "$NUMBA_CACHE_DIR" -type f -printf "%P %T@\\n"')


class Buildah:
    """With a store of its own, and with chroot in place of namespaces, so it works inside a container."""

    def __init__(self, folder):
        self.options = ["--root", folder / "images", "--runroot", folder / "run", "--storage-driver", "vfs"]

    def __call__(self, *arguments):
        return run("buildah", *self.options, *arguments, env={**os.environ, "BUILDAH_ISOLATION": "chroot"})

    @contextlib.contextmanager
    def container(self, image):
        name = self("from", "--pull-never", image).strip()
        try:
            yield name
        finally:
            self("rm", name)


def make_base(buildah, folder):
    """Debian's Python under the name of the Dockerfile's base, with a pip that looks only in /wheels."""
    with buildah.container("scratch") as base:
        buildah("add", base, debian(folder, "base", PYTHON_PACKAGES), "/")
        buildah("config", *(f"--env={each}" for each in OFFLINE_PIP), base)
        buildah("config", "--env=PATH=/usr/sbin:/usr/bin", base)
        buildah("commit", "--quiet", base, PYTHON_IMAGE)


def build_image(buildah, folder):
    options = ("--pull-never", "--volume", f"{wheels(folder)}:/wheels:ro", "--tag", "edgecov")
    buildah("build", *options, "--file", DOCKERFILE, ROOT)
    print("built:", buildah("images", "--format", "{{.Size}}", "edgecov").strip(), flush=True)


def use_image(buildah, site):
    site.mkdir(exist_ok=True)
    with buildah.container("edgecov") as container:

        def inside(*command):
            return buildah("run", "--volume", f"{site}:{site}:ro", container, "--", *command)

        print("user:", inside("id", "-u"), end="", flush=True)
        cache = set(inside(*LIST_CACHE).splitlines())
        for flags in DEMOS:
            result = json.loads(inside("edgecov", "demo", "--once", "--json", "--web", "off", *flags))
            print("demo", *flags, f"settled at a coverage of {result['coverage']:.4f}", flush=True)
        compare_solves(site, "in the image", lambda *arguments: inside("edgecov", *arguments))
        (site / "unsure.csv").write_text("id,x,y,range,fov,position_error\na,50,50,40,90,3\nb,70,60,40,90,3")
        for ground in ([], ["--terrain", site / "ground.tif"]):
            files = (site / "unsure.csv", site / "field.geojson", *ground)
            inside("edgecov", "place", *files, "--add", "2", "--range", "40", "--fov", "90")
        if compiled := set(inside(*LIST_CACHE).splitlines()) - cache:
            sys.exit("\n".join(["the image lacked these kernels:", *sorted(compiled)]))
        print(f"nothing was compiled: the cache's {len(cache)} files are as they were built")


def main():
    folder = trial_parser(__doc__).parse_args().folder
    buildah = Buildah(folder)
    make_base(buildah, folder)
    build_image(buildah, folder)
    use_image(buildah, folder / "site")


if __name__ == "__main__":
    main()
