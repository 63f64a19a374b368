"""The kernel cache, with a small kernel of the test's own in a real process."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from edgecov.coverage.jit import kernel, on_first_compile

@kernel
def double(x):
    return 2 * x

with on_first_compile(lambda: print("compiling")):
    print(double(21))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(**env):
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **env}
        command = [sys.executable, str(tmp_path / "program.py")]
        return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout.split()

    return run


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
def test_a_truncated_cache_is_rebuilt(run, tmp_path, damaged):
    assert run() == ["compiling", "42"]
    (file,) = (tmp_path / "cache").rglob(damaged)
    file.write_bytes(file.read_bytes()[:40])
    assert run() == ["compiling", "42"]
    assert run() == ["42"]


def test_kernels_run_with_nowhere_to_cache_them(run, tmp_path):
    blocked = tmp_path / "__pycache__"  # a file where a folder is wanted stops root too
    blocked.touch()
    nowhere = dict.fromkeys(["NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME"], str(blocked / "below"))
    assert run(**nowhere) == run(**nowhere) == ["compiling", "42"]


def test_a_kernel_is_compiled_again_when_one_that_it_imports_changes(run, tmp_path):
    other = "from edgecov.coverage.jit import kernel\n@kernel\ndef factor():\n    return {}\n"
    (tmp_path / "program.py").write_text(
        "from other import factor\n" + PROGRAM.replace("2 * x", "factor() * x")
    )
    (tmp_path / "other.py").write_text(other.format(2))
    assert run() == ["compiling", "42"]
    (tmp_path / "other.py").touch()  # as an image's layer does
    assert run() == ["42"]
    (tmp_path / "other.py").write_text(other.format(10))
    assert run() == ["compiling", "210"]
