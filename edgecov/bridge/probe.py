"""What cameras can do, found by asking them and by a small move there and back."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from edgecov.bridge.control import TEST_DEGREES, Control
from edgecov.bridge.head import NO_PTZ
from edgecov.bridge.move import STILL
from edgecov.bridge.onvif.errors import CameraError, HandshakeError, NoPtzProfileError, UntrustedError
from edgecov.bridge.onvif.ptz import Ptz, PtzStatus
from edgecov.bridge.onvif.services import heads_of, labelled
from edgecov.bridge.onvif.spaces import Span, Travel
from edgecov.bridge.onvif.tls import shown_fingerprint
from edgecov.bridge.preset_control import PresetControl
from edgecov.bridge.records import CameraRecord
from edgecov.bridge.session import Session, sessions
from edgecov.bridge.timing import BridgeTiming
from edgecov.camera.presets import Preset

_AT_ONCE = 100  # so that dead cameras share their wait, within a default limit on open files


@dataclass
class Examination:
    """`error` kept us from talking to it. `fault` is why the bridge would report it as fixed.

    A fact that is a list has a line for each item.
    """

    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: CameraError | None = None
    fault: str | None = None


async def examine_cameras(
    records: Sequence[CameraRecord], timing: BridgeTiming, *, move: bool
) -> list[Examination]:
    places = asyncio.Semaphore(_AT_ONCE)

    async def examine(session: Session) -> Examination:
        async with places:
            found = Examination()
            try:
                await _examine(session, found, move=move)
            except CameraError as error:
                found.error = error
            if isinstance(found.error, UntrustedError | HandshakeError):
                await _examine_tls(session, found)
            if not session.record.others:
                await session.soap.aclose()
            return found

    async with sessions(records, timing) as opened:
        return await asyncio.gather(*map(examine, opened))


async def _examine(session: Session, found: Examination, *, move: bool) -> None:
    await session.connect()
    facts, soap, ptz, control = found.facts, session.soap, session.ptz, session.control
    status = ptz and await (_at_rest(session) if move else session.read())
    facts |= {name: fact for name, fact in (("camera", session.model), ("serial", session.serial)) if fact}
    facts["login"] = soap.scheme or "it asks for none"
    is_right = abs((soap.clock.now - datetime.now(UTC)).total_seconds()) < 5
    facts["clock"] = (
        "right" if is_right else f"wrong ({soap.clock.now:%Y-%m-%d %H:%M:%S} UTC), but allowed for"
    )
    if not (ptz and status and control):
        found.fault = session.record.fault or NO_PTZ
        return
    facts |= {"profiles": _profiles(ptz), **_described(ptz.travel)}
    if session.unnamed_head:
        facts["warning"] = (
            "this address has several heads; choose one with --profile, and onvif_profile in its record"
        )
    try:
        presets = await ptz.presets() or {}
    except NoPtzProfileError as error:
        found.fault = session.record.fault or str(error)
        return
    facts["presets"] = ", ".join(labelled(*each) for each in presets.items()) or "none"
    if seen := status.position:
        values = seen._asdict().items()
        facts["position"] = ", ".join(f"{name} {value:.6g}" for name, value in values if value is not None)
    control.observe(status, time.monotonic())
    found.notes = session.notes
    if move and isinstance(control, Control) and not control.reason:
        facts["test move"] = await _test_move(session, control)
        facts |= {} if control.reason else {"moves by": control.way}
    found.fault = control.reason
    # A record of a site is driven as it says. A bare address may yet be given presets.
    if found.fault and presets and not session.record.fault and session.record.calibration.pan_zero is None:
        found.fault = await _test_presets(session, presets, found) if move else None
        if not found.fault:
            facts.setdefault("moves by", "GotoPreset at most, since it gives no position")
            facts["next"] = _calibrating(session.record)
    if found.fault and not session.record.fault and "NoPTZProfile" not in found.fault:
        first = "" if presets else "save presets in the camera's own viewer, and "
        facts["to try"] = first + _calibrating(session.record)


async def _examine_tls(session: Session, found: Examination) -> None:
    url = session.record.endpoint.url
    for weak in (False, True):
        if shown := await asyncio.to_thread(
            shown_fingerprint, url.host, url.port or 443, session.timing.timeout, weak
        ):
            found.facts["fingerprint"] = shown
            if weak and isinstance(found.error, HandshakeError):
                found.error = HandshakeError(
                    "it offers only weak TLS, such as RSA key exchange. Update its firmware, or else set "
                    "onvif_weak_tls in its record (--weak-tls for probe and calibrate)"
                )
            return


async def _at_rest(session: Session) -> PtzStatus:
    """One that was just plugged in may be sweeping."""
    status, deadline = await session.read(), time.monotonic() + session.timing.start_up
    while (last := status.position) and session.control and time.monotonic() < deadline:
        await asyncio.sleep(session.timing.moving_poll)
        status = await session.read()
        if session.control.mount.gap(last, status.position or last) <= STILL:
            break
    return status


async def _finish_move(session: Session) -> None:
    while session.control and session.control.is_moving:
        await session.step()
        await asyncio.sleep(session.timing.moving_poll)


async def _test_move(session: Session, control: Control) -> str:
    mount, start = control.mount, control.position
    assert start is not None
    stops = []
    for goal in (mount.nudged(start, TEST_DEGREES), start):
        control.order("pan", mount.azimuth(goal))
        await _finish_move(session)
        if control.reason or control.position is None:
            return "failed"
        stops.append(control.position.pan)
    return f"it went from pan {start.pan:.4g} to {stops[0]:.4g}, and back to {stops[1]:.4g}"


async def _test_presets(session: Session, presets: dict[str, str], found: Examination) -> str | None:
    """Why it cannot be driven by those either. Two are recalled, since it may be at the first."""
    assert session.control is not None
    tokens = {Preset(token, 180.0 * number): token for number, token in enumerate(list(presets)[:2])}
    session.control = control = PresetControl(tokens, session.control.mount, session.timing, 1e3)
    for preset in tokens:
        control.order("pan", preset.azimuth)
        await _finish_move(session)
        if control.reason:
            return control.reason
    if control.shows_position:
        proof = "its position shows it"
    elif control.shows_moving:
        proof = "it says that it moves"
    else:
        proof = "nothing shows that it moved, so watch its picture"
    found.facts["moves by"] = f"GotoPreset; {proof}"
    found.facts["left at"] = labelled(preset.name, presets[preset.name])
    return None


def _calibrating(record: CameraRecord) -> str:
    return f"run `edgecov onvif calibrate --presets{record.profile_option}`"


def _profiles(ptz: Ptz) -> str:
    heads = heads_of(ptz.profiles)
    return "\n".join(
        f"{labelled(*each[:2])}: {f'head {heads.index(each.head) + 1}' if each.head in heads else 'no PTZ'}"
        + " (used)" * (each is ptz.profile)
        for each in ptz.profiles
    )


def _described(travel: Travel) -> dict[str, str]:
    def span(ends: Span | None, unit: str = "") -> str:
        return f"{ends.low:g} to {ends.high:g}{unit}" if ends and ends.width else "none"

    unit = " degrees" if travel.space.in_degrees else ""
    return {
        "pan": span(travel.pan, unit),
        "tilt": span(travel.tilt, unit),
        "zoom": span(travel.zoom and travel.zooms),
    }
