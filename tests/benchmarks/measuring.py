"""What the solver's benchmarks share."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def row(case, measured):
    print(f"| {case} | {measured} |", flush=True)


def run_parts(description, **parts):
    """A table of every part's rows, or of those named on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("only", nargs="*", help=f"any of: {', '.join(parts)}")
    names = parser.parse_args().only or parts
    print("| Case | Measured |\n|---|---|")
    for name in names:
        parts[name]()


def peak_megabytes(pid="self"):
    """Not ru_maxrss, which a process inherits from its parent."""
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _with_peak(function, *arguments):
    return function(*arguments), peak_megabytes()


def in_new_process(function, *arguments):
    """Its result, and the process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()
