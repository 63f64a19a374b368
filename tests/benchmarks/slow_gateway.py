"""What a slow machine makes of a gateway on Mosquitto: a poor first plan, and a long first compile."""

import contextlib
import json
import tempfile
import time
from pathlib import Path

import psutil
from rasterio import Affine
from shapely.geometry import mapping

from edgecov import evaluate, solve
from edgecov.camera.description import fields_of
from tests.benchmarks.measuring import row, run_parts
from tests.support.bench import PREFIX
from tests.support.brokers.mosquitto import Mosquitto
from tests.support.plain_nodes import PlainNodes, scatter, write_square
from tests.support.process import Process
from tests.support.terrain import masts, write_raster


@contextlib.contextmanager
def served(folder, reports, *flags, env=None):
    with (
        Mosquitto(folder / "broker") as broker,
        PlainNodes(broker, reports) as nodes,
        Process(folder, "gateway", "--broker", broker.url, "--web", "off", *flags, env=env) as gateway,
    ):
        yield nodes, gateway


def write_map(site, path):
    shapes = [(each.geometry, {"role": "region", "weight": each.weight}) for each in site.regions]
    shapes += [(each.geometry, {"role": "obstacle", "height": each.height}) for each in site.obstacles]
    features = [{"type": "Feature", "geometry": mapping(shape), "properties": more} for shape, more in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "frame": "local", "features": features}))
    return path


def quiet():
    site, hills = masts()
    reports = {each.id: fields_of(each) | {"x": each.x, "y": each.y, "interval": 0} for each in site.cameras}
    best = solve(site, budget=20, seed=0).coverage
    with tempfile.TemporaryDirectory() as name:
        folder, cell = Path(name), hills.cell
        corner = Affine(cell, 0, -hills.margin - cell / 2, 0, -cell, hills.north + cell / 2)
        terrain = write_raster(folder / "hills.tif", hills.heights, corner)
        flags = (
            "--map",
            write_map(site, folder / "map.geojson"),
            "--terrain",
            terrain,
            "--target-height",
            1.5,
        )
        with served(folder, reports, *flags, "--budget", 0.1) as (nodes, gateway):
            nodes.wait_settled()
            first, began = nodes.wait_for(PREFIX + "plan").data, time.monotonic()
            used = sum(psutil.Process(gateway.pid).cpu_times()[:2])
            last = nodes.wait_for(PREFIX + "plan", lambda plan: plan["searched"], timeout=90).data
            seconds, used = time.monotonic() - began, sum(psutil.Process(gateway.pid).cpu_times()[:2]) - used
    before, after = (evaluate(site, plan["poses"]) / best for plan in (first, last))
    measured = f"{before:.1%} of best known, then {after:.1%} after {seconds:.0f} s "
    row(
        "60 that tilt and zoom, `--budget 0.1`",
        f"{measured}and {used:.0f} s of processor time; {last['turned']} turn",
    )


def first_start():
    reports = {name: report | {"fov_min": 30, "vfov": 50} for name, report in scatter(20, 200).items()}
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.monotonic()
        flags = ("--map", write_square(folder / "map.geojson", 200), "--terrain", "flat")
        with served(folder, reports, *flags, env={"NUMBA_CACHE_DIR": str(folder / "cache")}) as (
            nodes,
            gateway,
        ):
            nodes.wait_for(PREFIX + "status", lambda status: "compiling" in str(status["warnings"]))
            shown = time.monotonic() - began
            nodes.wait_settled(lambda status: not status["warnings"], timeout=240)
            ended, statuses = time.monotonic() - began, [each.data for each in nodes.heard(PREFIX + "status")]
            logged = gateway.stderr.count("compiling the solver")
    waiting = [bool(status["warnings"]) for status in statuses if not status["plan_version"]]
    silent = waiting[waiting.index(True) :].count(False)
    measured = f"In the status from {shown:.0f} s to {ended:.0f} s, with {silent} gap(s); "
    measured += f"{logged} line(s) in the log"
    row("An empty cache, `--terrain flat` and nodes that zoom", measured)


if __name__ == "__main__":
    run_parts(__doc__, quiet=quiet, first_start=first_start)
