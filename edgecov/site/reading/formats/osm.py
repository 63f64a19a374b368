"""OpenStreetMap's own elements, in JSON or XML, as Overpass and the editing API give them."""

from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from edgecov.site.reading import limits, shapes
from edgecov.site.reading.osm_tags import blocks_sight, is_camera
from edgecov.site.reading.records import Layer, Record, Warnings, quoted
from edgecov.site.reading.tags import flattened

_KINDS = ("node", "way", "relation")
_LINEAR = ("barrier", "highway", "railway", "waterway")  # closed, these are still lines
_GDAL_GROUPS = {"multilinestrings", "other_relations"}  # relations that are no multipolygons
_GDAL_LAYERS = {"points", "lines", "multipolygons", *_GDAL_GROUPS}
_NO_CORNERS = (
    "buildings and barriers whose corners are not all in the file are left out; "
    "fetch them with `out geom`, or cut the extract with complete ways"
)

_Index = dict[str, dict[str, Any]]


def is_element(item: Any) -> bool:
    return isinstance(item, dict) and item.get("type") in _KINDS and "id" in item


def read(items: list[Any], remark: object, name: str, warnings: Warnings) -> Layer:
    if remark:
        warnings.add("the server left a remark, and its answer may be cut short", f"{name}: {quoted(remark)}")
    index: _Index = {}
    for element in filter(is_element, items):  # a query may give one twice, once without its tags
        index.setdefault(f"{element['type']}/{element['id']}", {}).update(element)
    parts = {key for element in index.values() for key in _parts(element)}
    records = []
    for key, element in index.items():
        if (element.get("tags") or key not in parts) and _stands_for_a_thing(element, index):
            record, tags = _record(element, f"{name} {key}", index), _tags(element)
            if element["type"] == "node" or record.outlines or is_camera(tags) or not blocks_sight(tags):
                records.append(record)
            else:
                warnings.add(_NO_CORNERS, record.source)
            limits.check(len(records), limits.MAX_RECORDS, "elements")
    records += [
        Record(f"{name} element {number}", {}, fault="is not a node, way or relation with an id")
        for number, item in enumerate(items, 1)
        if not is_element(item)
    ]
    limits.check(len(records), limits.MAX_RECORDS, "elements")
    return Layer(name, records, "wgs84")


def as_one(layers: list[Layer], name: str) -> list[Layer]:
    """GDAL parts an extract by the kind of shape, which says nothing of what anything is."""
    filled = [layer for layer in layers if layer.records]
    if not (
        filled and all(each.title in _GDAL_LAYERS and "osm_id" in each.records[0].values for each in filled)
    ):
        return layers
    limits.check(sum(len(layer.records) for layer in filled), limits.MAX_RECORDS, "features")
    for record in (record for layer in filled for record in layer.records):
        values = flattened(record.values)
        record.values = {**values, "id": values.get("osm_id") or values.get("osm_way_id")}
    records = [record for layer in filled if layer.title not in _GDAL_GROUPS for record in layer.records]
    groups = [record for layer in filled if layer.title in _GDAL_GROUPS for record in layer.records]
    outlines = [each for one in records if one.values.get("building") for each in one.outlines]
    buildings = set(shapely.to_wkb(shapely.normalize(outlines))) if groups and outlines else set()
    for group in groups:
        if is_camera(group.values):
            records.append(replace(group, shapes=[]))
        elif group.values.get("type") == "building" and group.values.get("building") and group.outlines:
            # GDAL keeps no roles, but the outline is the largest member.
            outline = max(map(shapes.enclosed, group.outlines), key=lambda each: each.area)
            if shapely.normalize(outline).wkb not in buildings:
                records.append(replace(group, shapes=[outline]))
    return [replace(filled[0], name=name, records=records, title=None)]


def read_xml(root: Element, name: str, warnings: Warnings) -> Layer:
    def as_json(item: Element) -> dict[str, Any]:
        center = item.find("center")
        return {
            "type": item.tag,
            **item.attrib,
            "tags": {tag.get("k", ""): tag.get("v") for tag in item.iterfind("tag")},
            "nodes": [node.get("ref") for node in item.iterfind("nd")],
            "geometry": [node.attrib for node in item.iterfind("nd[@lat]")],
            "members": [as_json(member) for member in item.iterfind("member")],
            "center": None if center is None else center.attrib,
        }

    kept = [item for item in root if item.get("action") != "delete" and item.get("visible") != "false"]
    return read(
        [as_json(item) for item in kept if item.tag in _KINDS], root.findtext("remark"), name, warnings
    )


def _listed(element: dict[str, Any], member: str) -> list[Any]:
    found = element.get(member)
    return found if isinstance(found, list) else []


def _ways(relation: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        each for each in _listed(relation, "members") if isinstance(each, dict) and each.get("type") == "way"
    ]


def _tags(element: dict[str, Any]) -> dict[str, Any]:
    return element["tags"] if isinstance(element.get("tags"), dict) else {}


def _outline(relation: dict[str, Any]) -> list[dict[str, Any]]:
    """The members that bound it. Those of a street, a route or a site only belong together."""
    kind = _tags(relation).get("type", "multipolygon")
    if kind in ("multipolygon", "boundary"):
        return _ways(relation)
    return [way for way in _ways(relation) if kind == "building" and way.get("role") == "outline"]


def _stands_for_a_thing(element: dict[str, Any], index: _Index) -> bool:
    """A relation does not if it has no outline, or only groups a way that has the tags."""
    if element["type"] != "relation" or is_camera(tags := _tags(element)):
        return True
    ways = [index.get(f"way/{way.get('ref')}", {}) for way in _outline(element)]
    repeats = tags.get("type") == "building" and all("building" in _tags(way) for way in ways)
    return bool(ways and tags.keys() - {"type"}) and not repeats


def _parts(element: dict[str, Any]) -> list[str]:
    return [f"node/{node}" for node in _listed(element, "nodes")] + [
        f"way/{way.get('ref')}" for way in _ways(element)
    ]


def _position(point: Any) -> list[Any]:
    return [point.get("lon"), point.get("lat")] if isinstance(point, dict) else [None, None]


def _path(way: dict[str, Any], index: _Index) -> list[list[Any]]:
    """Empty unless the file has all of its corners."""
    points = _listed(way, "geometry") or [index.get(f"node/{node}") for node in _listed(way, "nodes")]
    return [_position(point) for point in points] if all(points) else []


def _record(element: dict[str, Any], source: str, index: _Index) -> Record:
    tags = _tags(element)
    values = {**tags, "id": element["id"], "osm_id": element["id"]}
    if element["type"] == "way":
        paths = [_path(element, index)]
    else:
        paths = [
            _path(way, index) or _path(index.get(f"way/{way.get('ref')}", {}), index)
            for way in _outline(element)
        ]
    if paths := [path for path in paths if len(path) > 1]:
        is_linear = tags.keys() & _LINEAR and not tags.get("building") and tags.get("area") != "yes"
        is_open = len(paths) == 1 and paths[0][0] != paths[0][-1]
        return shapes.record(
            source, values, shapes.lines(paths) if is_linear or is_open else shapes.enclosed_by(paths)
        )
    return shapes.record(
        source, values, {"type": "Point", "coordinates": _position(element.get("center") or element)}
    )
