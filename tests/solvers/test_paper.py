import json
import subprocess
import sys

import numpy as np
import pytest

from edgecov import Camera, InputError, Site, solve
from edgecov.angles import wrap_signed
from edgecov.solvers import formulas
from edgecov.solvers.sizing import size_network

SHARE = formulas.view_share(40, 90, 500 * 500)


def test_the_formulas_give_the_papers_figures():
    assert round(formulas.random_cameras(0.53, SHARE)) == 150
    assert round(formulas.random_cameras(0.65, SHARE)) == 208
    assert formulas.cameras_saved(150, 0.5304, 0.65) == 58


def test_no_number_of_random_cameras_matches_a_perfect_plan():
    assert formulas.cameras_saved(4, 0.7, 1.0) is None


def test_angles_differ_along_the_shorter_arc():
    assert wrap_signed(np.array([350.0, -350, 10, 721])).tolist() == [-10, 10, 10, 1]


def test_pfcea_is_stuck_where_the_forces_balance():
    site = Site([Camera("a", 0, 0, 40, 90, azimuth=90), Camera("b", 10, 0, 40, 90, azimuth=90)])
    stuck = solve(site, algorithm="pfcea", iterations=360)
    assert stuck.targets == stuck.initial
    assert solve(site, algorithm="pso", iterations=30, seed=0).coverage > stuck.coverage + 0.1


def test_pfcea_turns_neighbours_apart():
    site = Site([Camera("a", 0, 0, 40, 90, azimuth=0), Camera("b", 30, 0, 40, 90, azimuth=0)])
    assert solve(site, algorithm="pfcea", iterations=20).targets == pytest.approx({"a": 340, "b": 20})


def test_aiming_needs_fewer_cameras_but_no_fewer_than_the_bound():
    sizing = size_network(250_000, 40, 90, 0.65)
    assert (sizing.unaimed, sizing.aimed_at_least) == (209, 130)
    assert sizing.aimed_at_least < sizing.aimed_in_trials < 150
    assert sizing.unaimed < sizing.unaimed_in_trials < 250


@pytest.mark.parametrize(
    ("arguments", "named"),
    [((0, 40, 90, 0.5), "area"), ((9, 40, 90, 65), "coverage"), ((9, 40, 0, 0.5), "fov")],
)
def test_a_bad_estimate_names_its_field(arguments, named):
    with pytest.raises(InputError, match=named):
        size_network(*arguments)


def test_the_estimate_command_takes_a_configured_type(tmp_path):
    (tmp_path / "edgecov.toml").write_text("[types.dome]\nrange = 40\nfov = 90\n")
    command = [sys.executable, "-m", "edgecov", "estimate", "--area", "20000", "--coverage", "0.5", "--json"]
    command += ["--config", str(tmp_path / "edgecov.toml"), "--type"]
    assert json.loads(subprocess.check_output([*command, "dome"]))["unaimed"] == 11
    refused = subprocess.run([*command, "doom"], capture_output=True, text=True)
    assert (refused.returncode, "known: dome" in refused.stderr) == (2, True)
