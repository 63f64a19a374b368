"""CSV, TSV and their kin."""

import csv
import io
from collections.abc import Iterator
from itertools import islice

from edgecov.errors import InputError
from edgecov.site.reading import limits
from edgecov.site.reading.formats import table
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import Layer

_MARKS = ",;\t|"  # spaces separate only where none of these does
_SAMPLE = 2**16


def read(text: str, name: str, headers: Headers) -> Layer:
    limits.check(max(text.count("\n"), text.count("\r")), limits.MAX_ROWS, "lines")
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_BYTES))  # a WKT cell can be long
    # The separator is the one that gives the best header; counting them is misled by decimal commas.
    tops = {
        mark: list(islice(table.filled(_rows(text[:_SAMPLE], mark)), table.TITLE_ROWS))
        for mark in f"{_MARKS} "
    }
    scores = {
        mark: max((table.header_score(cells, headers) for _, cells in top), default=0)
        for mark, top in tops.items()
    }
    separator = max((mark for mark in _MARKS if scores[mark]), key=scores.__getitem__, default=" ")
    limits.check(text.count(separator), limits.MAX_CELLS, "cells")
    has_header = scores[separator] > (separator == " ")  # not just a sentence with the word "location"
    layer = table.read(_rows(text, separator, whole=True), name, headers) if has_header else None
    if layer is None:
        raise table.no_header([row for mark in _MARKS for row in tops[mark]], headers)
    layer.separator = separator
    return layer


def _rows(text: str, separator: str, *, whole: bool = False) -> Iterator[table.Row]:
    """With `whole`, a quotation mark that is never closed is an error: it would swallow the rows below."""
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text, newline="")
        ended = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    number = 1
    for cells in reader:
        if ended and whole:
            raise InputError(f"row {number} opens a quotation mark that is never closed")
        yield number, cells
        number = reader.line_num + 1
