"""Settings of the interpreter for a process that solves while it handles a fleet's messages."""

import gc
import sys


def favour_the_solver() -> None:
    """Call once the kernels are loaded. With a large fleet, the other threads would eat the time budget."""
    sys.setswitchinterval(0.0005)  # the solver waits this long for the interpreter after every kernel
    gc.freeze()  # or each full collection walks all of numba's objects
    gc.set_threshold(50_000)  # and thousands of new nodes set off dozens of them
