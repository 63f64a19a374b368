"""The looks that have not ended. Each holds a few cameras away from their planned poses."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from edgecov.camera.pose import Angles, Stops
from edgecov.errors import InputError
from edgecov.gateway.common.context import Context
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.held_pose import CLOSE, gap
from edgecov.gateway.snapshot import LookView
from edgecov.protocol.api import LookInfo
from edgecov.site.frame import on_plane

MAX_LOOKS = 200
MAX_LOOKING = 2000  # cameras, in all looks


class _Look(NamedTuple):
    info: LookInfo
    ends_at: float  # monotonic


class Looks:
    """`changes` rises with each that begins or ends."""

    def __init__(self, context: Context, fleet: Fleet) -> None:
        self._context, self._fleet = context, fleet
        self._looks: dict[str, _Look] = {}
        self._frame = fleet.map.frame
        self.changes = 0

    def __contains__(self, name: object) -> bool:
        return name in self._looks

    def infos(self) -> list[LookInfo]:
        now = self._context.clock.now
        return [
            info.model_copy(update={"expires_in": max(0.0, ends_at - now)})
            for info, ends_at in self._looks.values()
        ]

    def busy(self, but: str) -> set[str]:
        """The nodes of all looks but that one."""
        others = (look.info for name, look in self._looks.items() if name != but)
        return {camera.node for info in others if self._fits(info) for camera in info.cameras}

    def add(self, info: LookInfo) -> None:
        others = [len(look.info.cameras) for name, look in self._looks.items() if name != info.name]
        if len(others) >= MAX_LOOKS or sum(others) + len(info.cameras) > MAX_LOOKING:
            raise InputError(f"the limit is {MAX_LOOKS} looks, with {MAX_LOOKING:,} cameras in all")
        fleet = self._fleet
        for node in (fleet.live[camera.node] for camera in info.cameras):
            if not node.planned and (start := fleet.start_of(node))[0].azimuth is not None:
                node.planned = fleet.steerable(node, start)  # somewhere to return to
        self._looks[info.name] = _Look(info, self._context.clock.now + info.expires_in)
        self._aim()

    def remove(self, name: str) -> bool:
        if removed := self._looks.pop(name, None):
            self._aim()
        return removed is not None

    def tick(self) -> None:
        for name in [name for name, look in self._looks.items() if self._context.clock.now >= look.ends_at]:
            self.remove(name)
            self._context.journal.edited("expired", name)
        if self._looks and self._frame is not self._fleet.map.frame:
            self._aim()

    def returns(self) -> dict[str, Stops]:
        """Where each looking node is to point afterwards, and the tour that each pinned one is to resume."""
        fleet = self._fleet
        known = {
            node.id: node.planned
            for node in map(fleet.get, (*fleet.looking, *fleet.pins))
            if node and node.planned
        }
        return self._interrupted(fleet.returns | known)

    def _interrupted(self, planned: Mapping[str, Stops]) -> dict[str, Stops]:
        looking, pins = self._fleet.looking, self._fleet.pins
        return {
            name: each for name, each in planned.items() if name in looking or (each[1:] and name in pins)
        }

    def restore(self, infos: Sequence[LookInfo], returns: Mapping[str, Stops]) -> None:
        fleet, now = self._fleet, self._context.clock.now
        self._looks = {info.name: _Look(info, now + info.expires_in) for info in infos}
        self._aim()
        fleet.returns = self._interrupted(returns)
        for node in filter(None, map(fleet.get, fleet.returns)):  # it may have been taken over as it pointed
            pose, planned = fleet.looking.get(node.id) or fleet.pins[node.id], node.planned
            if not planned or (len(planned) == 1 and (gap(planned[0], pose) or 0.0) <= CLOSE):
                fleet.plan(node, fleet.returns[node.id])
                self._context.backlog.note_edit("restart", node.camera)

    def unused(self) -> list[str]:
        return [name for name, look in self._looks.items() if not self._fits(look.info)]

    def views(self) -> tuple[LookView, ...]:
        fleet, views = self._fleet, []
        for info in filter(self._fits, self.infos() if fleet.map.frame_known else ()):
            nodes = (fleet.live.get(camera.node) for camera in info.cameras)
            names = [node.id for node in nodes if node and not (node.aim.stuck or node.id in fleet.pins)]
            x, y = on_plane(dict(info), fleet.map.frame)
            views.append(LookView(info.name, x, y, info.radius, tuple(names), info.expires_in))
        return tuple(views)

    def _fits(self, info: LookInfo) -> bool:
        current_map = self._fleet.map
        return not current_map.frame_known or current_map.frame.is_local == (info.lat is None)

    def _aim(self) -> None:
        current_map, infos = self._fleet.map, (look.info for look in self._looks.values())
        self._frame, self.changes = current_map.frame, self.changes + 1
        poses = {
            camera.node: Angles(
                camera.azimuth, camera.tilt if current_map.site.terrain or camera.preset else None, camera.fov
            )
            for info in filter(self._fits, infos)
            for camera in info.cameras
        }
        self._fleet.look(poses)
