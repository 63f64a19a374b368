"""Reading a user's file, with an error that is fit to show."""

import codecs
import os
import shlex
from pathlib import Path

from edgecov.errors import InputError

FIX = "; to fix that, "  # in an error, this comes before the command that helps
_SERVICE_GROUP = "edgecov"


def read_bytes(path: Path, most: int = -1, *, what: str = "", kind: type[InputError] = InputError) -> bytes:
    """`what` names it in the error, as in "the background"."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise kind(f"cannot read {f'{what} {path}'.lstrip()}: {why_unreadable(path, error)}") from None


def why_unreadable(path: Path, error: OSError) -> str:
    """The system's reason. Where that is a lack of permission, the fix too."""
    if not isinstance(error, PermissionError) or os.name != "posix":
        return str(error.strerror)
    import grp

    names = {group.gr_gid: group.gr_name for group in grp.getgrall()}
    own = [names.get(number, str(number)) for number in (os.getegid(), *os.getgroups())]
    group, path = _SERVICE_GROUP if _SERVICE_GROUP in own else own[0], Path(os.path.realpath(path))
    file = shlex.quote(str(path))
    if closed := next((each for each in reversed(path.parents) if not os.access(each, os.X_OK)), None):
        copy = f"sudo install -m 640 -g {group} {file} {'/etc/edgecov/' if group == _SERVICE_GROUP else './'}"
        return f"{error.strerror}, as this user may not enter {closed}{FIX}use a copy made by: {copy}"
    return f"{error.strerror}{FIX}run: sudo chgrp {group} {file} && sudo chmod g+r {file}"


def as_text(content: bytes) -> str:
    """From UTF-8, or from UTF-16 as PowerShell saves it, with any line ends. Raises UnicodeDecodeError."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
