"""Lines of x, y and height, laid on their grid. GDAL's driver refuses most orders, gaps and headers."""

import io
import re
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO

import numpy as np
from numpy.typing import NDArray
from rasterio import Affine

from edgecov.errors import InputError
from edgecov.site.frame import Floats
from edgecov.site.reading.headers import Headers, split_words, unit_in
from edgecov.site.reading.records import quoted
from edgecov.site.terrain.grid import MAX_CELLS

_HEAD_LINES = 100
_NUMBERS = re.compile(r'\s*("?[-+]?\d[-+\d.eE]*"?[\s,;|]+){2}')
_AXES = (("x", "lon", "e"), ("y", "lat", "n"))  # the fields, and the letter, that head each
_HEIGHT = re.compile(r"[zh]\b|elev|height|alt|hoe?he")
_OFF_GRID = 0.1  # of a cell: what rounding may have moved a point by
_NO_GRID = "has points on no regular grid; give the elevation model (DTM) made from them"


@dataclass(frozen=True, slots=True)
class Points:
    heights: NDArray[np.float32]  # rows from the north, with NaN in the gaps
    transform: Affine
    unit: str | None  # as the header names it


def read(file: IO[bytes], encoding: str) -> Points | None:
    """None for text of another kind."""
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        head = list(islice(text, _HEAD_LINES))
        first = next((number for number, line in enumerate(head) if _NUMBERS.match(line)), None)
        if first is None:
            return None
        separator = _separator(head[first])
        header = next((line for line in reversed(head[:first]) if line.strip()), "")
        header = re.sub(r" +(?=[(\[])", "", header.strip("#/ \n"))  # a unit is no column
        columns, unit = _columns([cell.strip('" ') for cell in header.split(separator)])
        lines = (line for line in chain(head[first:], text) if line.strip(" \t\n\x1a,;|"))
        if separator != ",":
            lines = (line.replace(",", ".") for line in lines)
        try:
            x, y, z = np.loadtxt(lines, delimiter=separator, usecols=columns, quotechar='"', ndmin=2).T
        except ValueError as error:
            why = quoted(str(error).partition(" to float")[0])
            raise InputError(f"is cut off, or has a line that is not x, y and height: {why}") from None
    (column, west, across), (row, north, down) = _places(x), _places(-y)
    if (row.max() + 1) * (column.max() + 1) > min(MAX_CELLS, 100 * len(z)):
        raise InputError(_NO_GRID)
    heights = np.full((row.max() + 1, column.max() + 1), np.nan, np.float32)
    heights[row, column] = z.clip(-1e30, 1e30)
    known = ~np.isnan(heights)
    if 2 * (known[1:, 1:] & known[:-1, 1:] & known[1:, :-1]).sum() < known[1:, 1:].sum():
        raise InputError(_NO_GRID)  # scattered points, rounded
    return Points(heights, Affine(across, 0, west - across / 2, 0, -down, down / 2 - north), unit)


def _separator(line: str) -> str | None:
    """None is any run of spaces. Beside another separator, a comma is the decimal mark."""
    if mark := re.search("[;|]", line):
        return mark[0]
    return None if re.search(r'[\d"]\s+[-+\d"]', line) else ","


def _columns(header: list[str]) -> tuple[list[int], str | None]:
    """Those of x, y and height, and the unit of the last."""
    fields, words = Headers().match(header), list(map(split_words, header))
    found = []
    for *names, letter in _AXES:
        named = [header.index(fields[name][0].header) for name in names if name in fields]
        found += (named or [place for place, word in enumerate(words) if word == letter])[:1]
    rest = [place for place in range(len(header)) if place not in found]
    if len(found) < 2 or not rest:
        return [0, 1, 2], unit_in(header[2]) if header[2:] else None
    height = min(rest, key=lambda place: (not _HEIGHT.match(words[place]), place < max(found)))
    return [*found, height], unit_in(header[height])


def _places(values: Floats) -> tuple[NDArray[np.int64], float, float]:
    """Each one's number of cells from the least, the least, and the size of a cell."""
    lines, index = np.unique(values, return_inverse=True)
    gaps = np.diff(lines)
    if not (len(gaps) and np.isfinite(gaps).all()) or lines[-1] - lines[0] > MAX_CELLS * gaps.min():
        raise InputError(_NO_GRID)
    places = np.append(0, np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).cumsum())
    cell = (lines[-1] - lines[0]) / places[-1]
    if abs(lines[0] + places * cell - lines).max() > _OFF_GRID * cell:
        raise InputError(_NO_GRID)
    return places.astype(np.int64)[index], float(lines[0]), float(cell)
