"""One camera as a node: on the broker for as long as the camera answers, and off it otherwise."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable

from edgecov.bridge.head import BridgedHead, BridgedZoomHead
from edgecov.bridge.onvif.errors import (
    CameraError,
    HandshakeError,
    LoginError,
    NoAnswerError,
    ReplyError,
    UntrustedError,
    WrongCameraError,
)
from edgecov.bridge.onvif.ptz import Ptz
from edgecov.bridge.records import CameraRecord
from edgecov.bridge.rounds import RoundTimer
from edgecov.bridge.session import Session
from edgecov.bridge.standing import YIELDING
from edgecov.camera.axes import varies
from edgecov.camera.description import fields_of
from edgecov.node import Node
from edgecov.node.driver import Driver
from edgecov.transport import Backoff, BrokerSettings

_TRIES_BEFORE_OFFLINE = 3
_SLOWER_WITHOUT_PTZ = 5  # times the poll; there is no position to watch
_READINGS_PER_REPORT = 10  # while a person steers; the gateway may plan again at each

_log = logging.getLogger(__name__)


class BridgedCamera:
    """`on_link` hears what a `Driver`'s does."""

    def __init__(
        self, record: CameraRecord, broker: BrokerSettings, site: str, on_link: Callable[[str | None], None]
    ) -> None:
        self.id = record.id
        self.online = False
        self.reason: str | None = None  # why it is offline, or fixed
        self._record = record
        self._broker = broker
        self._site = site
        self._on_link = on_link
        self._notes: list[str] = []
        self._ordered = asyncio.Event()
        self._rounds = RoundTimer()

    async def run(self, session: Session) -> None:
        """Until cancelled."""
        backoff = Backoff(session.timing.poll, session.timing.longest_retry)
        while True:
            try:
                await self._serve(session)
            except Exception as error:  # even a fault of ours must not cost the other cameras
                if self.online:
                    backoff.reset()
                if session.control:
                    session.control.interrupt()
                pause = session.soap.pause_left if isinstance(error, LoginError) else 0
                outlook = f"{pause / 60:.0f} minutes" if pause > 90 else f"{pause:.0f} s"
                self._go_offline(error, f"; the next try is in {outlook}" if pause else "")
            await asyncio.sleep(session.soap.pause_left or backoff.next_delay())

    async def _serve(self, session: Session) -> None:
        """Ends only by an error."""
        await session.connect()
        for note in session.notes if session.notes is not self._notes else ():
            _log.warning("camera %s: %s", self.id, note)
        self._notes, control = session.notes, session.control
        await self._poll(session)
        await asyncio.sleep(session.timing.moving_poll)  # a second reading shows whether it is sweeping
        while True:
            await self._poll(session)
            if control and control.is_lost:
                self._go_offline(CameraError(f"{control.reason}, so nothing says where it points"))
                await self._pause(session)
            else:
                await self._be_a_node(session)

    async def _be_a_node(self, session: Session) -> None:
        """Until it is lost."""
        control = session.control
        kind = BridgedZoomHead if varies("fov", fields_of(self._record.report)) else BridgedHead
        head = kind(self._record, control, self._ordered.set)
        node = Node(
            self.id,
            head,
            head.describe,
            site=self._site,
            on_arrival=lambda arrival: self._rounds.arrived(arrival, head.describe(), time.monotonic()),
        )

        def news() -> object:
            """All that the node does not report by itself when it changes."""
            if control is None:
                return None
            return control.reason, control.jammed, control.reason and control.rests_at, dict(control.limits)

        async with _connected(Driver(node, self._broker, self._on_link)) as driver:
            self._go_online(head.describe().reason)
            reported, readings, owed = news(), 0, 0
            while True:
                await self._pause(session)
                await self._poll(session)
                if control and control.is_lost:
                    return
                readings = readings + 1 if control and control.claim.wandering else 0
                if readings % _READINGS_PER_REPORT:
                    continue
                if reported != (reported := news()):
                    owed = 2  # a gateway believes a fixed camera's move at the second report that shows it
                    self._go_online(head.describe().reason)
                if owed:
                    owed -= 1
                    driver.send(node.report(time.monotonic()))

    async def _pause(self, session: Session) -> None:
        control, timing = session.control, session.timing
        wait = timing.poll if control else _SLOWER_WITHOUT_PTZ * timing.poll
        if control and (control.is_moving or control.claim.wandering):
            wait = min(wait, timing.moving_poll)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(wait):
                await self._ordered.wait()
        self._ordered.clear()

    async def _poll(self, session: Session) -> None:
        for tries_left in reversed(range(_TRIES_BEFORE_OFFLINE)):
            try:
                if session.control:
                    await session.step()
                elif await Ptz.find(session.soap, self._record.profile):  # it may have been starting up
                    raise CameraError("it has gained a PTZ service, and is set up afresh")
                return
            except (NoAnswerError, ReplyError):
                if not tries_left:
                    raise
            await asyncio.sleep(session.timing.poll / 2)

    def _go_online(self, reason: str | None) -> None:
        if (self.online, self.reason) == (True, reason):
            return
        if reason is None:
            _log.log(logging.INFO if self.reason else logging.DEBUG, "camera %s is driven", self.id)
        else:
            level = logging.INFO if reason == YIELDING or self._record.report.fixed else logging.WARNING
            _log.log(level, "camera %s is reported as fixed: %s", self.id, reason)
        self.online, self.reason = True, reason

    def _go_offline(self, error: Exception, outlook: str = "") -> None:
        if outlook or (self.online, self.reason) != (False, str(error)):
            where, expected = self._record.endpoint.shown, isinstance(error, CameraError)
            level = logging.ERROR if isinstance(error, WrongCameraError) else logging.WARNING
            if isinstance(error, HandshakeError | UntrustedError):
                outlook = "; `edgecov doctor` names the fix"
            _log.log(
                level,
                "camera %s at %s is offline: %s%s",
                self.id,
                where,
                error,
                outlook,
                exc_info=not expected,
            )
        self.online, self.reason = False, str(error)


@contextlib.asynccontextmanager
async def _connected(driver: Driver) -> AsyncIterator[Driver]:
    running = asyncio.create_task(driver.run())
    try:
        yield driver
    finally:
        driver.link.say_goodbye()
        running.cancel()
        await asyncio.wait([running])
