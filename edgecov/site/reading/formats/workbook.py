"""Excel workbooks: every sheet that has a position is read."""

import io
import re
import warnings as python_warnings
from collections.abc import Iterator, Mapping

from edgecov.errors import InputError
from edgecov.site.reading import limits
from edgecov.site.reading.formats import markup, table
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import Layer, Warnings, quoted

# Cells that show a value in Excel but hold none.
_LOOKS_FILLED = {
    "cells merged over several rows count only in the first; unmerge and fill them": re.compile(
        rb'<mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")'
    ),
    "formulas with no stored result are read as empty; open the workbook and save it again": re.compile(
        rb"</f>(?:</c>|<v ?/>|<v></v>)"
    ),
}


def read(
    content: bytes, members: Mapping[str, bytes], name: str, headers: Headers, warnings: Warnings
) -> list[Layer]:
    for path, member in members.items():
        if path.endswith((".xml", ".rels")) or member.startswith(b"<?xml"):
            markup.check(member)
    for kind, pattern in _LOOKS_FILLED.items():
        if any(pattern.search(member) for path, member in members.items() if "worksheets/" in path):
            warnings.add(kind, name)
    try:
        with python_warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            sheets = dict(_sheets(content))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"is not a readable xlsx workbook: {quoted(str(error))}") from None
    layers = []
    for title, rows in sheets.items():
        source = f"{name} sheet {quoted(title)}"
        if layer := table.read(rows, source, headers, sheet=title):
            layers.append(layer)
        elif rows:
            warnings.add("sheets with no position columns are left out", source)
    if not layers:
        raise table.no_header([row for rows in sheets.values() for row in rows[: table.TITLE_ROWS]], headers)
    return layers


def _sheets(content: bytes) -> Iterator[tuple[str, list[table.Row]]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # writers often state them wrongly
        rows: list[table.Row] = []
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(row) + 1
            limits.check(number, limits.MAX_ROWS, "rows")
            limits.check(cells, limits.MAX_CELLS, "cells")
            rows += table.filled([(number, row)])
        yield sheet.title, rows
