"""The Node.js scripts in tests/node."""

import json
import subprocess
from pathlib import Path

from tests.support.tools import missing, require_tool

_FOLDER = Path(__file__).parents[1] / "node"


def run_script(name, *arguments):
    """What the script printed, as JSON."""
    node = require_tool("node")
    if not (_FOLDER / "node_modules").is_dir():
        missing("run: npm install --no-package-lock --prefix tests/node")
    done = subprocess.run(
        [node, _FOLDER / name, *map(str, arguments)], capture_output=True, text=True, timeout=180
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)
