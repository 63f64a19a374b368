"""Checks that the solver's kernels compile, give a right answer, and are kept for the next start."""

from collections.abc import Callable

from edgecov.cli.doctor.finding import Finding

_FIX = (
    "delete the kernel cache (NUMBA_CACHE_DIR, or __pycache__ in the package) and install edgecov again; "
    "it needs a 64-bit system that lets it run the code it writes (no MemoryDenyWriteExecute)"
)
# Two quarter views from one spot, kept apart, see half of the ground in range.
_KNOWN_COVERAGE = 0.5
_TOLERANCE = 0.01


def check_kernels(on_compile: Callable[[], None]) -> Finding:
    try:
        from edgecov import Camera, Site, solve, warm_up
        from edgecov.coverage.jit import KERNELS

        warm_up(on_compile)
        site = Site([Camera(name, 0, 0, 40, 90, azimuth=0) for name in "ab"])
        coverage = solve(site, iterations=50, seed=0).coverage
    except Exception as error:  # a broken numba can raise anything
        return Finding("kernels", "failed", f"the solver does not run: {error!r}", _FIX)
    if not abs(coverage - _KNOWN_COVERAGE) <= _TOLERANCE:
        return Finding(
            "kernels", "failed", f"a trial plan covers {coverage:.3f}, not {_KNOWN_COVERAGE}", _FIX
        )
    if not KERNELS:
        detail = "they run uncompiled, far too slowly for a real site"
        return Finding("kernels", "warning", detail, "unset NUMBA_DISABLE_JIT")
    if any(kernel.stats.cache_path is None for kernel in KERNELS):
        detail = "they work, but no folder can keep them, so every start compiles them"
        return Finding(
            "kernels", "warning", detail, "set NUMBA_CACHE_DIR to a folder that this user can write"
        )
    source = (
        "compiled now" if any(kernel.stats.cache_misses for kernel in KERNELS) else "loaded from the cache"
    )
    return Finding("kernels", "ok", f"{source}; a trial plan is right")
