"""`edgecov solve`: plan a site from its files."""

from typing import TYPE_CHECKING

from edgecov.cli.planning import Invocation, planning_command

if TYPE_CHECKING:
    from edgecov import Plan


@planning_command
def solve(invocation: Invocation) -> "Plan":
    """Aim the cameras of a site file, or plan their tours.

    It prints the coverage, the blind spots, and the direction to turn each camera to. Add --out to write the
    plan to a file. Ctrl-C ends the search, and gives the best plan so far.
    """
    from edgecov import solvers

    return solvers.solve(invocation.site, **invocation.search)
