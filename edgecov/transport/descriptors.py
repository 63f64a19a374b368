"""The process's limit on open files, which caps its connections."""

import contextlib
import resource

from edgecov.errors import EdgecovError

_SPARE = 64


def raise_descriptor_limit(wanted: int) -> int:
    """Raise the limit toward `wanted` as far as the system allows, and return what is available of it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    with contextlib.suppress(ValueError, OSError):  # macOS has a ceiling below its hard limit
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


def reserve_descriptors(connections: int, whose: str, advice: str = "") -> None:
    if (allowed := raise_descriptor_limit(needed := connections + _SPARE)) < needed:
        fault = f"{whose} need {needed:,} open files, but the limit is {allowed:,}"
        raise EdgecovError(f"{fault}; raise it with `ulimit -n`{advice}")
