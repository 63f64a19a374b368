"""All that requests have changed, as one record for the store and for a standby."""

import hashlib
import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

from edgecov.camera.pose import Angles
from edgecov.errors import MessageError
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.records import Edit, EditsRecord
from edgecov.gateway.failover.history import LOOK_VERBS, extended, includes, settle, with_history
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.looks import Looks
from edgecov.gateway.planning.planner import Planner
from edgecov.protocol import api
from edgecov.protocol.codec import validate

REMEMBERED_REQUESTS = 500


class _Applied(NamedTuple):
    asked: str | None  # a digest of its arguments, unless an earlier release stored it
    response: api.Response

    @property
    def name(self) -> str | None:
        return (self.response.data or {}).get("name")


class EditBook:
    def __init__(self, context: Context, fleet: Fleet, planner: Planner, looks: Looks) -> None:
        self._context, self._fleet, self._planner, self._looks = context, fleet, planner, looks
        self._applied: dict[tuple[str, str | int | None], _Applied] = {}
        self._history: list[Edit] = []
        self._look_history: list[Edit] = []
        self._changes = 0

    @property
    def changes(self) -> int:
        """Rises whenever the record changes, but for the time left and the map's own expiries."""
        return self._changes + self._looks.changes

    def earlier_answer(
        self, verb: str, request_id: str | int | None, fields: Mapping[str, Any]
    ) -> api.Response | None:
        """If that request is a repeat. One for a look that has ended is a new alarm."""
        applied = self._applied.get((verb, request_id))
        if applied is None or (verb == "look" and applied.name not in self._looks):
            return None
        try:
            asked = _digest(verb, fields)
        except MessageError:
            return None if applied.asked else applied.response
        # With its arguments unknown, it is carried out again wherever doing so twice does no harm.
        same = asked == applied.asked if applied.asked else verb.startswith("add-") and not fields.get("name")
        return applied.response if same else None

    def note(self, verb: str, action: str, fields: Mapping[str, Any], response: api.Response) -> None:
        """A change that has been carried out."""
        applied, gateway = _Applied(_digest(verb, fields), response), self._context.gateway_id
        self._changes += 1
        self._context.journal.edited(action, name := applied.name)
        what = f"{action} {name!r}" if name else action
        if verb in LOOK_VERBS:
            self._look_history = extended(self._look_history, gateway, what)
            earlier = self._applied.items()
            self._applied = {key: old for key, old in earlier if key[0] not in LOOK_VERBS or old.name != name}
        elif verb != "replan":
            self._history = extended(self._history, gateway, what)
        if response.id is not None:
            self._applied.pop((verb, response.id), None)
            self._applied[verb, response.id] = applied
            if len(self._applied) > REMEMBERED_REQUESTS:
                del self._applied[next(iter(self._applied))]

    def listed(self) -> api.Edits:
        pins = self._fleet.pins.items()
        return api.Edits(
            features=self._fleet.map.added_features(),
            pins={name: pin.azimuth for name, pin in pins if pin.azimuth is not None},
            pinned_tilts={name: pin.tilt for name, pin in pins if pin.tilt is not None},
            pinned_fovs={name: pin.fov for name, pin in pins if pin.fov is not None},
            paused=self._planner.paused,
            looks=self._looks.infos(),
        )

    def record(self) -> EditsRecord:
        returns = self._looks.returns()
        fields = {
            "edits": self.listed(),
            "saved_at": self._context.clock.wall,
            "applied": [(verb, applied.response) for (verb, _), applied in self._applied.items()],
            "asked": [applied.asked for applied in self._applied.values()],
            "history": self._history,
            "look_history": self._look_history,
            "returns": {name: stops[0] for name, stops in returns.items()},
            "tours": {name: stops for name, stops in returns.items() if stops[1:]},
        }
        return EditsRecord.model_validate(fields)

    def restore(self, record: EditsRecord) -> None:
        """In place of what there is. Its expiries count from now."""
        fleet, edits = self._fleet, record.edits
        fleet.map.restore(edits.features)
        for node_id in fleet.pins.keys() - edits.pins.keys():
            fleet.pin(node_id, None)
        for node_id, azimuth in edits.pins.items():
            fleet.pin(
                node_id, Angles(azimuth, edits.pinned_tilts.get(node_id), edits.pinned_fovs.get(node_id))
            )
        self._planner.set_paused(edits.paused)
        returns = {name: record.tours.get(name) or [pose] for name, pose in record.returns.items()}
        self._looks.restore(
            edits.looks, {name: tuple(map(Angles._make, each)) for name, each in returns.items()}
        )
        requests = zip(record.applied, itertools.chain(record.asked, itertools.repeat(None)), strict=False)
        self._applied = {(verb, answer.id): _Applied(asked, answer) for (verb, answer), asked in requests}
        self._history, self._look_history = with_history(record).history or [], record.look_history

    def hear_offer(self, offer: EditsRecord) -> None:
        """A standby has edits that this gateway lacks."""
        context, fleet, ours = self._context, self._fleet, self.record()
        if includes(ours, offer):
            return
        before, (settled, dropped) = (fleet.map.fingerprint, dict(fleet.pins)), settle(ours, offer)
        self.restore(settled)
        context.journal.notice(dropped or "a standby had newer edits, which are now in use")
        if (fleet.map.fingerprint, fleet.pins) != before:
            context.backlog.note_edit("edit")


def _digest(verb: str, fields: Mapping[str, Any]) -> str:
    arguments = validate(dict(fields), api.OPERATIONS[verb].arguments).model_dump(exclude_defaults=True)
    if "geometry" in arguments:
        arguments["geometry"] = sorted(arguments["geometry"].items())
    return hashlib.sha256(repr(arguments).encode()).hexdigest()[:16]
