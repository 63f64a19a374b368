"""The product as a process of its own."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.waiting import wait_until

ROOT = Path(__file__).parents[2]


class Process:
    """Runs `python -m edgecov ARGS` (or `python PROGRAM ARGS`) with its output kept in files in `folder`."""

    def __init__(self, folder, *args, env=None, cwd=None, program=("-m", "edgecov")):
        logs = Path(tempfile.mkdtemp(prefix="process-", dir=folder))
        self._stdout, self._stderr = logs / "stdout", logs / "stderr"
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("EDGECOV_")}
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self.popen = subprocess.Popen(
                [sys.executable, *map(str, program), *map(str, args)],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=cwd or folder,
                env={**inherited, "PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1", **(env or {})},
            )
        self.pid = self.popen.pid

    @property
    def stdout(self):
        return self._stdout.read_text(errors="replace")

    @property
    def stderr(self):
        return self._stderr.read_text(errors="replace")

    @property
    def output(self):
        return self.stdout + self.stderr

    @property
    def running(self):
        return self.popen.poll() is None

    def wait_for(self, text, timeout=60.0):
        """Wait until `text` is in either stream."""
        wait_until(
            lambda: text in self.output or not self.running, timeout, lambda: f"{text!r} in:\n{self.output}"
        )
        assert text in self.output, f"the process ended without {text!r}:\n{self.output}"

    def wait(self, timeout=60.0):
        """The exit code."""
        try:
            return self.popen.wait(timeout)
        except subprocess.TimeoutExpired:
            self.kill()
            pytest.fail(f"the process did not end in {timeout:g} s:\n{self.output}")

    def stop(self, how=signal.SIGTERM, timeout=30.0):
        """Send a signal, and return the exit code."""
        self.popen.send_signal(how)
        return self.wait(timeout)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
