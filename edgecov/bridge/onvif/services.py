"""Finding a camera's services, and the media profiles that lead to its heads."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from edgecov.bridge.onvif.errors import ReplyError, WrongCameraError
from edgecov.bridge.onvif.reply import quotable, text
from edgecov.bridge.onvif.soap import OnvifService, SoapClient
from edgecov.errors import listed

PTZ = "http://www.onvif.org/ver20/ptz/wsdl"
_MEDIA = "http://www.onvif.org/ver10/media/wsdl"
_MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
_USUAL_PATHS = {
    _MEDIA: ("/onvif/media_service", "/onvif/Media", "/onvif/media"),
    _MEDIA2: ("/onvif/media2_service", "/onvif/Media2", "/onvif/media2"),
    PTZ: ("/onvif/ptz_service", "/onvif/PTZ", "/onvif/ptz"),
}


class Profile(NamedTuple):
    """`configuration` is that of its PTZ, if it has one."""

    token: str
    name: str
    configuration: Element | None
    source: str

    @property
    def head(self) -> tuple[str, ...]:
        """The same for all the streams of one head. A recorder may give all its cameras one node."""
        if self.configuration is None:
            return (self.token,)
        return text(self.configuration, "NodeToken") or self.configuration.get("token", ""), self.source


def chosen_profile(profiles: Sequence[Profile], wanted: str | None) -> Profile | None:
    """By token or name; with none wanted, the first that pans."""
    if wanted is None:
        return next(
            (each for each in profiles if each.configuration is not None), profiles[0] if profiles else None
        )
    return next((each for field in (0, 1) for each in profiles if each[field] == wanted), None)


def labelled(token: str, name: str) -> str:
    return quotable(token if name in ("", token) else f"{token} ({name})")


async def find_ptz(
    soap: SoapClient, wanted: str | None
) -> tuple[OnvifService, Profile, list[Profile]] | None:
    """The service, the profile to use, and all of them. None for a camera that does not pan."""
    services, is_whole = await _named_services(soap)
    if PTZ not in services:
        return None
    profiles, fault = list[Profile](), None
    for media in (_MEDIA, _MEDIA2):
        if media not in services and not is_whole:
            with contextlib.suppress(ReplyError):
                services = await _get_services(soap) | services
        if media in services:
            try:
                profiles += await _profiles(
                    soap, services[media], {each.token for each in profiles if each.configuration is not None}
                )
            except ReplyError as error:
                fault = fault or error
        profiles.sort(key=lambda each: each.configuration is None)
        if (profile := chosen_profile(profiles, wanted)) and profile.configuration is not None:
            break
    if fault and not profiles:
        raise fault
    if profiles and not profile:
        known = listed([labelled(*each[:2]) for each in profiles], 20)
        raise WrongCameraError(f"it has no profile {quotable(wanted or '')!r}; onvif_profile may be {known}")
    return profile and (services[PTZ], profile, profiles)


async def call_at_any_path(
    soap: SoapClient, service: OnvifService, operation: str, arguments: str = ""
) -> tuple[OnvifService, Element]:
    """Some cameras name a path that they do not serve. It gives the service at the one that answered."""
    try:
        return service, await soap.call(service, operation, arguments)
    except ReplyError:
        for url in (soap.device.url, *map(soap.endpoint.service, _USUAL_PATHS[service.namespace])):
            if url != service.url:
                with contextlib.suppress(ReplyError):
                    return (other := service._replace(url=url)), await soap.call(other, operation, arguments)
        raise


async def _profiles(soap: SoapClient, media: OnvifService, known: set[str]) -> list[Profile]:
    _, reply = await call_at_any_path(
        soap, media, "GetProfiles", "<Type>All</Type>" * (media.namespace == _MEDIA2)
    )
    return [
        Profile(
            each.get("token", ""),
            text(each, "Name"),
            next(
                (
                    found
                    for path in ("PTZConfiguration", "Configurations/PTZ")
                    for found in each.iterfind(path)
                ),
                None,
            ),
            text(each, "VideoSourceConfiguration/SourceToken")
            or text(each, "Configurations/VideoSource/SourceToken"),
        )
        for each in reply.iter("Profiles")
        if each.get("token", "") not in known
    ]


async def _named_services(soap: SoapClient) -> tuple[dict[str, OnvifService], bool]:
    """And whether that is all. Old cameras know only GetCapabilities, which does not name the newer media."""
    named = {}
    with contextlib.suppress(ReplyError):
        reply = await soap.call(soap.device, "GetCapabilities", "<Category>All</Category>")
        named = _at(soap, {_MEDIA: text(reply, ".//Media/XAddr"), PTZ: text(reply, ".//PTZ/XAddr")})
    if len(named) == 2:
        return named, False
    try:
        return named | await _get_services(soap), True
    except ReplyError:
        if not named:
            raise
    return named, True


async def _get_services(soap: SoapClient) -> dict[str, OnvifService]:
    reply = await soap.call(soap.device, "GetServices", "<IncludeCapability>false</IncludeCapability>")
    return _at(soap, {text(each, "Namespace"): text(each, "XAddr") for each in reply.iter("Service")})


def _at(soap: SoapClient, addresses: Mapping[str, str]) -> dict[str, OnvifService]:
    return {name: OnvifService(name, soap.endpoint.service(url)) for name, url in addresses.items() if url}
