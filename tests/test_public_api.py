import subprocess
import sys

import pytest

import edgecov


def test_every_public_name_loads_and_no_other():
    for name in edgecov.__all__:
        assert getattr(edgecov, name).__name__ == name
    with pytest.raises(AttributeError):
        edgecov.missing  # noqa: B018


@pytest.mark.parametrize(
    "program",
    ["import edgecov, edgecov.node, edgecov.protocol", "from edgecov.cli.app import build_app; build_app()"],
)
def test_nodes_and_help_load_nothing_heavy(program):
    report = "; import sys; print(sorted({'numba', 'numpy', 'shapely', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program + report], text=True) == "[]\n"
