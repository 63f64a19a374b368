import json
import subprocess
import sys

from tests.support.process import ROOT

PROGRAM = """
import logging, sys
from edgecov.cli.logs import configure_logging
configure_logging(sys.argv[1], "info")
logging.getLogger("uvicorn").info("a library's chatter")
log = logging.getLogger("edgecov.test")
log.debug("too fine")
log.info("node %s joined", "ä\\nforged\\x1b[2J", extra={"node": "n1"})
try:
    raise ValueError("\\x1b[2J")
except ValueError:
    log.exception("failed")
"""


def logged(log_format):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, log_format], cwd=ROOT, capture_output=True, text=True
    )
    assert done.stdout == ""
    assert "\x1b" not in done.stderr
    return done.stderr.splitlines()


def test_plain_logs_keep_each_message_on_its_line():
    joined, failed, *trace = logged("plain")
    assert joined.endswith(r"INFO    node ä\nforged\x1b[2J joined")
    assert failed.endswith("ERROR   failed")
    assert trace[-1] == r"    ValueError: \x1b[2J"


def test_json_logs_are_one_object_a_line():
    joined, failed = map(json.loads, logged("json"))
    assert (joined["level"], joined["node"]) == ("info", "n1")
    assert joined["message"] == "node ä\nforged\x1b[2J joined"
    assert "ValueError" in failed["exception"]
