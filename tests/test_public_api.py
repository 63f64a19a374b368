import re
import subprocess
import sys
from pathlib import Path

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


def test_the_manuals_examples_run(capsys):
    page = (Path(__file__).parents[1] / "docs/python-api.md").read_text()
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    assert re.search(r"'gate': \d.*'cam1': \d", capsys.readouterr().out, re.DOTALL)
