"""Features in JSON: GeoJSON, ArcGIS features or plain objects, in a list that may lie inside an object."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from edgecov.errors import InputError
from edgecov.site.foreign import CITY_JSON
from edgecov.site.reading import limits, shapes, tags
from edgecov.site.reading.formats import esri, json_text, osm, table
from edgecov.site.reading.headers import Headers
from edgecov.site.reading.records import Layer, Record, Warnings, quoted

_OSM_PARTS = {"nodes", "members", "bounds", "center"}
_PROPERTIES = ("properties", "attributes", "fields")  # in GeoJSON, ArcGIS and Opendatasoft
_GEOMETRY = {"geometry", "coordinates", "geometries"}
_DECLARED = ("frame", "timezone", "crs", "spatialReference")
_SAMPLE = 100  # items of a list, of which one must have a position
_NO_FEATURES = 'is JSON but not GeoJSON: it needs a FeatureCollection with a list of "features"'


def read(text: str, name: str, only: str | None, headers: Headers, warnings: Warnings) -> list[Layer]:
    """Of several lists, all but `only` are left empty."""
    documents = json_text.parse(text)
    top = documents[0] if isinstance(documents[0], dict) else {}
    if top.get("type") == "Topology":
        raise InputError("is TopoJSON; export it as GeoJSON")
    if top.get("type") == "CityJSON":  # which need not say so at its start
        raise InputError(f"is {CITY_JSON}")
    elements = top.get("elements")
    if isinstance(elements, list) and (not elements or any(map(osm.is_element, elements))):
        return [osm.read(elements, top.get("remark"), name, warnings)]
    if top and not documents[1:] and not _is_collection(top) and not top.keys() & _GEOMETRY:
        return _wrapped(top, name, only, headers, warnings)
    features = [feature for document in documents for feature in _features(document, headers)]
    if any(each.keys() & _OSM_PARTS for each in filter(osm.is_element, features)):
        return [osm.read(features, None, name, warnings)]
    return [_layer(features, top, name, warnings)]


def _is_collection(document: dict[str, Any]) -> bool:
    return isinstance(document.get("features"), list)


def _features(document: Any, headers: Headers) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document, dict):
        if _is_collection(document):
            return list(document["features"])
        if document.keys() & _GEOMETRY or _has_position(document, headers):
            return [document]
    raise InputError(_NO_FEATURES)


def _has_position(item: Any, headers: Headers) -> bool:
    record = as_record(item, "")
    return bool(record.shapes or table.header_score(list(tags.flattened(record.values)), headers))


def _lists(holder: dict[str, Any], around: dict[str, Any]) -> Iterator[tuple[str, list[Any], dict[str, Any]]]:
    """Each list of objects, with its key and the members of all the objects that it lies in."""
    around = around | holder
    for key, member in holder.items():
        if isinstance(member, list) and any(isinstance(item, dict) for item in member[:_SAMPLE]):
            yield key, member, around
        elif isinstance(member, dict) and _is_collection(member):
            yield key, member["features"], around | member
        elif isinstance(member, dict):
            yield from _lists(member, {name: around[name] for name in _DECLARED if name in around})


def _keyed(holder: dict[str, Any], headers: Headers) -> list[Any]:
    """The objects of a collection that is written as {"gate": {...}, "yard": {...}}, at any depth."""
    members = {key: member for key, member in holder.items() if isinstance(member, dict)}
    sample = list(islice(members.values(), _SAMPLE))
    if "id" not in holder and sum(_has_position(member, headers) for member in sample) > 1:
        return [{"id": key, **member} for key, member in members.items()]
    return next(filter(None, (_keyed(member, headers) for member in sample)), [])


def _wrapped(
    top: dict[str, Any], name: str, only: str | None, headers: Headers, warnings: Warnings
) -> list[Layer]:
    """Of the lists that a service wraps in its answer, those whose items have positions."""
    lists = list(_lists(top, {}))
    layers = [
        _layer(items, around, f"{name} list {quoted(key)}", warnings, title=key)
        if not only or only.casefold() == key.casefold()
        else Layer(name, [], title=key)
        for key, items, around in lists
        if any(_has_position(item, headers) for item in items[:_SAMPLE])
    ]
    if layers:
        return layers
    if items := _keyed(top, headers):
        return [_layer(items, top, name, warnings)]
    if _has_position(top, headers):
        return [_layer([top], {}, name, warnings)]
    if top.get("error"):
        raise InputError(f"holds a server's error instead of features: {quoted(top['error'])}")
    if lists:
        items = max((items for _, items, _ in lists), key=len)
        raise table.no_header(
            [(0, list(tags.flattened(as_record(item, "").values))) for item in items[:_SAMPLE]], headers
        )
    raise InputError(_NO_FEATURES)


def _layer(
    features: list[Any], top: dict[str, Any], name: str, warnings: Warnings, title: str | None = None
) -> Layer:
    limits.check(len(features), limits.MAX_RECORDS, "features")
    records = [as_record(feature, f"{name} feature {number}") for number, feature in enumerate(features, 1)]
    if coded := esri.coded_values(top):
        for record in records:
            record.values = {
                key: coded.get(key, {}).get(str(cell), cell) for key, cell in record.values.items()
            }
    frame, timezone, stated = top.get("frame"), top.get("timezone"), top.get("properties")
    if frame is not None and (frame := str(frame).strip().casefold()) not in ("local", "wgs84"):
        raise InputError(f'the frame {quoted(top["frame"])} is unknown; use "local" (metres) or "wgs84"')
    if top.get("exceededTransferLimit") or (isinstance(stated, dict) and stated.get("exceededTransferLimit")):
        warnings.add("the server had more features than it sent; fetch the rest with resultOffset", name)
    first = features[0].get("geometry") if features and isinstance(features[0], dict) else None
    crs = _crs(top.get("crs")) or esri.system(top) or esri.system(first)
    return Layer(name, records, frame, "wgs84", crs, str(timezone) if timezone else None, title=title)


def as_record(feature: Any, source: str) -> Record:
    if not isinstance(feature, dict):
        return Record(source, {}, fault=f"{quoted(feature)} is not a GeoJSON feature")
    stated = [feature[key] for key in _PROPERTIES if isinstance(feature.get(key), dict)]
    values = stated[0] if stated else {}
    if (feature.get("type") == "Feature") + bool(stated) + ("geometry" in feature) >= 2:
        if "id" in feature:
            values = {**values, "feature id": feature["id"]}
        return shapes.record(source, values, esri.geometry(feature.get("geometry")))
    # A bare geometry, or a plain object such as {"lat": 60.17, "lon": 24.94}.
    values = feature | values
    if isinstance(feature.get("geometry"), dict):
        return shapes.record(source, values, esri.geometry(values.pop("geometry")))
    if shapes.is_geojson(feature):
        return shapes.record(
            source, {key: values[key] for key in values if key not in {"type", *_GEOMETRY}}, feature
        )
    return Record(source, values)


def _crs(member: Any) -> str | None:
    """The name in a `crs` member of the 2008 specification."""
    if member is None:
        return None
    properties = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(properties, dict):
        return str(member)
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name", properties))
