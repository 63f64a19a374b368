"""A gateway's first compile, first plan and peak memory: python -m tests.benchmarks.footprint [RELEASE]

The gateway is pinned to one core, with its live map and state on and its kernels cached. Mosquitto and the
simulator get the other cores. The nodes, at the paper's density, are on the air before the gateway starts.
RELEASE is a checkout of the last release, to be measured in turn with this tree.
"""

import argparse
import math
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measuring import peak_megabytes
from tests.support.brokers.mosquitto import Mosquitto
from tests.support.brokers.probe import Probe
from tests.support.plain_nodes import write_square
from tests.support.process import ROOT, Process
from tests.support.web.http import fetch

PREFIX = "edgecov/v1/default/"
TARGET_NODES, TARGET_MEGABYTES = 1000, 250
IDLE_SECONDS = 22  # long enough for what a gateway puts off until it is idle


def compile_seconds(env, folder):
    """The CPU time of a process that fills an empty cache with the kernels for flat ground."""
    command = [sys.executable, "-c", "import edgecov; edgecov.warm_up()"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, env=os.environ | env, cwd=folder, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start_pinned(core, *arguments, env):
    """A child inherits the cores of the thread that starts it."""
    others = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        return Process(*arguments, env=env)
    finally:
        os.sched_setaffinity(0, others)


def measure(nodes, core, env, folder):
    """Seconds from the process's start to online, to a plan for all, and to all on target; and peak MB."""
    with Mosquitto(folder) as broker, Probe(broker, PREFIX + "status", PREFIX + "plan") as probe:
        field = write_square(folder / "field.geojson", 500 * math.sqrt(nodes / 150))
        site = ("--broker", broker.url, "--map", field)
        with Process(folder, "simulate", *site, "--nodes", nodes, "--drop-seconds", 0) as simulator:
            simulator.wait_for(f"{nodes} connected")
            started, times = time.monotonic(), []
            serve = ("gateway", *site, "--state", folder / "state", "--web", "127.0.0.1:0")
            with start_pinned(core, folder, *serve, env=env) as gateway:
                for topic, reached in (
                    ("status", lambda status: status["online"]),
                    ("plan", lambda plan: plan["nodes"] == nodes),
                    ("status", lambda status: status["confirmed"] == nodes),
                ):
                    probe.wait_for(PREFIX + topic, reached, timeout=120)
                    times.append(time.monotonic() - started)
                url = re.search(r"Live map: (\S+)", gateway.stdout)[1]
                assert fetch(url, "/live/feed").status == 200  # what a visitor's browser costs
                time.sleep(IDLE_SECONDS)
                return *times, peak_megabytes(gateway.pid)


def report_gateways(trees, counts, runs, core, folder):
    """Prints a row for each count of nodes and each tree, and gives their peak memory."""
    print("| Nodes | Tree | Online | First plan | All on target | Peak memory |\n|---|---|---|---|---|---|")
    peaks = {}
    for nodes in counts:
        for name, env in trees.items():
            results = [measure(nodes, core, env, Path(tempfile.mkdtemp(dir=folder))) for _ in range(runs)]
            *times, memory = zip(*results, strict=True)
            cells = " | ".join(f"{statistics.median(each):.1f} s" for each in times)
            peaks[nodes, name] = max(memory)
            print(f"| {nodes:,} | {name} | {cells} | {max(memory):.0f} MB |", flush=True)
    return peaks


def verdict(met):
    return "met" if met else "MISSED"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, nargs="?")
    parser.add_argument("--nodes", type=int, nargs="+", default=[150, TARGET_NODES])
    parser.add_argument("--runs", type=int, default=3, help="times are their median, memory their most")
    options = parser.parse_args()
    roots = {"this": ROOT}
    if options.release:
        if not (options.release / "edgecov/__init__.py").is_file():  # or the installed one would stand in
            parser.error(f"{options.release} is not a checkout of edgecov")
        roots["release"] = options.release.resolve()
    core, *others = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, others or {core})
    with tempfile.TemporaryDirectory() as folder:
        trees = {
            name: {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": f"{folder}/{name}"}
            for name, root in roots.items()
        }
        seconds = {name: compile_seconds(env, folder) for name, env in trees.items()}
        line = f"First compile: {seconds['this']:.1f} s of CPU"
        if options.release:
            ratio = seconds["this"] / seconds["release"]
            line += (
                f", {ratio:.2f} of the release's {seconds['release']:.1f} s (target 1): {verdict(ratio <= 1)}"
            )
        print(line, end="\n\n", flush=True)
        peaks = report_gateways(trees, options.nodes, options.runs, core, folder)
    if peak := peaks.get((TARGET_NODES, "this")):
        met = verdict(peak <= TARGET_MEGABYTES)
        print(f"\nPeak memory for {TARGET_NODES:,} nodes: {peak:.1f} MB (target {TARGET_MEGABYTES}): {met}")


if __name__ == "__main__":
    main()
