"""Counting edits, and choosing between those of two gateways. No clock has a say."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from edgecov.errors import listed
from edgecov.gateway.common.records import Edit, EditsRecord

LOOK_VERBS = ("look", "remove-look")
_KEPT = 100
_NAMED = 20


def extended(history: Sequence[Edit], gateway_id: str, what: str) -> list[Edit]:
    number = history[-1].number + 1 if history else 1
    return [*history[1 - _KEPT :], Edit(number, f"{gateway_id}/{number}", what)]


def with_history(record: EditsRecord) -> EditsRecord:
    """A release that kept none counts as having made as many edits as it remembers requests."""
    if record.history is not None:
        return record
    edits = record.edits
    items = [f"add-{each.role} {each.name!r}" for each in edits.features]
    items += [f"pin {node!r}" for node in edits.pins] + ["pause"] * edits.paused
    digest = zlib.crc32(repr((items, edits.pins, len(record.applied))).encode())
    count = max(len(record.applied), len(items))
    history = [Edit(count, f"earlier/{digest}", listed(items, _NAMED) or "a removal")] if count else []
    return record.model_copy(update={"history": history})


def latest(record: EditsRecord) -> str:
    """Differs between gateways that are not in step."""
    return " ".join(each[-1].id if each else "-" for each in (record.history, record.look_history))


def includes(record: EditsRecord, other: EditsRecord) -> bool:
    """Whether it was made from the other, or has been chosen over it."""
    pairs = (record.history, other.history), (record.look_history, other.look_history)
    return all(_includes(ours or (), theirs or ()) for ours, theirs in pairs)


def _includes(history: Sequence[Edit], other: Sequence[Edit]) -> bool:
    return not other or any(edit.id == other[-1].id for edit in history)


class _Choice(NamedTuple):
    record: EditsRecord
    history: list[Edit]
    dropped: list[str]


def _choose(serving: _Choice, standby: _Choice) -> _Choice:
    if _includes(serving.history, standby.history):
        return serving
    if _includes(standby.history, serving.history):
        return standby
    winner, loser = sorted((serving, standby), key=lambda each: -each.history[-1].number)
    *earlier, last = winner.history
    known = {edit.id for edit in winner.history}
    oldest = winner.history[0].number if len(winner.history) >= _KEPT else 0
    dropped = [edit.what for edit in loser.history if edit.id not in known and edit.number >= oldest]
    # The loser's last edit is listed too, so that its gateway sees that the choice is made.
    history = [*earlier, loser.history[-1], last]
    return _Choice(winner.record, history, dropped[::-1] or [f"any from over {_KEPT} edits ago"])


def settle(serving: EditsRecord, standby: EditsRecord) -> tuple[EditsRecord, str | None]:
    """The edits that hold, and news of any that are dropped.

    The newer set wins. If each has edits that the other lacks, the one with more does, or else the serving.
    """
    lasting = _choose(*(_Choice(each, each.history or [], []) for each in (serving, standby)))
    looks = _choose(*(_Choice(each, each.look_history, []) for each in (serving, standby)))
    requests = [
        (applied, each.asked[index] if index < len(each.asked) else None)
        for each, of_looks in ((lasting.record, False), (looks.record, True))
        for index, applied in enumerate(each.applied)
        if (applied[0] in LOOK_VERBS) == of_looks
    ]
    record = EditsRecord(
        edits=lasting.record.edits.model_copy(update={"looks": looks.record.edits.looks}),
        applied=[applied for applied, _ in requests],
        asked=[asked for _, asked in requests],
        history=lasting.history,
        look_history=looks.history,
        returns=looks.record.returns,
    )
    dropped = listed(lasting.dropped + looks.dropped, _NAMED)
    news = f"two gateways had different edits; the larger set is kept, and these are dropped: {dropped}"
    return record, news if dropped else None
