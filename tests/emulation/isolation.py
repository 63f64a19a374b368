"""Runs the rest of a trial where it can reach no network, and can leave nothing behind."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.emulation.trial_site import run

_WORK = "TRIAL_WORK_FOLDER"


def isolate(folder, prepare):
    """Calls `prepare(folder)`, and starts this program again in namespaces of its own.

    Only there does it return, with a scratch folder. Its processes and mounts end with the namespaces.
    """
    if _WORK in os.environ:
        run("ip", "link", "set", "lo", "up")
        for private in ("/run", "/dev/shm", "/var/lib/containers"):
            run("mount", "--mkdir", "-t", "tmpfs", "trial", private)
        _mount_own_cgroups()
        return Path(os.environ[_WORK])
    prepare(folder)
    spaces = ("--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child", "--cgroup")
    program = (sys.executable, "-m", sys.modules["__main__"].__spec__.name, *sys.argv[1:])
    groups = [each / f"edgecov-trial-{os.getpid()}" for each in _own_cgroups()]
    try:
        for group in groups:
            group.mkdir()
            for name in ("cpuset.cpus", "cpuset.mems"):  # version 1 admits no process until these are set
                if (group / name).exists() and not (group / "cgroup.controllers").exists():
                    (group / name).write_text((group.parent / name).read_text())
        with tempfile.TemporaryDirectory(dir=folder) as work:
            done = subprocess.run(
                ["unshare", *spaces, "catatonit", "--", *program],
                env={**os.environ, _WORK: work},
                preexec_fn=lambda: [(group / "cgroup.procs").write_text("0") for group in groups],
            )
    finally:
        for group in groups:
            for each, _, _ in os.walk(group, topdown=False):
                Path(each).rmdir()
    sys.exit(done.returncode)


def _cgroup_mounts():
    """The folder, type and options of each."""
    mounts = (line.split()[1:4] for line in Path("/proc/self/mounts").read_text().splitlines())
    return [mount for mount in mounts if mount[1].startswith("cgroup")]


def _own_cgroups():
    paths = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    for folder, kind, options in _cgroup_mounts():
        names = [""] if kind == "cgroup2" else [name for name in paths if name and name in options]
        yield Path(folder + paths[max(names, key=len)])


def _mount_own_cgroups():
    """Mounted anew, each hierarchy begins at the trial's own group."""
    for folder, kind, options in _cgroup_mounts():
        run("umount", folder)
        run("mount", "-t", kind, "-o", options, kind, folder)


def passed(what):
    print("ok", what, flush=True)
