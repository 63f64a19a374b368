"""Reading a user's file, with an error that is fit to show."""

import codecs
from pathlib import Path

from edgecov.errors import InputError


def read_bytes(path: Path, most: int = -1, *, what: str = "", kind: type[InputError] = InputError) -> bytes:
    """`what` names it in the error, as in "the background"."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise kind(f"cannot read {f'{what} {path}'.lstrip()}: {error.strerror}") from None


def as_text(content: bytes) -> str:
    """From UTF-8, or from UTF-16 as PowerShell saves it, with any line ends. Raises UnicodeDecodeError."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
