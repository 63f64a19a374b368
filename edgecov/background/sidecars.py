"""The small files that lie beside a picture: its world file, its system, and its overviews."""

import math
from pathlib import Path

from edgecov.errors import InputError
from edgecov.files import read_bytes

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MOST_BYTES = 65_536


def world_suffix(picture: Path) -> str:
    """.pgw for .png, and so on."""
    suffix = picture.suffix.lower()
    return f"{suffix[:2]}{suffix[-1]}w" if suffix else ".wld"


def read_world_file(picture: Path) -> list[float] | None:
    """Its six numbers: x per column, y per column, x per row, y per row, and the first pixel's centre."""
    path = _beside(picture, world_suffix(picture), f"{picture.suffix.lower()}w", ".wld")
    if path is None:
        return None
    try:
        numbers = [float(word.replace(",", ".")) for word in _text(path).split()]
    except ValueError:
        numbers = []
    if len(numbers) != 6 or not all(math.isfinite(each) and abs(each) < 1e12 for each in numbers):
        raise InputError(f"{path}: a world file is six numbers, one on each line")
    if abs(numbers[0] * numbers[3] - numbers[1] * numbers[2]) < 1e-24:
        raise InputError(f"{path}: its first four numbers give a pixel no size")
    return numbers


def read_system(picture: Path) -> str | None:
    path = _beside(picture, ".prj")
    return _text(path) if path else None


def check_companions(picture: Path) -> None:
    """GDAL opens overviews and masks in any format, and some formats name URLs."""
    for path in _siblings(picture):
        is_companion = path.name.lower().startswith(picture.name.lower())
        if is_companion and path.suffix.lower() in (".ovr", ".msk") and read_bytes(path, 4) not in TIFF_MARKS:
            raise InputError(f"{path} is not a TIFF file; remove it")


def _siblings(picture: Path) -> list[Path]:
    try:
        return [
            path for path in picture.parent.iterdir() if path.name.lower().startswith(picture.stem.lower())
        ]
    except OSError as error:
        raise InputError(f"cannot look beside {picture}: {error.strerror}") from None


def _beside(picture: Path, *suffixes: str) -> Path | None:
    found = {path.suffix.lower(): path for path in _siblings(picture) if path.stem == picture.stem}
    return next((found[suffix] for suffix in suffixes if suffix in found), None)


def _text(path: Path) -> str:
    """All that matters in these files is ASCII, whichever way an editor saved it."""
    content = read_bytes(path, _MOST_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return content.decode(errors="replace").replace("−", "-").strip("\x1a")
