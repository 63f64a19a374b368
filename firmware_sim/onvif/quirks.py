"""The ways in which real cameras differ from the plain case."""

from enum import StrEnum
from typing import Self

from edgecov.errors import InputError


class Quirk(StrEnum):
    IGNORES_MOVES = "ignores-moves"
    FAULTS_ON_MOVES = "faults-on-moves"
    STUCK_ZOOM = "stuck-zoom"
    NO_PTZ = "no-ptz"
    PARKS = "parks"

    ALWAYS_MOVING = "always-moving"
    ALWAYS_IDLE = "always-idle"
    NO_MOVE_STATUS = "no-move-status"
    ZERO_POSITION = "zero-position"
    WILD_POSITION = "wild-position"
    NO_POSITION = "no-position"

    REVERSED = "reversed"
    SHORT_TRAVEL = "short-travel"
    ODD_RANGE = "odd-range"
    DEGREES = "degrees"

    DIGEST_ONLY = "digest-only"
    TOKEN_ONLY = "token-only"
    WRONG_CLOCK = "wrong-clock"
    LOCKS_ACCOUNT = "locks-account"

    WRONG_ADDRESS = "wrong-address"
    MEDIA2_ONLY = "media2-only"
    SLOPPY_XML = "sloppy-xml"
    SLOW = "slow"

    PRESETS_ONLY = "presets-only"
    RELATIVE_ONLY = "relative-only"
    CONTINUOUS_ONLY = "continuous-only"
    RESETS_ZOOM = "resets-zoom"
    HALF_TRAVEL = "half-travel"
    SWEEPS = "sweeps"

    ZOOM_LIMITS = "zoom-limits"
    ENDLESS_LIMITS = "endless-limits"
    ENDLESS_DEGREES = "endless-degrees"
    READS_PAST_END = "reads-past-end"
    ONE_POSITION = "one-position"

    SEVERAL_CHALLENGES = "several-challenges"
    REFUSES_WITH_500 = "refuses-with-500"
    LOCAL_TIME = "local-time"
    RSA_ONLY = "rsa-only"

    BEHIND_RECORDER = "behind-recorder"
    SHARED_SERIAL = "shared-serial"
    EMPTY_MEDIA = "empty-media"
    NO_PTZ_PROFILE = "no-ptz-profile"
    WRONG_PATHS = "wrong-paths"
    RAW_AMPERSAND = "raw-ampersand"
    LONG_CONTENT_LENGTH = "long-content-length"
    JUNK_BEFORE_STATUS = "junk-before-status"

    @classmethod
    def named(cls, name: str) -> Self:
        try:
            return cls(name)
        except ValueError:
            raise InputError(f"there is no quirk {name!r}; the known ones are {', '.join(cls)}") from None
