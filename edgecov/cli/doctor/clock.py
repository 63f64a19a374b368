"""Checks the time of day, which matters only to regions that have hours."""

from edgecov.cli.doctor.finding import Finding
from edgecov.gateway.runtime.system_clock import CLOCK_FIXES, UNSET_CLOCK, clock_is_unset


def check_clock() -> Finding:
    if clock_is_unset():
        return Finding("clock", "warning", UNSET_CLOCK, CLOCK_FIXES)
    return Finding("clock", "ok", "regions have hours, and the system does not doubt its clock")
