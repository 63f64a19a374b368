"""The status's warnings. Each is worked out from the state, so it stands for just as long as its cause."""

import logging
from collections.abc import Iterator, Mapping, Sequence

from edgecov.camera.pose import Angles
from edgecov.errors import listed
from edgecov.gateway.common.context import Context
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.held_pose import gap
from edgecov.gateway.fleet.looks import Looks
from edgecov.gateway.map.current_map import other_coordinates
from edgecov.gateway.output.rounding import rounding_warning
from edgecov.gateway.planning.planner import Planner

_NAMED = 3  # lines of one kind
_NAMED_NODES = 10  # in one line
_ANNOUNCED = {
    "plan": logging.ERROR,
    "measure": logging.ERROR,
    "left_out": logging.WARNING,
    "edits": logging.WARNING,
}


class Warnings:
    """`counts` are those of the last `lines`, by kind."""

    def __init__(self, context: Context, fleet: Fleet, planner: Planner, looks: Looks) -> None:
        self._context, self._fleet, self._planner, self._looks = context, fleet, planner, looks
        self.outside: Mapping[str, str] = {}  # of the broker and the machine, by kind
        self.counts: dict[str, int] = {}
        self._rounding: str | None = None
        self._told: set[str] = set()

    @property
    def shut_out(self) -> str | None:
        """Nodes report, but none is taken."""
        refusal = None if self._fleet.live else self._context.journal.first_refusal
        return refusal and f"the site has no live nodes, and {refusal}"

    def look_for_rounding(self) -> None:
        nodes = {} if self._fleet.map.frame.is_local else self._fleet.live
        warning = rounding_warning({name: node.position.place.world for name, node in nodes.items()})
        if warning and not self._rounding:
            self._context.journal.notice(warning)
        self._rounding = warning

    def lines(self, unmeasured: str | None, unreached: Sequence[str]) -> list[str]:
        """The most serious first. One that is new is also a notice."""
        failure, live = self._planner.failure, self._fleet.live.values()
        kinds = {
            "plan": [f"planning failed, and will be tried again: {failure}"] if failure else [],
            "measure": [f"coverage cannot be measured: {unmeasured}"] if unmeasured else [],
            **{kind: [line] for kind, line in self.outside.items()},
            "left_out": self._left_out(),
            "edits": list(self._unfit_edits()),
            "reach": list(unreached),
            "absent": self._absent(),
            "reports": [
                *filter(None, [self.shut_out, self._rounding]),
                *(f"node {node.id!r} {node.warning}" for node in live if node.warning),
            ],
        }
        self.counts = {kind: len(lines) for kind, lines in kinds.items()}
        told, self._told = self._told, {line for kind in _ANNOUNCED for line in kinds[kind]}
        for kind, level in _ANNOUNCED.items():
            for line in [line for line in kinds[kind] if line not in told][:_NAMED_NODES]:
                self._context.journal.notice(line, level)
        for kind, lines in kinds.items():
            if (rest := len(lines) - _NAMED) > 0:
                what = "node(s) report likewise" if kind == "reports" else "like that"
                lines[_NAMED:] = [f"{rest:,} more {what}"]
        return [line for lines in kinds.values() for line in lines]

    def _left_out(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self._fleet.left_out.items():
            by_reason.setdefault(reason, []).append(repr(name))
        return [
            f"plans and the coverage leave out node {listed(names, _NAMED_NODES)}: {reason}"
            for reason, names in by_reason.items()
        ]

    def _absent(self) -> list[str]:
        """One that never expires is left out, or the line might stand for ever."""
        names = [repr(node.id) for node in self._fleet.live.values() if node.absent and node.interval]
        fault = "missed the roll call, and counts in the coverage until it is lost"
        return [f"node {listed(names, _NAMED_NODES)} {fault}"] if names else []

    def _unfit_edits(self) -> Iterator[str]:
        fleet = self._fleet
        for info, reason in fleet.map.unused():
            yield f"{info.role} {info.name!r} is kept but not used: {reason}"
        for name in self._looks.unused():
            yield f"look {name!r} is kept but not used: {other_coordinates(fleet.map.frame)}"
        for name, pin in fleet.pins.items():
            if (node := fleet.live.get(name)) is None:
                continue
            (held,) = node.stops(node.allowed(pin))
            if node.aim.fixed:
                yield f"the pin on node {name!r} is kept but not used: the camera is now fixed"
            elif (gap(held, pin) or 0.0) > 1e-6:
                held = Angles(*(None if asked is None else at for asked, at in zip(pin, held, strict=True)))
                yield f"the pin on node {name!r}, {pin:.4g}, is outside its limits, so it holds {held:.4g}"
