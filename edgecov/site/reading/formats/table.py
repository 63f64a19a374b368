"""Rows of cells, from a text file or a sheet: finds the header, and makes a record of each row below."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice, zip_longest

from edgecov.camera.description import OPTIONAL_FIELDS, TERRAIN_FIELDS
from edgecov.errors import InputError
from edgecov.site.limits import MAX_CAMERAS
from edgecov.site.reading import limits, tags
from edgecov.site.reading.headers import UNITS, Headers
from edgecov.site.reading.records import Layer, Record, quoted

Row = tuple[int, Sequence[object]]
"""A row's number as its program shows it, and its cells."""

TITLE_ROWS = 100
FORMULA = re.compile(r"'*\s*[-=+@＝＋－＠]")
"""The start of text that a spreadsheet would evaluate, and of such text behind apostrophes."""

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|average:?|gesamt:?", re.I)
_MAY_REPEAT = {"name", "ref", "onvif", *(OPTIONAL_FIELDS.keys() - TERRAIN_FIELDS)}
_PAIRS = ({"lat", "lon"}, {"x", "y"})
_POSITIONS = (*_PAIRS, {"geometry"}, {"latlon"}, {"lonlat"})


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def filled(rows: Iterable[Row]) -> Iterable[Row]:
    return (row for row in rows if any(map(_text, row[1])))


def header_score(cells: Sequence[object], headers: Headers) -> int:
    """How many fields the row names; 0 if they give no position."""
    fields = headers.match(map(_text, cells[: limits.MAX_COLUMNS])).keys()
    return len(fields) if any(position <= fields for position in _POSITIONS) else 0


def no_header(rows: Sequence[Row], headers: Headers) -> InputError:
    def likeness(row: Row) -> tuple[int, int]:
        cells = [_text(cell) for cell in row[1][: limits.MAX_COLUMNS]]
        return len(headers.match(cells)), sum(not re.search(r"^$|\d", cell) for cell in cells)

    _, cells = max(rows, key=likeness, default=(0, ()))
    seen = ", ".join(quoted(text) for text in map(_text, cells[:20]) if text) or "an empty table"
    return InputError(
        f"no latitude and longitude, x and y, or WKT column among {seen}; "
        "name the columns with --column lat=NAME --column lon=NAME, or add a header row if there is none"
    )


def read(rows: Iterable[Row], name: str, headers: Headers, sheet: str = "") -> Layer | None:
    """None where there is no header. A `sheet`'s cells cannot slip sideways, as those of text can."""
    rows = iter(filled(rows))
    top = _with_tiers_joined(list(islice(rows, TITLE_ROWS)), headers)
    scores = [header_score(cells, headers) for _, cells in top]
    if not any(scores):
        return None
    (_, cells), *below = top[scores.index(max(scores)) :]
    limits.check(len(cells), limits.MAX_COLUMNS, "columns")
    header = titles = [_text(cell) for cell in cells]
    if below and all(_text(cell).strip("()[]").lower() in {*UNITS, "", "-"} for cell in below[0][1]):
        units = chain(map(_text, below.pop(0)[1]), [""] * len(header))
        titles = [f"{title} {unit}".strip() for title, unit in zip(header, units, strict=False)]
    places = _places(titles, headers)
    limit = limits.MAX_RECORDS if "geometry" in headers.match(titles) else MAX_CAMERAS
    records = []
    for number, cells in chain(below, rows):
        first, fault = _text(cells[0]).lstrip("\ufeff"), None
        if first.startswith("#") and not any(map(_text, cells[1:])):
            continue
        if first == header[0] and [_text(cell) for cell in cells[1:]] == header[1:]:  # tables pasted together
            continue
        values = {title: _unguarded(cells[place]) for title, place in places.items() if place < len(cells)}
        if _TOTAL.fullmatch(first):
            fault = "a row of totals, not a camera"
        elif not sheet and any(map(_text, cells[len(header) :])):
            fault = "more cells than the header has; quote any that holds the separator"
        records.append(Record(f"{name} row {number}", values, group=sheet, fault=fault))
        limits.check(len(records), limit, "rows")
    return Layer(name, records)


def _with_tiers_joined(top: list[Row], headers: Headers) -> list[Row]:
    """Makes one row of a header in two, where a merged cell spans the latitude and the longitude."""
    for index, (number, cells) in enumerate(top):
        lower = [_text(cell) for cell in cells[: limits.MAX_COLUMNS]]
        fields = headers.match(lower)
        pair = next((pair for pair in _PAIRS if pair <= fields.keys()), None)
        if pair is None:
            continue
        if index == 0 or top[index - 1][0] != number - 1:
            break
        tiers = list(zip_longest(map(_text, top[index - 1][1]), lower, fillvalue=""))
        left, right = sorted(lower.index(fields[field][0].header) for field in pair)
        if any(map(str.isalpha, tiers[left][0])) and not tiers[right][0]:
            return [(number, [below or above for above, below in tiers]), *top[index + 1 :]]
        break
    return top


def _places(titles: Sequence[str], headers: Headers) -> dict[str, int]:
    """Where the columns are that may mean something. Beside a geometry, any may be a tag of it."""
    fields = headers.match(titles)
    places = {
        title: titles.index(title)
        for title in titles
        if "geometry" in fields
        or title in tags.HOLDERS
        or tags.CAMERA_LIST.search(title)
        or headers.resembled(title)
    }
    may_repeat = {*_MAY_REPEAT, "latlon"} if {"lat", "lon"} <= fields.keys() else _MAY_REPEAT
    for field, columns in fields.items():
        first, *others = columns
        if titles.count(first.header) > 1 and field not in may_repeat:
            raise InputError(f"two columns are called {quoted(first.header)}; rename or remove one")
        if first.guessed and others:
            both = f"{quoted(first.header)} or {quoted(others[0].header)}"
            raise InputError(f"{field} could be in {both}; choose with --column {field}=NAME")
        places |= {column.header: titles.index(column.header) for column in columns}
    return places


def _unguarded(cell: object) -> object:
    """Without the apostrophe or ="..." that keeps a spreadsheet from evaluating it."""
    if isinstance(cell, str) and cell.startswith(("'", '="')):
        if cell[0] == "'" and FORMULA.match(cell):
            return cell[1:]
        if cell[0] == "=" and cell.endswith('"'):
            return cell[2:-1]
    return cell
