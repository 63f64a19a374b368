"""Waiting for conditions, never for a fixed time."""

import time

import pytest


def wait_until(condition, timeout=30.0, what=None, poll=0.02):
    """The first true value of `condition()`. `what` is a text, or a callable giving one, for the failure."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            described = what() if callable(what) else what or "a condition"
            pytest.fail(f"waited {timeout:g} s for {described}")
        time.sleep(poll)
    return value
