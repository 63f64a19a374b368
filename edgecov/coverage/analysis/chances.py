"""The mean weight that is seen, when each camera has one of several views by chance."""

import numpy as np
from numpy.typing import NDArray

from edgecov.coverage.arrays import Floats, Ints
from edgecov.coverage.jit import hot_kernel
from edgecov.coverage.model import Sightings
from edgecov.coverage.samples import Samples


def detail_for(views: Floats) -> float:
    """For cameras whose views have those areas. The errors of many cancel."""
    return float(np.clip(48 * ((views / views.sum()) ** 2).sum() ** 0.25, 10, 48))


def mean_mass(samples: Samples, entries: Sightings, first: Ints, listed: Ints, chance: Floats) -> float:
    """Camera k sees each of the bins `listed[first[k] : first[k + 1]]` with `chance[k]`, independently."""
    short = np.zeros((len(samples.x), samples.need.max(initial=1)))
    short[:, 0] = 1
    _combine(entries, first, listed, chance, np.zeros(len(samples.x), np.int32), short)
    unseen = (short * (np.arange(short.shape[1]) < samples.need[:, None])).sum(axis=1)
    return float((1 - unseen) @ samples.mass)


@hot_kernel
def _combine(
    entries: Sightings, first: Ints, listed: Ints, each: Floats, tally: NDArray[np.int32], short: Floats
) -> None:
    """Invariant: `short[p, k]` is the chance that exactly k of the cameras so far see p, and `tally` is 0."""
    for camera in range(len(first) - 1):
        views = listed[first[camera] : first[camera + 1]]
        for view in views:
            for entry in range(entries.first_entry[view], entries.first_entry[view + 1]):
                tally[entries.points[entry]] += 1
        for view in views:
            for entry in range(entries.first_entry[view], entries.first_entry[view + 1]):
                point = entries.points[entry]
                chance, tally[point] = min(1.0, tally[point] * each[camera]), 0
                for count in range(short.shape[1] - 1 if chance else -1, -1, -1):
                    fewer = short[point, count - 1] if count else 0.0
                    short[point, count] += chance * (fewer - short[point, count])
