"""A record's values, looked up by field and parsed."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

from edgecov.errors import InputError
from edgecov.site.reading import values
from edgecov.site.reading.headers import Column, Headers
from edgecov.site.reading.records import Layer, Record, Warnings, quoted

T = TypeVar("T")

_PLACEHOLDERS = {"", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "nan", "null", "none", "<null>", "\\n"}
# Any text here is meant: a camera may be called "NA", and a direction of "null" deserves its warning.
_LITERAL_FIELDS = {"id", "name", "ref", "azimuth"}
_NUMERIC_FIELDS = ("lat", "lon", "x", "y", "range", "fov", "azimuth", "weight")


class Dialect:
    """How one layer names its fields and writes its numbers."""

    def __init__(self, layer: Layer, headers: Headers, warnings: Warnings) -> None:
        self._warnings = warnings
        self._has_warned = False
        self._layer = layer
        self._headers = headers

    def __iter__(self) -> Iterator["Fields"]:
        for record in self._layer.records:
            yield Fields(record, self._headers.match(record.values), self)

    @cached_property
    def _decimal_marks(self) -> set[str | None]:
        cells = (fields.find(name) for fields in self for name in _NUMERIC_FIELDS)
        return {values.decimal_mark(cell[0]) for cell in cells if cell} - {None}

    def is_decimal(self, mark: str) -> bool:
        """Whether the mark in "1,234" or "1.234" is a decimal one, going by the layer's other numbers."""
        if mark in self._decimal_marks:
            return True
        if self._decimal_marks:
            if not self._has_warned:
                kind = f"1{mark}234 is read as 1234, because other numbers have the other decimal mark"
                self._warnings.add(kind, self._layer.name)
                self._has_warned = True
            return False
        if mark == "." or self._layer.separator == ";":
            return True
        raise ValueError("could have a decimal comma or a thousands comma; write it as 1234 or 1.234")


class Fields:
    """Each getter gives None for a field that is absent, and raises InputError for one that is unusable."""

    __slots__ = ("_dialect", "columns", "record")

    def __init__(self, record: Record, columns: dict[str, list[Column]], dialect: Dialect) -> None:
        self.record = record
        self.columns = columns
        self._dialect = dialect

    def find(self, field: str) -> tuple[object, Column] | None:
        for column in self.columns.get(field, ()):
            value = self.record.values[column.header]
            if isinstance(value, str):
                value = value.strip()
                if not value or (field not in _LITERAL_FIELDS and value.casefold() in _PLACEHOLDERS):
                    continue
            if value is not None:
                return value, column
        return None

    def parsed(self, field: str, parse: Callable[[object, str | None], T]) -> T | None:
        if field not in self.columns or (found := self.find(field)) is None:
            return None
        value, column = found
        try:
            return parse(value, column.unit)
        except ValueError as error:
            raise InputError(f"{field} {quoted(value)} {error}") from None

    def numeric(self, field: str, parse: Callable[[object, str | None], float]) -> float | None:
        """As `parsed`, where a plain number with no unit stands for itself."""
        if (columns := self.columns.get(field)) is None:
            return None
        number = None if columns[0].unit else values.plain(self.record.values[columns[0].header])
        return self.parsed(field, parse) if number is None else number

    def text(self, field: str) -> str | None:
        return self.parsed(field, _text) if field in self.columns else None

    def length(self, field: str) -> float | None:
        return self.numeric(field, self._length)

    def number(self, field: str) -> float | None:
        return self.numeric(
            field, lambda value, _: values.quantity(value, {}, None, self._dialect.is_decimal)
        )

    def _length(self, value: object, unit: str | None) -> float:
        return values.quantity(value, values.LENGTH_UNITS, unit, self._dialect.is_decimal)


def _text(value: object, _unit: str | None) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # spreadsheets hold the id 7 as 7.0
    return str(value).encode(errors="replace").decode()  # JSON allows half a surrogate pair; UTF-8 does not
