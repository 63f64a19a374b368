"""The whole site with its targets and views, as a GeoPackage with a layer for each kind of thing."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from edgecov.errors import EdgecovError
from edgecov.export import features
from edgecov.export.result import Result
from edgecov.site.reading.formats.gis.gdal import pyogrio_for

_LAYERS = {
    "cameras": (features.cameras, "Point"),
    "views": (features.views, "MultiPolygon"),
    "regions": (features.regions, "MultiPolygon"),
    "obstacles": (features.obstacles, "Unknown"),  # buildings and walls
}
_LOCAL_METRES = 'LOCAL_CS["local metres",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


def library() -> Any:
    return pyogrio_for("a GeoPackage")


def render(result: Result) -> bytes:
    pyogrio = library()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plan.gpkg")
        for title, (layer, geometry_type) in _LAYERS.items():
            found = layer(result)
            schema = features.schema(found)
            cells = {name: [feature.properties.get(name) for feature in found] for name in schema}
            try:
                pyogrio.raw.write(
                    path,
                    shapely.to_wkb(np.array([feature.geometry for feature in found], dtype=object)),
                    [_column(cells[name], kind) for name, kind in schema.items()],
                    list(schema),
                    field_mask=[
                        np.array([cell is None for cell in cells[name]]) if kind is int else None
                        for name, kind in schema.items()
                    ],
                    layer=title,
                    driver="GPKG",
                    geometry_type=geometry_type,
                    promote_to_multi=geometry_type == "MultiPolygon",
                    crs=_LOCAL_METRES if result.site.frame.is_local else "EPSG:4326",
                    dataset_metadata=features.declared(result),
                    dataset_options={"VERSION": "1.2"},  # older programs warn of any later one
                )
            except RuntimeError as error:
                raise EdgecovError(f"the GeoPackage could not be built: {error}") from None
        return path.read_bytes()


def _column(cells: list[Any], kind: type) -> Any:
    """A missing float becomes NaN, which is stored as null; a missing flag is false. Integers need a mask."""
    if kind is int:
        cells = [cell or 0 for cell in cells]
    return np.array(cells, dtype=object if kind is str else kind)
