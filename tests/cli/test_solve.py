import gc
import json
import os
import pty
import select
import signal
import subprocess
import sys

import pytest

from edgecov.cli.app import main
from edgecov.examples import FOLDER
from edgecov.solvers import warm_up
from tests.support.site_files import camera, collection, feature, save
from tests.support.waiting import wait_until

YARD, ROOM = FOLDER / "yard.csv", FOLDER / "room-day-night.geojson"
CONTRACT = {
    "algorithm",
    "initial_coverage",
    "coverage",
    "upper_bound",
    "seconds",
    "targets",
    "skipped",
    "warnings",
}


@pytest.fixture
def run(monkeypatch, capsys):
    """`edgecov solve ARGS` in this process, which has the kernels loaded: (exit code, stdout, stderr)."""

    def solve(*args):
        monkeypatch.setattr(sys, "argv", ["edgecov", "solve", *map(str, args)])
        with pytest.raises(SystemExit) as exit_info:
            main()
        return exit_info.value.code, *capsys.readouterr()

    yield solve
    gc.unfreeze()


@pytest.fixture
def plan(run):
    return lambda *args: json.loads(run(*args, "--iterations", 10, "--seed", 1, "--json")[1])


def test_json_holds_the_contract_and_repeats(plan):
    first, second = plan(YARD), plan(YARD)
    assert first.keys() >= CONTRACT | {"regions", "unseeable", "blind_spots", "idle_cameras", "cameras_saved"}
    assert first["initial_coverage"] < first["coverage"] <= first["upper_bound"]
    assert first | {"seconds": 0} == second | {"seconds": 0}


def test_flags_reach_the_reader_and_the_solver(plan, tmp_path):
    table = save(tmp_path, "Nr;E;N\n1;5;5\n2;;")
    ground = save(tmp_path, 'wkt\n"POLYGON((0 0,10 0,10 10,0 10,0 0))"', "ground")
    wall = save(tmp_path, 'wkt\n"LINESTRING(8 -5,8 15)"', "wall")
    columns = ["--column", "id=Nr", "--column", "x=E", "--column", "y=N"]
    result = plan(
        table,
        *columns,
        "--regions",
        ground,
        "--obstacles",
        wall,
        "--range",
        20,
        "--fov",
        360,
        "--algorithm",
        "PSO",
        "--bound-budget",
        0.01,
    )
    assert (result["algorithm"], list(result["targets"])) == ("pso", ["1"])
    assert (result["coverage"], result["unseeable"]) == pytest.approx((0.8, 0.2), abs=0.003)
    assert result["skipped"] == [{"source": f"{table} row 3 (2)", "reason": "no position"}]


@pytest.mark.parametrize(
    ("at", "region"),
    [
        ("9:30", "work area"),
        ("23:00", "north door"),
        ("2026-06-01 12:00", "work area"),
        ("2026-06-01T12:00Z", "north door"),
        ("01:00+00:00", "work area"),
    ],
)
def test_at_is_in_the_site_s_time_zone(plan, monkeypatch, at, region):
    monkeypatch.setenv("EDGECOV_TIMEZONE", "Asia/Tokyo")
    assert plan(ROOM, "--at", at)["regions"][0]["name"] == region


def test_types_come_from_the_configuration(plan, tmp_path):
    config = save(tmp_path, "[types.dome]\nrange = 20\nfov = 120\n", "edgecov.toml")
    site = save(tmp_path, collection(feature((0, 0), type="dome"), frame="local"))
    assert plan(site, "--config", config)["coverage"] == pytest.approx(1 / 3, abs=0.003)


def test_nothing_is_ignored_in_silence(run, tmp_path):
    table = save(tmp_path, "Pole_ID,Easting,Northing,Winkel,Kind\n7,400000,300000,90,PTZ\n8,,,10,PTZ\n")
    flags = [table, "--range", 60, "--fov", 60, "--iterations", 1, "--out", tmp_path / "plan.kml"]
    _, out, error = run(*flags)
    assert "id         Pole_ID\n  position   Easting, Northing\n  direction  no column" in out
    assert "--column azimuth=Winkel" in error
    assert "0°N 0°E" in error
    _, out, error = run(*flags, "--json", "--crs", "EPSG:27700", "--column", "azimuth=Winkel")
    assert json.loads(out)["columns"]["direction"] == ["Winkel"]
    assert f"1 record skipped: {table} row 3 (8): no position" in error
    assert "0°N 0°E" not in error


def test_the_summary_is_in_words_and_names_stay_text(run, tmp_path):
    twins = [camera(0, 0, id=name, fixed=True, azimuth=0) for name in ("a\x1b[2J", "b\x1b[2J")]
    yard = feature(
        {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 9]]]}, role="region", name="yard"
    )
    code, out, _ = run(
        save(tmp_path, collection(*twins, yard, feature(None), frame="local")), "--iterations", 1
    )
    assert code == 0
    for text in (
        "2 cameras (2 fixed)",
        "yard   50.0% of 81 m²",
        "Add nothing  1 camera",
        "Unseeable    50.0%",
        "Largest blind spots",
        "feature 4: no position",
    ):
        assert text in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    "flags",
    [
        "--budget 0",
        "--budget nan",
        "--iterations 0",
        "--seed -1",
        "--algorithm magic",
        "--bound-budget inf",
        "--range -1",
        "--fov 361",
        "--column lat",
        "--crs EPSG:1",
        "--encoding klingon",
        "--at noonish",
        "--at 2026-06-01",
        "--out plan.pdf",
        "--out nowhere/plan.csv",
        "--obstacles missing.geojson",
        "--config missing.toml",
    ],
)
def test_bad_flags_are_refused_before_solving(run, flags, monkeypatch):
    monkeypatch.setattr("edgecov.solvers.solve", lambda *_, **__: pytest.fail("it solved"))
    code, out, error = run(YARD, "--json", *flags.split())
    assert (code, out) == (2, "")
    assert any(word in error for word in flags.split())


def test_an_input_is_never_overwritten(run, tmp_path):
    site = save(tmp_path, YARD.read_text(), "yard.csv")
    assert run(site, "--out", site)[0] == 2
    assert site.read_text() == YARD.read_text()


def test_a_real_process_prints_only_json_and_loads_no_more_than_it_needs(start_edgecov):
    warm_up()
    process = start_edgecov(
        "solve", ROOM, "--budget", 0.05, "--json", program=("-X", "importtime", "-m", "edgecov")
    )
    assert process.wait() == 0
    assert json.loads(process.stdout).keys() >= CONTRACT
    imported = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"pyproj", "openpyxl", "matplotlib", "pydantic_settings"}


def test_a_first_run_says_that_it_is_compiling(start_edgecov, tmp_path):
    process = start_edgecov("solve", ROOM, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    process.wait_for("compiling")
    assert process.stdout == ""


def test_a_long_solve_shows_a_bar_and_ctrl_c_returns_the_best_plan(tmp_path, cleanup):
    warm_up()
    crowd = [camera(n * 37 % 200, n * 61 % 190) for n in range(60)]
    site, out = save(tmp_path, collection(*crowd, frame="local")), tmp_path / "plan.json"
    terminal, screen = pty.openpty()
    for descriptor in (terminal, screen):
        cleanup.callback(os.close, descriptor)
    command = [sys.executable, "-m", "edgecov", "solve", site, "--budget", "600", "--json", "--out", out]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    process = cleanup.enter_context(
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=screen, env=environment)
    )
    cleanup.callback(process.kill)
    shown = bytearray()

    def shows_bar():
        while select.select([terminal], [], [], 0)[0]:
            shown.extend(os.read(terminal, 4096))
        return b"Solving" in shown

    wait_until(shows_bar, 90, lambda: f"a progress bar in {shown}")
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, len(result["targets"])) == (0, 60)
    assert result["coverage"] > result["initial_coverage"]
    assert "interrupted" in result["warnings"][-1]
    assert json.loads(out.read_text()) == result


def test_the_summary_says_where_heights_came_from_and_a_flag_sets_the_rest(run, plan, tmp_path):
    wall = feature({"type": "LineString", "coordinates": [[9e4, 0], [9e4, 1]]}, role="obstacle")
    masts = [camera(0, 0, range=10_000, fov=360), camera(3e4, 0, range=10, height=3)]
    flags = (save(tmp_path, collection(*masts, wall, frame="local")), "--terrain", "flat")
    text = run(*flags, "--iterations", 1)[1]
    assert "1 of 2 have one; the rest stand 2 m high, which --height sets" in text
    assert "0 of 1 have one; the rest block sight at any height" in text
    assert plan(*flags)["coverage"] == pytest.approx(0.3, abs=0.01)  # the horizon is 5.5 km away
    high = plan(*flags, "--height", 25)
    assert high["heights"]["cameras"] == {"given": 1, "of": 2, "default": 25}
    assert high["coverage"] == pytest.approx(1, abs=0.001)
