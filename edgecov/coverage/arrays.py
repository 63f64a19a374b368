"""Array types, and the index arithmetic that several modules share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.uint32]  # unsigned, so that kernels skip the test for a negative index

TURN = 2 * np.pi


def offsets(counts: Ints) -> Ints:
    """Where each of consecutive groups of these sizes starts, then where the last ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def expand(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Every integer of the ranges [first, first + count), after the index of its range."""
    starts = offsets(counts)
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(starts[-1]) + (first - starts[:-1])[group]
