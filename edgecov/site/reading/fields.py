"""A record's values, looked up by field and parsed."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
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
_MAGNETIC = (
    "magnetic directions are read as true ones; correct them with --declination DEG, "
    "which is positive where a compass points east of true north"
)


class Dialect:
    """How one layer names its fields and writes its numbers."""

    def __init__(self, layer: Layer, headers: Headers, warnings: Warnings) -> None:
        self._warnings = warnings
        self._layer = layer
        self._headers = headers
        self._foreign: set[str] = set()
        self._adopted: dict[str, Column] = {}

    def __iter__(self) -> Iterator["Fields"]:
        matches: dict[tuple[str, ...], dict[str, list[Column]]] = {}
        for record in self._layer.records:
            if (columns := matches.get(headers := tuple(record.values))) is None:
                columns = matches[headers] = self._match(headers)
            yield Fields(record, columns, self)

    def _match(self, headers: tuple[str, ...]) -> dict[str, list[Column]]:
        return {
            field: kept
            for field, found in self._headers.match(headers).items()
            if (kept := [column for column in found if column.header not in self._foreign])
        } | {field: [column] for field, column in self._adopted.items() if column.header in headers}

    @cached_property
    def all_headers(self) -> list[str]:
        return list(dict.fromkeys(chain.from_iterable(record.values for record in self._layer.records)))

    @cached_property
    def all_columns(self) -> dict[str, list[Column]]:
        return self._headers.match(self.all_headers)

    @cached_property
    def resemblances(self) -> list[tuple[str, str]]:
        """Each header that is not read, with each field that it could stand for."""
        return [(header, field) for header in self.all_headers for field in self._headers.resembled(header)]

    def cells(self, field: str, column: Column) -> Iterator["Fields"]:
        """The records with a value in that column, as if it held that field and there were no other."""
        holders = (record for record in self._layer.records if column.header in record.values)
        return (cell for record in holders if (cell := Fields(record, {field: [column]}, self)).find(field))

    def adopt(self, field: str, column: Column) -> None:
        self._adopted[field] = column

    def drop(self, field: str, column: Column) -> None:
        self._foreign.add(column.header)
        kind = f"columns with no usable {field} are taken to mean something else"
        self._warnings.add(kind, f"{quoted(column.header)} in {self._layer.name}")

    def declination(self, column: Column) -> float:
        if (degrees := self._headers.take_declination()) is None:
            self._warnings.add(_MAGNETIC, f"{quoted(column.header)} in {self._layer.name}")
        return degrees or 0.0

    @cached_property
    def _decimal_marks(self) -> set[str | None]:
        cells = (fields.find(name) for fields in self for name in _NUMERIC_FIELDS)
        return {values.decimal_mark(cell[0]) for cell in cells if cell} - {None}

    def is_decimal(self, mark: str) -> bool:
        """Whether the mark in "1,234" or "1.234" is a decimal one, going by the layer's other numbers."""
        if mark in self._decimal_marks:
            return True
        if self._decimal_marks:
            kind = f"1{mark}234 is read as 1234, because other numbers have the other decimal mark"
            self._warnings.add(kind, self._layer.name)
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

    def each(self, *fields: str) -> Iterator[tuple[str, object, Column]]:
        """Every value that these fields have, best first."""
        for field in fields:
            for column in self.columns.get(field, ()):
                if found := Fields(self.record, {field: [column]}, self._dialect).find(field):
                    yield field, *found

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
        if field not in self.columns or (found := self.find(field)) is None:
            return None
        value = found[0]
        if isinstance(value, float) and value.is_integer():
            return str(int(value))  # spreadsheets hold the id 7 as 7.0
        return str(value).encode(errors="replace").decode()  # JSON allows half a surrogate; UTF-8 does not

    def direction(self, field: str) -> float | None:
        """From true north."""
        if (degrees := self.parsed(field, values.direction)) is None or (found := self.find(field)) is None:
            return None
        is_magnetic = found[1].is_magnetic or (self.text("north_ref") or "").casefold().startswith("m")
        return degrees + self._dialect.declination(found[1]) if is_magnetic else degrees

    def is_chosen(self, field: str) -> bool:
        return field in self.columns and self.columns[field][0].chosen

    def flag(self, field: str) -> bool | None:
        return self.parsed(field, lambda value, _: values.flag(value))

    def header(self, *fields: str) -> str | None:
        """Of the first of these fields that has a value."""
        for field in fields:
            if field in self.columns and (found := self.find(field)):
                return found[1].header
        return None

    def length(self, field: str) -> float | None:
        return self.numeric(field, self._length)

    def number(self, field: str) -> float | None:
        return self.numeric(
            field, lambda value, _: values.quantity(value, {}, None, self._dialect.is_decimal)
        )

    def _length(self, value: object, unit: str | None) -> float:
        return values.length(value, unit, self._dialect.is_decimal)
