"""One record's dealings with its camera: finding it, checking that it is the right one, and each step."""

import contextlib
import math
import time
from collections.abc import AsyncIterator, Mapping, Sequence

from edgecov.bridge.control import Control
from edgecov.bridge.mount import Mount
from edgecov.bridge.onvif.endpoint import Endpoint
from edgecov.bridge.onvif.errors import CameraError, LoginError, ReplyError, WrongCameraError
from edgecov.bridge.onvif.ptz import Ptz, PtzStatus
from edgecov.bridge.onvif.reply import quotable, text
from edgecov.bridge.onvif.services import chosen_profile, labelled
from edgecov.bridge.onvif.soap import SoapClient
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
    def has_other_heads(self) -> bool:
        """At its address, while its record names none."""
        heads = (
            {each.head for each in self.ptz.profiles if each.configuration is not None} if self.ptz else ()
        )
        return len(heads) > 1 and self.record.profile is None

    async def connect(self) -> None:
        if self.serial:
            await self.soap.read_clock()
            await self._identify()
        ptz = await Ptz.find(self.soap, self.record.profile)
        if not self.serial:
            with contextlib.suppress(ReplyError, LoginError):
                await self._identify()
        if ptz is None:
            self.ptz = self.control = self._made_for = None
            return
        ptz.has_answered, self.ptz = bool(self.ptz and self.ptz.has_answered), ptz
        notes, record = self._check_head(ptz), self.record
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
        rarer = _RARER_IF_CONNECTED if self._connections == self.soap.connections else 1
        if self.serial and time.monotonic() >= self._identified_at + rarer * self.timing.identify:
            await self._identify()
        return status

    async def step(self) -> None:
        """One reading, and the move that is then due, if any."""
        status, ptz, control = await self.read(), self.ptz, self.control
        assert ptz is not None
        assert control is not None
        was_claimed, reached = control.claim.holds, None
        try:
            if isinstance(control, PresetControl):
                if due := control.observe(status, time.monotonic()):
                    await ptz.recall(due)
                    control.sent(time.monotonic())
            elif goal := control.observe(status, time.monotonic()):
                if control.is_steered and self._steering:
                    reached = await self._steering.steer(ptz, goal)
                else:
                    await ptz.move(goal)
                control.sent(time.monotonic(), None, reached)
        except CameraError as error:
            control.sent(time.monotonic(), error)
        if self.serial and control.claim.holds and not was_claimed:  # another camera would look like a move
            await self._identify()

    async def _identify(self) -> None:
        about = await self.soap.call(self.soap.device, "GetDeviceInformation", optional=not self.serial)
        serial = quotable(text(about, ".//SerialNumber"))
        self.model = quotable(
            " ".join(text(about, f".//{name}") for name in ("Manufacturer", "Model", "FirmwareVersion"))
        )
        if self.serial and _plain(serial) != _plain(self.serial):
            source = "its onvif_serial is" if self.record.serial else "it first answered with"
            raise WrongCameraError(
                f"another camera answers there: the serial number is {serial!r}, but {source} {self.serial!r}"
            )
        self.serial, self._identified_at, self._connections = serial, time.monotonic(), self.soap.connections

    def _check_head(self, ptz: Ptz) -> list[str]:
        for name, wanted in self.record.others.items():
            if (theirs := chosen_profile(ptz.profiles, wanted)) and theirs.head == ptz.profile.head:
                raise WrongCameraError(
                    f"the record {name!r} is for the same head; remove one, or correct its onvif_profile"
                )
        used = labelled(*ptz.profile[:2])
        note = f"its address has several heads and it has no onvif_profile, so that of {used} is used"
        return [note] if self.has_other_heads else []

    async def _preset_tokens(self, ptz: Ptz, notes: list[str]) -> dict[Preset, str]:
        wanted, known = whole_presets(fields_of(self.record.report)), await ptz.presets()
        tokens = {each: each.name if known is None else preset_token(each.name, known) for each in wanted}
        if lacking := listed([repr(each.name) for each in wanted if not tokens[each]], 12):
            if not any(tokens.values()):
                raise WrongCameraError(
                    f"it has none of its record's presets, {lacking}; `edgecov onvif probe` lists its own"
                )
            notes.append(f"it has no preset {lacking}, so only its others are used")
        return {each: token for each, token in tokens.items() if token}


def preset_token(name: str, known: Mapping[str, str]) -> str | None:
    """`name` is a token, or else a name, in any case if none has it exactly."""
    if name in known:
        return name
    return next(
        (token for form in (str, str.casefold) for token in known if form(known[token]) == form(name)), None
    )


def _plain(serial: str) -> str:
    """A spreadsheet may have dropped its zeros."""
    return serial.strip().casefold().lstrip("0")
