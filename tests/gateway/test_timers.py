import math
import random

from edgecov.gateway.common.timers import Timers


def test_each_node_is_called_once_at_its_earliest_moment():
    rng, timers, moments = random.Random(0), Timers(), {}
    for now in range(500):
        for _ in range(3):
            name, moment = rng.choice("abcdefgh"), rng.choice([math.inf, now + rng.uniform(-1, 9)])
            timers.no_later_than(moment, name)
            moments[name] = min(moment, moments.get(name, math.inf))
        due = sorted((name for name in moments if moments[name] <= now), key=moments.get)
        assert list(timers.due(now)) == due
        moments |= dict.fromkeys(due, math.inf)
