"""What the sdist and the wheel carry. The wheel is built from the sdist, as pip would."""

import re
import tarfile
import zipfile

import edgecov
from tests.support.process import ROOT


def files_in(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*"))
    return {str(p.relative_to(ROOT)) for p in paths if p.is_file() and "__pycache__" not in p.parts}


def test_both_carry_the_page_the_examples_and_the_type_markers(build, tmp_path):
    name = f"edgecov-{edgecov.__version__}"
    with tarfile.open(build(ROOT, "sdist", tmp_path / "sdist")) as sdist:
        in_sdist = {member.removeprefix(f"{name}/") for member in sdist.getnames()}
        sdist.extractall(tmp_path, filter="data")
    with zipfile.ZipFile(build(tmp_path / name, "wheel", tmp_path / "wheel")) as wheel:
        in_wheel = {member for member in wheel.namelist() if ".dist-info/" not in member}
        assert f"\nVersion: {edgecov.__version__}\n" in wheel.read(f"{name}.dist-info/METADATA").decode()

    assert in_wheel == files_in("edgecov", "firmware_sim")
    assert in_wheel >= {
        "edgecov/web/static/index.html",
        "edgecov/examples/real_node.py",
        "edgecov/examples/room-day-night.geojson",
        "edgecov/py.typed",
        "firmware_sim/py.typed",
    }
    assert in_sdist >= in_wheel | files_in("deploy") | {"LICENSE", "docker-compose.yml"}


def test_the_version_stands_in_one_place():
    version = re.compile(rf"(?<![\d.]){re.escape(edgecov.__version__)}(?![\d.]\d)".encode())
    sources = {*files_in("edgecov", "firmware_sim", "deploy"), "pyproject.toml", "docker-compose.yml"}
    assert [name for name in sources if version.search((ROOT / name).read_bytes())] == ["edgecov/__init__.py"]
