"""One simulated camera, with no I/O: a SOAP request goes in, and its reply comes out."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from firmware_sim.onvif import documents
from firmware_sim.onvif.access import Access
from firmware_sim.onvif.documents import NAMESPACES, PROFILE, SoapFaultError, Stream
from firmware_sim.onvif.head import Head
from firmware_sim.onvif.motors import Motors
from firmware_sim.onvif.quirks import Quirk

_PATHS = {"tds": "/onvif/device_service", "trt": "/onvif/media", "tr2": "/onvif/media2", "tptz": "/onvif/ptz"}
_NEED_NO_LOGIN = ("GetSystemDateAndTime", "GetCapabilities", "GetServices")


class HttpReply(NamedTuple):
    status: int
    content: bytes
    challenge: str | None = None


class OnvifCamera:
    """`fields` are the rest of its record in a site file. `named_origin` replaces its own in replies.

    `channels` are the cameras that it answers for, by profile: only itself, unless it plays a recorder.
    """

    def __init__(
        self, camera_id: str, quirks: Iterable[Quirk] = (), pan_zero: float = 0.0, **fields: Any
    ) -> None:
        self.id = camera_id
        self.quirks = set(quirks)
        self.fields = fields
        self.motors = Motors(self.quirks, pan_zero)
        self.head = Head(self.quirks, self.motors)
        self.access = Access(self.quirks)
        self.serial = "000000000001" if Quirk.SHARED_SERIAL in self.quirks else camera_id
        self.profile = f"{camera_id}-{PROFILE}" if Quirk.BEHIND_RECORDER in self.quirks else PROFILE
        self.channels = {self.profile: self}
        self.has_started = False  # since its power came on
        self.delay = 1.0 if Quirk.SLOW in self.quirks else 0.0
        self.named_origin = "http://camera.invalid:8899" if Quirk.WRONG_ADDRESS in self.quirks else None

    @property
    def moves(self) -> list[str]:
        """Of those ordered: the space of an absolute one, or else its operation."""
        return self.head.moves

    @moves.setter
    def moves(self, moves: list[str]) -> None:
        self.head.moves = moves

    @property
    def calibration(self) -> dict[str, float]:
        """The true one, in degrees if it has that space."""
        return self.head.calibration

    def answer(self, origin: str, path: str, authorization: str, content: bytes) -> HttpReply:
        if Quirk.SWEEPS in self.quirks and not self.has_started:
            self.motors.sweep()
        self.has_started = True
        try:
            request = ElementTree.fromstring(content)
            [call] = request.iterfind("s:Body/*", NAMESPACES)
        except (ParseError, ValueError):
            return HttpReply(400, documents.envelope(documents.fault("WellFormed", "This is not SOAP")))
        if path not in _PATHS.values() and Quirk.WRONG_PATHS in self.quirks:
            return HttpReply(404, b"")
        namespace, _, operation = call.tag.removeprefix("{").rpartition("}")
        token = request.find("s:Header/{*}Security/{*}UsernameToken", NAMESPACES)
        if operation not in _NEED_NO_LOGIN and not self.access.admits(path, authorization, token):
            if Quirk.REFUSES_WITH_500 in self.quirks:
                return HttpReply(500, b"")
            refusal = documents.envelope(documents.fault("NotAuthorized", "Sender not authorized"))
            return HttpReply(401 if self.access.challenge else 400, refusal, self.access.challenge)
        addresses = self._addresses(self.named_origin or origin)
        prefix = next(
            (each for each in addresses if (NAMESPACES[each], _PATHS[each]) == (namespace, path)), ""
        )
        try:
            body = documents.tag(
                f"{prefix}:{operation}Response", self._perform(prefix, operation, call, addresses)
            )
        except SoapFaultError as fault:
            return HttpReply(400, documents.envelope(documents.fault(*fault.args)))
        body = body.replace("&amp;", "&") if Quirk.RAW_AMPERSAND in self.quirks else body
        return HttpReply(200, documents.envelope(body, ["tptz"] if Quirk.SLOPPY_XML in self.quirks else []))

    def _addresses(self, origin: str) -> dict[str, str]:
        lacking = (
            Quirk.EMPTY_MEDIA not in self.quirks and ("trt" if Quirk.MEDIA2_ONLY in self.quirks else "tr2"),
            Quirk.NO_PTZ in self.quirks and "tptz",
        )
        wrong = "s" * (Quirk.WRONG_PATHS in self.quirks)
        return {prefix: origin + path + wrong for prefix, path in _PATHS.items() if prefix not in lacking}

    def _streams(self) -> list[Stream]:
        """The first has no PTZ, as the profile of a second stream may not."""
        streams = [Stream("preview", "small & quick")]
        for profile, camera in self.channels.items():
            pans = {Quirk.NO_PTZ, Quirk.NO_PTZ_PROFILE}.isdisjoint(camera.quirks)
            stream = Stream(profile, profile, _head_token(profile) if pans else None, camera.head.limits)
            streams += (
                [stream._replace(name=camera.id), stream._replace(token=f"{profile}2", name="")]
                if profile != PROFILE
                else [stream]
            )
        return streams

    def _perform(self, prefix: str, operation: str, call: Element, addresses: Mapping[str, str]) -> str:
        heads = {_head_token(profile): camera.head for profile, camera in self.channels.items()}
        match prefix, operation:
            case "tds", "GetSystemDateAndTime":
                return documents.date_and_time(self.access.shown_time)
            case "tds", "GetDeviceInformation":
                return documents.device_information(self.serial)
            case "tds", "GetCapabilities" if "trt" in addresses:
                return documents.capabilities(addresses)
            case "tds", "GetServices":
                return documents.services(addresses)
            case "trt" | "tr2", "GetProfiles":
                is_empty = prefix == "trt" and Quirk.EMPTY_MEDIA in self.quirks
                return documents.profiles(prefix, [] if is_empty else self._streams())
            case "tptz", "GetNodes":
                return "".join(
                    documents.node(name, head.offer, len(head.presets)) for name, head in heads.items()
                )
            case "tptz", "GetConfigurationOptions" if Quirk.SLOPPY_XML not in self.quirks:
                return documents.configuration_options(
                    heads.get(call.findtext("{*}ConfigurationToken", ""), self.head).offer
                )
            case "tptz", _ if (token := call.findtext("{*}ProfileToken")) is not None:
                if head := next((each.head for each in self._streams() if each.token == token), None):
                    return heads[head].perform(operation, call, self.access.shown_time)
                raise SoapFaultError("NoPTZProfile", "That profile has no PTZ configuration")
        raise SoapFaultError("ActionNotSupported", "Not implemented")


def _head_token(profile: str) -> str:
    return profile.removesuffix(PROFILE) + "head"
