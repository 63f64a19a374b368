"""Knowing a report that repeats a node's last one but for its position, as most do."""

import math
from typing import Any, NamedTuple

from edgecov.camera.pose import Angles
from edgecov.gateway.common.records import Point
from edgecov.gateway.fleet.position import JITTER, PositionFilter
from edgecov.protocol.codec import encoding_of
from edgecov.protocol.messages import Report
from edgecov.site.frame import Frame, position_fields

_FIELDS = frozenset(Report.model_fields)
_FULL_EVERY, _FIRST_FULL = 8, 4  # fixes. Those reports are read in full anyway, for fresh estimates of errors


class Routine(NamedTuple):
    """A report that was taken in whole, and the pose and `seq` that it came to."""

    digest: int
    held: Angles
    seq: int | None

    def repeated_at(
        self, fields: dict[str, Any], payload: bytes, frame: Frame, known: PositionFilter
    ) -> Point | None:
        """The position in that report, if the rest of it need not be checked and resolved again."""
        east, north = map(fields.get, position_fields(frame))
        if (known.fixes.count + 1) % _FULL_EVERY == _FIRST_FULL or not (
            type(east) is float and type(north) is float
        ):
            return None
        is_sane = math.dist((east, north), known.place.world) < JITTER
        return (east, north) if is_sane and self.digest == digest_of(fields, payload, frame) else None


def digest_of(fields: dict[str, Any], payload: bytes, frame: Frame) -> int:
    """Of its encoding and all but its position. It hashes text, since Python hashes -1 and -2 alike."""
    position = position_fields(frame)
    rest = [each for each in fields.items() if each[0] in _FIELDS and each[0] not in position]
    return hash((encoding_of(payload), repr(rest)))
