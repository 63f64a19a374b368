"""Which layers of a file with several belong to the site, and as what."""

import shlex
from collections.abc import Sequence

from edgecov.errors import InputError
from edgecov.site.reading.formats import table
from edgecov.site.reading.headers import Headers, split_words
from edgecov.site.reading.records import CANDIDATE, Layer, Warnings, quoted, role_named

_LEFT_OUT = "layers are left out; to read one, name it as a site file, or with --regions or --obstacles"


def named(layers: Sequence[Layer], title: str) -> list[Layer]:
    found = [layer for layer in layers if (layer.title or "").casefold() == title.casefold()]
    if not found:
        titles = ", ".join(quoted(layer.title) for layer in layers if layer.title) or "none"
        raise InputError(f"has no layer {quoted(title)}; its layers are {titles}")
    return [_with_role(layer) for layer in found]


def chosen(
    layers: Sequence[Layer], path: str, role: str | None, headers: Headers, warnings: Warnings
) -> list[Layer]:
    """`role` is the one that the file was given for. A layer's name may say what it holds."""
    if any(layer.title is None for layer in layers):
        return list(layers)
    filled = [_with_role(layer) for layer in layers if layer.records]
    if len(filled) < 2:
        return filled or list(layers[:1])
    unknown = [layer for layer in filled if _role(layer) is None]
    if role == CANDIDATE:
        for layer in unknown:
            warnings.add("several layers were read as candidates; for one alone, give", _spec(path, layer))
        return filled
    kept = [layer for layer in filled if _role(layer) and role in (None, _role(layer))]
    if not any(_role(layer) == (role or "camera") for layer in kept):
        guessed = [layer for layer in unknown if _has_outlines(layer) == bool(role)]
        guessed = [layer for layer in guessed if _has_places(layer, headers)] or guessed
        for layer in guessed if guessed[1:] else ():
            warnings.add(
                f"several layers were read as {role or 'camera'}s; for one alone, give", _spec(path, layer)
            )
        kept += guessed
    kept += [layer for layer in unknown if all(record.values.get("role") for record in layer.records)]
    is_kept = set(map(id, kept))
    for layer in unknown if kept else filled:
        if id(layer) not in is_kept:
            warnings.add(_LEFT_OUT, _spec(path, layer))
    return [layer for layer in filled if id(layer) in is_kept]


def _spec(path: str, layer: Layer) -> str:
    return shlex.quote(f"{path}:{layer.title}")


def _role(layer: Layer) -> str | None:
    """By the last word that names one, as in "cctv_cameras" and "camera_views"."""
    role = next(filter(None, map(role_named, reversed(split_words(layer.title or "").split()))), None)
    return role if role is None or (role == "camera") != _has_outlines(layer) else None


def _with_role(layer: Layer) -> Layer:
    role = _role(layer)
    for record in layer.records if role else ():
        record.group = role or ""
    return layer


def _has_places(layer: Layer, headers: Headers) -> bool:
    """A table of look-up values has none."""
    return any(record.shapes for record in layer.records) or bool(
        table.header_score(list(layer.records[0].values), headers)
    )


def _has_outlines(layer: Layer) -> bool:
    return any(record.outlines for record in layer.records)
