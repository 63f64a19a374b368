"""The whole site with its targets and views, as a GeoJSON file that reads back as that site."""

import functools
import json

import shapely

from edgecov.camera.presets import as_mappings
from edgecov.export import features
from edgecov.export.result import Result


def render(result: Result) -> bytes:
    head = {"type": "FeatureCollection", **features.declared(result), "coverage": result.plan.coverage}
    members = json.dumps(head | result.of_tours)[1:-1]
    cameras = functools.partial(features.cameras, listing=as_mappings)
    lines = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps(properties)},"geometry":{shapely.to_geojson(geometry)}}}'
        for layer in (features.regions, features.views, features.obstacles, cameras)
        for geometry, properties in layer(result)
    )
    return f'{{{members}, "features": [\n{lines}\n]}}\n'.encode()
