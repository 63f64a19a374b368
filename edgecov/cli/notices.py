"""What several commands say beside their results."""

import sys


def announce_compiling() -> None:
    print("edgecov: compiling the solver; only a first run waits for this", file=sys.stderr, flush=True)
