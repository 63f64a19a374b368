"""Finding a camera's services, and the media profiles that lead to its heads."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from edgecov.bridge.onvif.errors import LoginError, ReplyError, WrongCameraError
from edgecov.bridge.onvif.reply import quotable, text
from edgecov.bridge.onvif.soap import OnvifService, SoapClient
from edgecov.errors import listed

PTZ = "http://www.onvif.org/ver20/ptz/wsdl"
_MEDIA = "http://www.onvif.org/ver10/media/wsdl"
_MEDIA2 = "http://www.onvif.org/ver20/media/wsdl"
_USUAL_PATHS = {  # beside the device service, since another folder may be another camera's
    _MEDIA: ("media_service", "Media", "media"),
    _MEDIA2: ("media2_service", "Media2", "media2"),
    PTZ: ("ptz_service", "PTZ", "ptz"),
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
        return min(profiles, key=lambda each: each.configuration is None, default=None)
    token = token_for(wanted, {each.token: each.name for each in profiles})
    return next((each for each in profiles if each.token == token), None)


def token_for(wanted: str, names: Mapping[str, str]) -> str | None:
    """Of a profile or preset: by its token, or else its name, or else either as people retype it."""
    for form in (str, plain):
        for spellings in (names.keys(), names.values()):
            for token, spelling in zip(names, spellings, strict=True):
                if spelling and form(spelling) == form(wanted):
                    return token
    return None


def plain(word: str) -> str:
    """In any case, and whether or not a spreadsheet has turned 007 into 7 or 7.0."""
    return word.strip().casefold().removesuffix(".0").lstrip("0")


def heads_of(profiles: Sequence[Profile]) -> list[tuple[str, ...]]:
    return list(dict.fromkeys(each.head for each in profiles if each.configuration is not None))


def labelled(token: str, name: str) -> str:
    return quotable(token if name in ("", token) else f"{token} ({name})")


async def find_ptz(
    soap: SoapClient, wanted: str | None
) -> tuple[OnvifService, Profile, list[Profile]] | None:
    """The service, the profile to use, and all of them. None for a camera that does not pan."""
    services, is_whole = await _named_services(soap)
    if PTZ not in services:
        return None
    by_token, profiles, fault = dict[str, Profile](), list[Profile](), None
    for media in (_MEDIA, _MEDIA2):
        if media not in services and not is_whole:
            with contextlib.suppress(ReplyError):
                services = await _get_services(soap) | services
        if media in services:
            try:
                for each in await _profiles(soap, services[media]):
                    if by_token.setdefault(each.token, each).configuration is None:
                        by_token[each.token] = each
            except ReplyError as error:
                fault = fault or error
        profiles = sorted(by_token.values(), key=lambda each: each.configuration is None)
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
    usual = map(soap.device.url.join, _USUAL_PATHS[service.namespace])
    errors: list[ReplyError] = []
    for url in dict.fromkeys((service.url, soap.device.url, *usual)):
        # A path that we guess may be a web page with a login of its own, which says nothing of ours.
        there, optional = service._replace(url=url), bool(errors and soap.scheme)
        try:
            with contextlib.suppress(*[LoginError] * optional):
                reply = await soap.call(there, operation, arguments, optional=optional)
                if reply.find(f"{operation}Response") is None:
                    raise ReplyError(f"its answer to {operation} is to some other question")
                return there, reply
        except ReplyError as error:
            errors.append(error)
    raise errors[0]


async def _profiles(soap: SoapClient, media: OnvifService) -> list[Profile]:
    arguments = "<Type>All</Type>" if media.namespace == _MEDIA2 else ""
    _, reply = await call_at_any_path(soap, media, "GetProfiles", arguments)
    return [
        Profile(
            each.get("token", ""),
            text(each, "Name"),
            next(iter(each.findall("PTZConfiguration") or each.findall("Configurations/PTZ")), None),
            text(each, "VideoSourceConfiguration/SourceToken")
            or text(each, "Configurations/VideoSource/SourceToken"),
        )
        for each in reply.iter("Profiles")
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
