"""How long the bridge waits for things, in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BridgeTiming:
    rest: float = 300.0  # after someone else's move
    poll: float = 2.0  # between readings of a still camera; trades processor time for noticing people
    timeout: float = 5.0  # for one reply
    moving_poll: float = 0.3
    stall: float = 3.0  # with no change of position before a move is over; slow starters need two
    settle: float = 4.0  # for a preset, where nothing shows that the camera has arrived
    refresh: float = 900.0  # between recalls of the preset that a camera with no position should be at
    start_up: float = 30.0  # after it answers again, in which a move may be its own sweep
    after_sweep: float = 10.0  # of rest, in place of `rest`
    identify: float = 10.0  # the least between checks of its serial number, while it answers
    first_test: float = 30.0  # until a camera that did not move is tried again; then doubled
    longest_test: float = 6 * 3600.0
    longest_retry: float = 20.0  # between attempts to reach a camera
    login_retries: tuple[float, ...] = (10.0, 30.0)  # after the first refusals of a login that has worked
    after_refusal: float = 35 * 60.0  # outlasts the half hour for which cameras count bad logins

    @property
    def login_pauses(self) -> tuple[float, ...]:
        return *self.login_retries, self.after_refusal
