"""Checks every ONVIF camera of the maps, as the bridge would meet it. None is moved."""

import asyncio
import time

from edgecov.bridge.onvif.errors import (
    HandshakeError,
    LoginError,
    ReplyError,
    UntrustedError,
    WrongCameraError,
)
from edgecov.bridge.onvif.tls import shown_expiries
from edgecov.bridge.probe import Examination, examine_cameras
from edgecov.bridge.records import CameraRecord, build_records, read_cameras
from edgecov.bridge.timing import BridgeTiming
from edgecov.cli.doctor.finding import Finding, bad_input
from edgecov.config import Settings
from edgecov.errors import InputError
from edgecov.transport.certificates import expiry_warnings

_FIX_RECORD = "correct its record; docs/onvif.md lists the fields"


def check_cameras(settings: Settings, timeout: float) -> list[Finding]:
    try:
        records, unusable = build_records(read_cameras(settings), settings)
    except InputError as error:
        return [bad_input("cameras", error, "correct that; docs/onvif.md describes the cameras' logins")]
    left_out = [Finding("camera", "warning", f"{name}: {why}", _FIX_RECORD) for name, why in unusable.items()]
    found = asyncio.run(examine_cameras(records, BridgeTiming(timeout=timeout), move=False))
    answering = [record for record, each in zip(records, found, strict=True) if not each.error]
    expiring = [finding for record in answering for finding in _check_certificate(record, timeout)]
    return [*left_out, *map(_finding, records, found), *expiring]


def _check_certificate(record: CameraRecord, timeout: float) -> list[Finding]:
    url, context = record.endpoint.url, record.endpoint.tls
    expiries = shown_expiries(url.host, url.port or 443, timeout, context, record.id) if context else []
    fix = "renew it in the camera's own settings, or trust it by its onvif_fingerprint"
    return [Finding("certificate", "warning", line, fix) for line in expiry_warnings(expiries, time.time())]


def _finding(record: CameraRecord, found: Examination) -> Finding:
    name, probe = record.id, f"run `edgecov onvif probe {record.endpoint.shown}{record.profile_option}`"
    if found.error:
        fix = "check its power, its address, and that ONVIF is turned on"
        if isinstance(found.error, LoginError):
            fix = "correct its login before you try again: a few more refusals may lock the account"
        elif isinstance(found.error, WrongCameraError | HandshakeError | ReplyError):
            fix = f"check its address and its record; {probe}"
        elif isinstance(found.error, UntrustedError):
            shown = found.facts.get("fingerprint", "not known")
            fix = f"set onvif_ca_file, or its onvif_fingerprint; the one that it shows is {shown}"
        return Finding("camera", "failed", f"{name} at {record.endpoint.shown}: {found.error}", fix)
    if record.report.fixed:
        return Finding("camera", "ok", f"{name} answers, and is fixed as its record says")
    if found.fault:
        fix = _FIX_RECORD if record.fault else probe
        return Finding("camera", "warning", f"{name} will be fixed: {found.fault}", fix)
    if found.notes:
        return Finding("camera", "warning", f"{name}: {'; '.join(found.notes)}", _FIX_RECORD)
    state = "has its presets" if record.report.presets else f"is at {found.facts['position']}"
    return Finding("camera", "ok", f"{name} {state}; login: {found.facts['login']}")
