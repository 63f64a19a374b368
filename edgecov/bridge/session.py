"""One record's dealings with its camera: finding it, checking that it is the right one, and each step."""

import contextlib
import math
import time
from collections.abc import AsyncIterator, Sequence

from edgecov.bridge.control import Control
from edgecov.bridge.mount import Mount
from edgecov.bridge.onvif.endpoint import Endpoint
from edgecov.bridge.onvif.errors import CameraError, LoginError, ReplyError, WrongCameraError
from edgecov.bridge.onvif.ptz import Ptz, PtzStatus
from edgecov.bridge.onvif.reply import quotable, text
from edgecov.bridge.onvif.services import chosen_profile, heads_of, labelled, plain, token_for
from edgecov.bridge.onvif.soap import IDENTIFY, SoapClient
from edgecov.bridge.preset_control import PresetControl
from edgecov.bridge.records import CameraRecord
from edgecov.bridge.steering import Steering
from edgecov.bridge.timing import BridgeTiming
from edgecov.camera.description import fields_of
from edgecov.camera.presets import Preset
from edgecov.camera.tours import speed_of
from edgecov.errors import listed
from edgecov.node.axes import whole_presets

_RARER_IF_CONNECTED = 6  # times `identify`, while one connection lasts


@contextlib.asynccontextmanager
async def sessions(records: Sequence[CameraRecord], timing: BridgeTiming) -> AsyncIterator[list["Session"]]:
    """Records with one address and login share a client, so a wrong password is not tried for each."""
    clients: dict[Endpoint, SoapClient] = {}
    async with contextlib.AsyncExitStack() as stack:
        for endpoint in dict.fromkeys(each.endpoint for each in records):
            clients[endpoint] = SoapClient(endpoint, timing.timeout, timing.login_pauses)
            stack.push_async_callback(clients[endpoint].aclose)
        yield [Session(each, clients[each.endpoint], timing) for each in records]


class Session:
    """`ptz` and `control` are None for a camera that does not pan. `notes` say what had to be assumed.

    Its control outlasts a break in contact, as a person's claim on the camera does.
    """

    def __init__(self, record: CameraRecord, soap: SoapClient, timing: BridgeTiming) -> None:
        self.record, self.soap, self.timing = record, soap, timing
        self.ptz: Ptz | None = None
        self.control: Control | PresetControl | None = None
        self.notes: list[str] = []
        self.model, self.serial = "", record.serial
        self._steering: Steering | None = None
        self._made_for: object = None
        self._identified_at, self._connections = -math.inf, 0

    @property
    def unnamed_head(self) -> str | None:
        """A warning, if its address has several heads and its record names none."""
        if self.ptz is None or self.record.profile or len(heads_of(self.ptz.profiles)) < 2:
            return None
        used = labelled(*self.ptz.profile[:2])
        return f"its address has several heads and it has no onvif_profile, so the profile {used} is used"

    async def connect(self) -> None:
        if self.serial is not None:
            await self.soap.read_clock()
            await self._identify()
        ptz = await Ptz.find(self.soap, self.record.profile)
        if self.serial is None:
            with contextlib.suppress(ReplyError, LoginError):
                await self._identify()
        if ptz is None:
            self.ptz = self.control = self._made_for = None
            return
        if self.ptz:
            ptz.has_answered, ptz.running = self.ptz.has_answered, self.ptz.running
        self.ptz, record = ptz, self.record
        self._check_head(ptz)
        notes = [note] if (note := self.unnamed_head) else []
        tokens = await self._preset_tokens(ptz, notes) if record.report.presets and not record.fault else None
        if self._made_for == (made_for := (ptz.travel, tokens)):
            return
        mount, self._made_for = Mount(record, ptz.travel), made_for
        if tokens:
            self.control = PresetControl(tokens, mount, self.timing, speed_of(record.report))
        else:
            self.control = Control(record.id, mount, self.timing, record.fault)
            self._steering = Steering(self.control, self.timing)
        self.notes = notes + ([] if record.fault or tokens else mount.notes)

    async def read(self) -> PtzStatus:
        assert self.ptz is not None
        try:
            status = await self.ptz.status()
        except CameraError:
            self._identified_at = -math.inf
            raise
        rarer = 1 if self._has_reconnected else _RARER_IF_CONNECTED
        if self.serial is not None and time.monotonic() >= self._identified_at + rarer * self.timing.identify:
            await self._identify()
        return status

    async def step(self) -> None:
        """One reading, and the move that is then due, if any."""
        status, ptz, control = await self.read(), self.ptz, self.control
        assert ptz is not None
        assert control is not None
        was_claimed = control.claim.holds
        due = control.observe(status, time.monotonic())
        # Another camera at its address must get no move, and would itself look like a person's.
        is_in_doubt = self._has_reconnected if due else control.claim.holds and not was_claimed
        if is_in_doubt and self.serial is not None:
            await self._identify()
        try:
            if isinstance(due, str):
                await ptz.recall(due)
                control.sent(time.monotonic())
            elif due and isinstance(control, Control):
                steering = self._steering if control.is_steered else None
                reached = await (steering.steer(ptz, due) if steering else ptz.move(due))
                control.sent(time.monotonic(), None, reached)
        except CameraError as error:
            control.sent(time.monotonic(), error)
            if isinstance(control, PresetControl) and isinstance(error, ReplyError):
                await self._check_presets(ptz, control)

    @property
    def _has_reconnected(self) -> bool:
        return self._connections != self.soap.connections

    async def _identify(self) -> None:
        about = await self.soap.call(self.soap.device, IDENTIFY, optional=self.serial is None)
        serial = quotable(text(about, ".//SerialNumber"))
        self.model = quotable(
            " ".join(text(about, f".//{name}") for name in ("Manufacturer", "Model", "FirmwareVersion"))
        )
        if self.serial is not None and plain(serial) != plain(self.serial):
            source = "its onvif_serial is" if self.record.serial else "it first answered with"
            raise WrongCameraError(
                f"another camera answers there: the serial number is {serial!r}, but {source} {self.serial!r}"
            )
        self.serial, self._identified_at, self._connections = serial, time.monotonic(), self.soap.connections

    def _check_head(self, ptz: Ptz) -> None:
        for name, wanted in self.record.others.items():
            if (theirs := chosen_profile(ptz.profiles, wanted)) and theirs.head == ptz.profile.head:
                raise WrongCameraError(
                    f"the record {name!r} is for the same head; remove one, or correct its onvif_profile"
                )

    async def _check_presets(self, ptz: Ptz, control: PresetControl) -> None:
        """One that was saved anew may have another token, and a camera that was starting listed none."""
        if self.record.report.presets and await self._preset_tokens(ptz, []) != control.tokens:
            raise CameraError("its presets have changed, and are read again")

    async def _preset_tokens(self, ptz: Ptz, notes: list[str]) -> dict[Preset, str]:
        wanted, known = whole_presets(fields_of(self.record.report)), await ptz.presets()
        if known is None:
            notes.append("it does not list its presets, so each name in its record must be a token")
        tokens = {each: each.name if known is None else token_for(each.name, known) for each in wanted}
        if lacking := listed([repr(each.name) for each in wanted if not tokens[each]], 12):
            if not any(tokens.values()):
                raise WrongCameraError(
                    f"it has none of its record's presets, {lacking}; `edgecov onvif probe` lists its own"
                )
            notes.append(f"it has no preset {lacking}, so only its others are used")
        return {each: token for each, token in tokens.items() if token}
