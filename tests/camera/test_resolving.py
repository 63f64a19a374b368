"""One description from a report, a Point and a type."""

import random
import shutil
import subprocess
import sys

import pytest

from edgecov import Camera
from edgecov.camera.axes import checked_limits, zoomed
from edgecov.camera.resolving import resolve
from tests.support.process import ROOT

LENS = {"range": 40, "fov": 90, "vfov": 50}


def described(**sources):
    fields = resolve(**sources)
    return fields | checked_limits(fields)


def test_the_report_counts_first_then_the_point_then_the_type():
    kind, point = {"range": 1, "fov": 1, "height": 1}, {"range": 2, "fov": 2}
    assert resolve(report={"range": 3}, point=point, kind=kind) == {"range": 3, "fov": 2, "height": 1}


@pytest.mark.parametrize("source", ["point", "kind", "earlier"])
@pytest.mark.parametrize("limit", [{"fov_min": 20, "tilt_min": -40}, {"fov_max": 120, "tilt_max": 30}])
def test_the_description_is_the_same_at_any_pose(source, limit):
    own, rng = LENS | {"tilt": -5} | limit, random.Random(0)
    wanted = own | checked_limits(own)
    for _ in range(200):
        fov, tilt = (rng.uniform(wanted[f"{axis}_min"], wanted[f"{axis}_max"]) for axis in ("fov", "tilt"))
        report = zoomed(LENS, fov) | {"tilt": tilt} | limit
        assert described(report=report, **{source: own}) == pytest.approx(wanted)


def test_a_type_with_no_tilt_is_level():
    fields = described(report={"tilt": -30}, kind=LENS | {"tilt_min": -40})
    assert (fields["tilt_min"], fields["tilt_max"]) == (-40, 0)


def test_a_lens_with_no_limits_is_as_reported():
    assert resolve(report={"fov": 20}, kind=LENS) == LENS | {"fov": 20}


def test_a_reported_limit_that_the_types_view_lies_past_is_completed_from_the_report():
    fields = described(report={"fov": 110, "fov_min": 100}, kind=LENS)
    assert (fields["fov_min"], fields["fov_max"]) == (100, 110)
    Camera("a", 0, 0, **fields)


TRIAL = """
import csv, pathlib
import edgecov
from edgecov.export import Result, write_result
from tests.support.bench import Bench
from edgecov.gateway.runtime.store import Store

assert pathlib.Path(edgecov.__file__).is_relative_to(pathlib.Path.cwd())
kind = edgecov.CameraType(range=40, fov=90, near=3)
pathlib.Path("in.csv").write_text("id,x_m,y_m,type,near\\na,0,0,k,\\nb,9,0,k,10 ft\\n")
site = edgecov.read_site("in.csv", types={"k": kind})
aims = {"a": 0.0, "b": 0.0}
figures = dict.fromkeys(("initial_coverage", "coverage", "upper_bound", "seconds"), 0)
write_result(Result(site, edgecov.Plan(algorithm="", targets=aims, initial=aims, **figures)), "out.csv")
print([row["near"] for row in csv.DictReader(open("out.csv"))])

bench = Bench(types={"k": kind}, solver=lambda *_: 1 / 0)
bench.request("pause")
bench.report("a", x=0, y=0, type="k")
bench.report("b", x=9, y=0, type="k", near=5)
bench.run(3)
store = Store(pathlib.Path("state"), "default", print)
store.save(bench.stored)
bench.stored = store.load()
bench.restart()
print([bench.request("get-node", node=node)["data"]["near"] for node in "ab"])
"""


def test_a_field_that_is_declared_once_reaches_files_types_reports_and_the_store(tmp_path):
    """The recipe in docs/architecture.md, on a copy of the source."""
    shutil.copytree(ROOT / "edgecov", tmp_path / "edgecov", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "tests/support", tmp_path / "tests/support")
    (tmp_path / "tests/__init__.py").touch()
    recipe = (ROOT / "docs/architecture.md").read_text().partition("```python\n")[2].partition("\n")[0]
    path, last = tmp_path / "edgecov/camera/description.py", "\n    def __post_init__"
    path.write_text(path.read_text().replace(last, f"    {recipe.strip()}\n{last}"))
    printed = subprocess.check_output([sys.executable, "-c", TRIAL], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["['3.0', '3.048']", "[3.0, 5.0]"]
