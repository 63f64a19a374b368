"""What a standby must have whole, carried in parts past a broker's packet limit.

A part is a line, `part KIND CHECKSUM START`, and then the message's bytes from that start.
A standby's `offer` of its own edits always has that line, which tells it from a handover on the same topic.
"""

import contextlib
import re
import zlib
from typing import Literal

from edgecov.errors import MessageError
from edgecov.gateway.common.records import EditsRecord
from edgecov.gateway.failover.standby import Standby
from edgecov.protocol import api
from edgecov.protocol.codec import decode

PartKind = Literal["edits", "plan", "offer"]
OFFER = b"part offer "

_MAX_WHOLE_BYTES = 3_000_000
_HEADER = re.compile(rb"part (edits|plan|offer) ([0-9]{1,10}) ([0-9]{1,10})\n")
_HEADER_BYTES = 40


def split(kind: PartKind, payload: bytes, room: int) -> list[bytes]:
    step, checksum = room - _HEADER_BYTES, zlib.crc32(payload)
    starts = range(0, len(payload), step)
    return [f"part {kind} {checksum} {start}\n".encode() + payload[start : start + step] for start in starts]


def offer_of(edits: EditsRecord) -> bytes:
    payload = edits.model_dump_json().encode()
    return split("offer", payload, len(payload) + _HEADER_BYTES)[0]


class PartJoiner:
    """A message of which a part is lost never comes out. A repeated part does no harm."""

    def __init__(self) -> None:
        self._joined = bytearray()

    def hear(self, payload: bytes) -> tuple[str, bytes] | None:
        """The kind and the message, once it is whole. What is not a part is the edits, whole."""
        if not (header := _HEADER.match(payload)):
            return "edits", payload
        start, body = int(header[3]), payload[header.end() :]
        if start > len(self._joined) or start + len(body) > _MAX_WHOLE_BYTES:
            return None
        self._joined[start:] = body
        if zlib.crc32(self._joined) != int(header[2]):
            return None
        whole, self._joined = bytes(self._joined), bytearray()
        return header[1].decode(), whole


class HandoverReader:
    """Gives the edits, the plan and offers whole, however they came."""

    def __init__(self, standby: Standby) -> None:
        self._standby = standby
        self._joiner, self._offers = PartJoiner(), PartJoiner()
        self._joined_plan = b""

    def hear_handover(self, payload: bytes) -> EditsRecord | None:
        """The edits, once they are whole."""
        match self._joiner.hear(payload):
            case "edits", whole:
                return decode(whole, EditsRecord, max_bytes=_MAX_WHOLE_BYTES)
            case "plan", whole:
                self._joined_plan = whole
                self._standby.hear_plan(whole)
        return None

    def hear_offer(self, payload: bytes) -> EditsRecord | None:
        joined = self._offers.hear(payload)
        return decode(joined[1], EditsRecord, max_bytes=_MAX_WHOLE_BYTES) if joined else None

    def hear_plan(self, payload: bytes) -> None:
        """The broker's copy, which has no targets, comes again with each connection."""
        same = self._joined_plan and _summary(payload) == _summary(self._joined_plan)
        self._standby.hear_plan(self._joined_plan if same else payload)


def _summary(plan: bytes) -> api.PlanSummary | None:
    with contextlib.suppress(MessageError):
        return decode(plan, api.PlanSummary, max_bytes=api.MAX_PLAN_BYTES)
    return None
