"""Which format a path asks for, and writing it so that a failure leaves the old file whole."""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from edgecov.errors import EdgecovError, InputError, blaming
from edgecov.export import geojson, geopackage, kml, table
from edgecov.export.result import Result
from edgecov.site.model import Site
from edgecov.site.reading.formats import split_layer


def _json(result: Result) -> bytes:
    return (json.dumps(result.summary(), indent=1) + "\n").encode()


def _picture(result: Result, image_format: str) -> bytes:
    from edgecov.export import picture

    return picture.render(result, image_format)


_RENDERERS: dict[str, Callable[[Result], bytes]] = {
    ".json": _json,
    ".csv": table.render,
    ".geojson": geojson.render,
    ".kml": kml.render,
    ".gpkg": geopackage.render,
    ".png": lambda result: _picture(result, "png"),
    ".svg": lambda result: _picture(result, "svg"),
}


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raises InputError if `path` has no known extension, cannot be written, or is one of `inputs`."""
    if path.suffix.lower() not in _RENDERERS:
        raise InputError(f"{path}: the extension names no output format; use {', '.join(_RENDERERS)}")
    if path.suffix.lower() == ".gpkg":
        with blaming(str(path)):
            geopackage.library()
    inputs = [Path(split_layer(str(source))[0]) for source in inputs]
    try:
        target = Path(os.path.realpath(path))
        if target.exists():
            if any(source.exists() and target.samefile(source) for source in inputs):
                raise InputError(f"{path}: is also an input, and would be overwritten; choose another name")
            if not target.is_file() or not os.access(target, os.W_OK):
                raise InputError(f"{path}: cannot be written: it is read-only, or not a plain file")
        draft = _draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def output_warnings(site: Site, paths: Iterable[Path]) -> list[str]:
    if site.frame.is_local and any(path.suffix.lower() == ".kml" for path in paths):
        return [
            "KML holds only degrees, so this local site is drawn with its origin at 0°N 0°E, and not where "
            "it is; if its coordinates are those of a grid, name that with --crs"
        ]
    return []


def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write in the format of the extension: .json, .csv, .geojson, .kml, .gpkg, .png or .svg."""
    path = Path(path)
    check_output(path)
    content = _RENDERERS[path.suffix.lower()](result)
    target = path.resolve()
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise EdgecovError(f"{path}: could not be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".edgecov-{secrets.token_hex(6)}.tmp")
