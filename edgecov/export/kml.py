"""The whole site with its targets and views, as KML in one folder for each kind of thing."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely
from shapely.geometry.base import BaseGeometry

from edgecov.camera.tours import of_tours
from edgecov.export import features
from edgecov.export.result import Result
from edgecov.site.reading.formats.kml import METRES_PER_DEGREE

# A folder's features, and its line and fill colours as aabbggrr.
_FOLDERS = {
    "Regions": (features.regions, "ff2a8bd9", "262a8bd9"),
    "Views": (features.views, "ffa8760f", "59d6a52b"),
    "Obstacles": (features.obstacles, "ff4a4039", "b36b6058"),
    "Cameras": (features.cameras, "ff3d2a10", "ff3d2a10"),
}
_TYPE_NAMES = {str: "string", float: "double", int: "int", bool: "bool"}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render(result: Result) -> bytes:
    is_local = result.site.frame.is_local
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _leaf(
        document,
        "name",
        ", ".join(
            filter(None, ["edgecov plan", f"{result.plan.coverage:.1%} coverage", of_tours(result.of_tours)])
        ),
    )
    for title, (_, line, fill) in _FOLDERS.items():
        style = SubElement(document, "Style", id=title)
        _leaf(SubElement(style, "LabelStyle"), "scale", 0.7)
        _leaf(SubElement(style, "LineStyle"), "color", line)
        _leaf(SubElement(style, "PolyStyle"), "color", fill)
    declared = SubElement(document, "ExtendedData")
    for key, value in features.declared(result).items():
        _leaf(SubElement(declared, "Data", name=key), "value", value)
    layers = {title: layer(result) for title, (layer, _, _) in _FOLDERS.items()}
    for title, layer in layers.items():
        schema = SubElement(document, "Schema", name=title, id=f"{title}Fields")
        for key, kind in features.schema(layer).items():
            SubElement(schema, "SimpleField", name=key, type=_TYPE_NAMES[kind])
    for title, layer in layers.items():
        folder = SubElement(document, "Folder")
        _leaf(folder, "name", title)
        for geometry, properties in layer:
            placemark = SubElement(folder, "Placemark")
            if name := properties.get("id") or properties.get("name") or properties.get("camera"):
                _leaf(placemark, "name", name)
            _leaf(placemark, "styleUrl", f"#{title}")
            data = SubElement(
                SubElement(placemark, "ExtendedData"), "SchemaData", schemaUrl=f"#{title}Fields"
            )
            for key, value in properties.items():
                _leaf(data, "SimpleData", value, name=key)
            if is_local:
                geometry = shapely.transform(geometry, lambda points: points / METRES_PER_DEGREE)
            _geometry(placemark, geometry)
    indent(root, " ")
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content + b"\n"


def _leaf(parent: Element, tag: str, value: object, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = _NOT_XML.sub("\ufffd", "true" if value is True else str(value))


def _geometry(parent: Element, geometry: BaseGeometry) -> None:
    if isinstance(geometry, shapely.Polygon):
        polygon = SubElement(parent, "Polygon")
        _geometry(SubElement(polygon, "outerBoundaryIs"), geometry.exterior)
        for hole in geometry.interiors:
            _geometry(SubElement(polygon, "innerBoundaryIs"), hole)
    elif geometry.geom_type.startswith("Multi"):
        several = SubElement(parent, "MultiGeometry")
        for part in shapely.get_parts(geometry):
            _geometry(several, part)
    else:
        numbers = [
            f"{number:.13f}".rstrip("0").rstrip(".") for number in shapely.get_coordinates(geometry).flat
        ]
        positions = map(",".join, zip(numbers[::2], numbers[1::2], strict=True))
        _leaf(SubElement(parent, geometry.geom_type), "coordinates", " ".join(positions))
