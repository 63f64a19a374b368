"""A camera that is slower than its record says is named, with the speed to give it."""

import pytest

from edgecov.bridge.rounds import RoundTimer
from edgecov.node import Arrival, Report


@pytest.mark.parametrize(("pan_speed", "warnings"), [(None, 1), (12, 0)])
def test_a_slow_round_is_named_once(caplog, pan_speed, warnings):
    timer, report = RoundTimer(), Report(x=0, y=0, range=9, fov=9, max_stops=3, pan_speed=pan_speed)
    for step in range(10):
        timer.arrived(Arrival("gate", step % 3, 3, step % 3 * 120, None, None, None), report, 15 * step)
    advice = "takes 45 s for a round of 21 s, so `revisit` may be too low; give it a pan_speed of 12"
    assert caplog.messages == [f"camera gate {advice}"] * warnings
