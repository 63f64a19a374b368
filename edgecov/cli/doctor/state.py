"""Checks that a gateway could read its state and save it."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

from edgecov.cli.doctor.finding import Finding, bad_input
from edgecov.config import Settings
from edgecov.errors import InputError
from edgecov.files import FIX
from edgecov.gateway.common.records import EditsRecord, Records
from edgecov.gateway.runtime.store import Store

_LOW_SPACE = 50_000_000
_ATTEMPTS = 3  # a copy taken while a gateway saves may be torn


def check_state(settings: Settings) -> Finding:
    folder = settings.state
    if folder is None:
        detail = "no folder is set, so a restart loses the edits and pins"
        return Finding("state", "warning", detail, "set `state`, or give --state DIR")
    try:
        path = (store := Store(folder, settings.site, lambda _: None)).path
        free = _try_writing(folder)
        if path.exists() and not os.access(path, os.R_OK | os.W_OK):
            raise PermissionError(0, f"{path.name} is not open to this user")
        records = _load_copy(path, settings.site)
    except InputError as error:
        return bad_input("state", error, "set `state` to a folder that is empty, or holds this version's")
    except OSError as error:
        fix = f"give the folder to the gateway's user (sudo chown -R edgecov: {folder}), on a disk with room"
        return Finding("state", "failed", f"cannot save in {folder}: {error.strerror}", fix)
    if records is None:
        fix = "restore a backup to keep the edits; otherwise the gateway sets it aside and calls the roll"
        return Finding("state", "warning", f"{path} is corrupt", fix)
    if left_behind := store.left_behind():
        detail, _, fix = left_behind.partition(FIX)
        return Finding("state", "warning", detail, fix)
    edits = records.edits or EditsRecord()
    hours = any(each.when for each in edits.edits.features)
    detail = f"{folder} is writable, with {free / 1e9:.1f} GB free; nodes saved: {len(records.nodes)}"
    found = Finding("state", "ok", detail, saw_hours=hours, saw_saves=bool(edits.saved_at))
    if free < _LOW_SPACE:
        detail = f"{folder} has only {free / 1e6:.0f} MB free"
        return found._replace(result="warning", detail=detail, fix="free some space")
    return found


def _try_writing(folder: Path) -> int:
    """Gives the bytes free. A missing folder is left for the gateway to make, under its own user."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
        file.write(bytes(4096))
        os.fsync(file.fileno())
    return shutil.disk_usage(nearest).free


def _load_copy(path: Path, site: str) -> Records | None:
    """None if the store is corrupt. It reads a copy, because loading locks the file and may move it."""
    for _ in range(_ATTEMPTS):
        with tempfile.TemporaryDirectory() as scratch:
            for file in (path, path.with_name(f"{path.name}-journal")):
                with contextlib.suppress(FileNotFoundError):
                    shutil.copy(file, scratch)
            complaints: list[str] = []
            try:
                records = Store(Path(scratch), site, complaints.append).load()
            except InputError as error:
                raise InputError(str(error).replace(scratch, str(path.parent))) from None
            if not complaints:
                return records
    return None
