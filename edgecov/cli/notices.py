"""What several commands say beside their results."""

import sys


def announce_compiling() -> None:
    print(
        "edgecov: compiling the solver; only the first use of a feature waits for this",
        file=sys.stderr,
        flush=True,
    )
