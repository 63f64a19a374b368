"""The gateway's clock and its waits."""

from dataclasses import dataclass


@dataclass(slots=True)
class Clock:
    """Set by whoever drives the logic. Timers use `now`; `wall` may jump, and only tells the time of day."""

    now: float  # monotonic seconds
    wall: float  # Unix seconds


@dataclass(frozen=True, slots=True)
class Timing:
    """Seconds, unless named otherwise. docs/gateway.md explains each in its place."""

    tick: float = 0.1
    stalled: float = 15.0

    # Which gateway serves the site
    beacon: float = 1.0
    claim: float = 0.5
    contested_claim: float = 2.0
    takeover: float = 5.0

    # Which nodes are alive
    silent_intervals: int = 3
    offline_grace: float = 3.0
    deaf: float = 2.5
    longest_outage_grace: float = 15.0
    forget: float = 86_400.0
    flap_window: float = 600.0
    flap_hold: float = 60.0

    # Bringing a node to its target
    first_resend: float = 1.5
    resend_factor: float = 1.25
    longest_resend: float = 300.0
    prompted_resend: float = 5.0
    sends_before_stuck: int = 6
    first_stuck_retry: float = 20.0
    longest_stuck_retry: float = 900.0

    # When to plan
    roll_call: float = 2.0
    settle: float = 1.25
    longest_settle: float = 5.0
    edit_settle: float = 0.2
    repair_gap: float = 15.0
    drop_quiet: float = 3.0
    drop_gap: float = 30.0
    inherit_wait: float = 15.0
    inherit_window: float = 120.0
    solver_retry: float = 10.0

    # Quiet time
    bound_idle: float = 10.0
    bound_gap: float = 60.0  # between attempts to bound, and between attempts to search

    status_gap: float = 0.25
    lazy_save: float = 2.0
    save_retry: float = 5.0
    search_idle: float = 15.0  # of quiet, before searching on
