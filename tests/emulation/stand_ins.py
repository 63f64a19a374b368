"""Debian systems and Python wheels from this machine's own sources, so that a trial pulls no image."""

import argparse
import re
import sys
from pathlib import Path

from tests.emulation.trial_site import run
from tests.support.process import ROOT

DOCKERFILE = ROOT / "deploy/Dockerfile"
PYTHON_IMAGE = re.search(r"(?m)^FROM (\S+)", DOCKERFILE.read_text())[1]
PYTHON_PACKAGES = ("python3", "python3-venv", "python-is-python3", "passwd")
OFFLINE_PIP = ("PIP_NO_INDEX=1", "PIP_FIND_LINKS=/wheels")


def trial_parser(description):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=_made, help="keeps the stand-ins and wheels for the next run")
    return parser


def _made(name):
    (folder := Path(name).resolve()).mkdir(parents=True, exist_ok=True)
    return folder


def debian(folder, name, packages):
    """A tar of Debian 12 with those packages. One that is there already is used again."""
    system, part = folder / f"{name}.tar", folder / "part.tar"
    if not system.exists():
        sources = [Path("/etc/apt/sources.list"), Path("/etc/apt/sources.list.d/debian.sources")]
        include = f"--include={','.join(packages)}"
        run("mmdebstrap", "--variant=minbase", include, "bookworm", part, *filter(Path.exists, sources))
        part.rename(system)
    return system


def wheels(folder):
    """A folder of all that building and installing edgecov needs."""
    target = folder / "wheels"
    run(sys.executable, "-m", "pip", "wheel", "-qq", "--wheel-dir", target, f"{ROOT}[gis]", "hatchling")
    for own in target.glob("edgecov-*"):  # a trial must build its own
        own.unlink()
    return target
