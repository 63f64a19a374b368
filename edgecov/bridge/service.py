"""All the cameras of a site on one asyncio loop, each with a task and connections of its own."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from edgecov.bridge.camera import BridgedCamera
from edgecov.bridge.records import CameraRecord
from edgecov.bridge.session import sessions
from edgecov.bridge.timing import BridgeTiming
from edgecov.transport import BrokerSettings, make_client
from edgecov.transport.descriptors import reserve_descriptors

_STOP_POLL_SECONDS = 0.2
_START_SPACING = 0.01  # seconds between cameras, so that their first replies do not wait on one another
_SUMMARY_SECONDS = 2.0
_QUIET_SECONDS = 30.0  # between complaints of the broker, which every camera would make

_log = logging.getLogger(__name__)


class Bridge:
    """`logins` gives a camera settings of its own in place of `broker`."""

    def __init__(
        self,
        records: Sequence[CameraRecord],
        broker: BrokerSettings,
        site: str,
        timing: BridgeTiming,
        logins: Mapping[str, BrokerSettings] | None = None,
    ) -> None:
        reserve_descriptors(2 * len(records), f"{len(records):,} cameras")
        make_client(broker, "check")  # unusable certificates fail here, and not for every camera
        self.cameras = [
            BridgedCamera(record, (logins or {}).get(record.id, broker), site, self._on_link)
            for record in records
        ]
        self._records, self._timing = records, timing
        self._quiet_until = 0.0

    def run(self, should_stop: Callable[[], bool]) -> None:
        """On stopping, each camera stays where it points, and its node says that it is leaving."""
        asyncio.run(self._run(should_stop))

    async def _run(self, should_stop: Callable[[], bool]) -> None:
        # Names are looked up on threads. With too few, dead names would hold up live ones.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * len(self.cameras) + 1))
        async with sessions(self._records, self._timing) as opened, asyncio.TaskGroup() as group:
            tasks = [group.create_task(self._log_summaries())]
            for camera, session in zip(self.cameras, opened, strict=True):
                tasks.append(group.create_task(camera.run(session)))
                await asyncio.sleep(0 if should_stop() else _START_SPACING)
            while not should_stop():
                await asyncio.sleep(_STOP_POLL_SECONDS)
            # httpcore can lose a cancellation that comes as it connects.
            while [task for task in tasks if task.cancel()]:
                await asyncio.wait(tasks, timeout=_STOP_POLL_SECONDS)

    async def _log_summaries(self) -> None:
        logged = None
        while True:
            await asyncio.sleep(_SUMMARY_SECONDS)
            online = [camera for camera in self.cameras if camera.online]
            fixed = sum(camera.reason is not None for camera in online)
            if logged != (logged := (len(online) - fixed, fixed, len(self.cameras) - len(online))):
                _log.info("cameras: %d driven, %d fixed, %d offline", *logged)

    def _on_link(self, problem: str | None) -> None:
        if problem and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            _log.warning("%s; the cameras' nodes keep trying", problem)
