"""Messages that exceed the broker's packet limit, cut to what the protocol lets them leave out."""

import bisect
import json
from typing import Any

from edgecov.gateway.common.outbox import Outgoing
from edgecov.protocol.topics import Topics


class PageAnswer(Outgoing):
    """An answer that is a page. A last page does not say where it starts, and a shorter one must."""

    offset = 0


def shorten(message: Outgoing, topics: Topics, room: int) -> Outgoing | None:
    """With a payload of at most `room` bytes. None if nothing of it can be sent."""
    if message.topic.startswith(f"{topics.prefix}node/"):  # without its stops, a target would mean another
        return None
    fields = json.loads(message.payload)
    if not message.topic.startswith(f"{topics.prefix}response/"):
        fields = {name: value for name, value in fields.items() if not isinstance(value, dict | list)}
    elif isinstance(message, PageAnswer):
        fields = _shorter_page(fields, message.offset, room)
    elif message.topic == topics.response("what-if") and fields["ok"]:
        fields["data"] |= {name: None for name, value in fields["data"].items() if isinstance(value, dict)}
    else:
        reason = f"the answer has {len(message.payload):,} bytes, too many for the broker; ask over HTTP"
        fields = {"id": fields["id"], "ok": False, "error": reason, "code": "unavailable"}
    payload = _dumped(fields)
    return Outgoing(message.topic, payload, message.qos, message.retain) if len(payload) <= room else None


def _shorter_page(answer: dict[str, Any], offset: int, room: int) -> dict[str, Any]:
    data = answer["data"]
    tables = {name: table for name, table in data.items() if isinstance(table, dict)}
    entries = list(data["targets"] if tables else data["nodes"])

    def page(count: int) -> dict[str, Any]:
        kept = entries[:count]
        cut: dict[str, Any] = {
            name: {node: table[node] for node in kept if node in table} for name, table in tables.items()
        }
        return {**answer, "data": {**data, **(cut or {"nodes": kept}), "next_offset": offset + count}}

    counts = range(1, len(entries))
    return page(bisect.bisect_right(counts, room, key=lambda count: len(_dumped(page(count)))))


def _dumped(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":")).encode()
