"""Sending the targets that are due."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from edgecov.camera.tours import dwell_of
from edgecov.gateway.common.context import Context
from edgecov.gateway.common.outbox import Outgoing, Urgent
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.fleet.fleet import Fleet
from edgecov.gateway.fleet.node import TrackedNode
from edgecov.protocol.codec import encode
from edgecov.protocol.messages import Target

_TARGETS_PER_TICK = 500  # a quick plan, against overflowing the broker with the answers
_SHARE_OF_RATE = 0.7  # of a capped publish rate; the rest is for beacons, events and the status
_BURST_SECONDS = 0.2


class TargetSender:
    """A target that must wait does so here, where the wait does not count toward being stuck."""

    def __init__(self, context: Context, fleet: Fleet) -> None:
        self._context = context
        self._fleet = fleet
        rate = context.settings.max_publish_rate
        self._limit = TokenBucket(round(_BURST_SECONDS * rate), _SHARE_OF_RATE * rate) if rate else None

    def start_afresh(self) -> None:
        """What was sent while the gateway was out of touch may never have left it."""
        for node in self._fleet.live.values():
            if node.state in ("turning", "stuck") and not (node.restored or node.aim.wanders):
                node.aim.send_from(self._context.clock.now)

    def send(self) -> set[str]:
        """The nodes among them that the store lacks."""
        context, now, sent = self._context, self._context.clock.now, set()
        for node in itertools.islice(self._due(now), _TARGETS_PER_TICK):
            if self._limit and not self._limit.take(now):
                context.sends.no_later_than(node.aim.schedule.send_at, node.id)
                break
            kind = Urgent if node.aim.schedule.send_at == -math.inf else Outgoing
            context.outbox.publications.append(
                kind(context.topics.target(node.id), encode(_target(node), node.encoding))
            )
            context.journal.count("targets_sent")
            node.aim.sent()
            sent.add(node.id)
        return sent & self._fleet.unsaved

    def _due(self, now: float) -> Iterator[TrackedNode]:
        timers = self._context.sends
        for node in filter(None, map(self._fleet.live.get, timers.due(now))):
            if node.aim.schedule.send_at <= now:
                yield node
            else:
                timers.no_later_than(node.aim.schedule.send_at, node.id)


def _target(node: TrackedNode) -> Target:
    camera = node.description
    names, tilts, zooms = camera.preset_poses, camera.tilt_min is not None, camera.fov_min is not None
    stops: list[Any] = [
        {
            "azimuth": at.azimuth,
            "tilt": at.tilt if tilts else None,
            "fov": at.fov if zooms else None,
            "preset": names.get(at),
        }
        for at in node.aim.stops
    ]
    tour: dict[str, Any] = {"stops": stops, "dwell": dwell_of(camera)} if stops[1:] else {}
    return Target(**stops[0], **tour, seq=node.aim.seq)
