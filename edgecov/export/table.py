"""The cameras and their targets as CSV that is safe to open in a spreadsheet."""

import csv
import io

from edgecov.export import features
from edgecov.export.result import Result
from edgecov.site.reading.formats.table import FORMULA

_FIELDS = ("azimuth", "range", "fov", "fixed", "pan_min", "pan_max")


def render(result: Result) -> bytes:
    is_local = result.site.frame.is_local
    buffer = io.StringIO()
    plain, quoting = csv.writer(buffer), csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(["id", *(("x_m", "y_m") if is_local else ("lat", "lon")), *_FIELDS])
    for point, properties in features.cameras(result):
        east, north = point.coords[0]
        name = properties["id"]
        cells = properties | {"fixed": "true" if "fixed" in properties else "false"}
        # A spreadsheet set to another separator would split such an id, and evaluate its second half.
        writer = quoting if ";" in name or "\t" in name else plain
        position = (east, north) if is_local else (north, east)
        writer.writerow([f"'{name}" if FORMULA.match(name) else name, *position, *map(cells.get, _FIELDS)])
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8
