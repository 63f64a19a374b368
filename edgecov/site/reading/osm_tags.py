"""What OpenStreetMap's tags say that a thing is: a camera, something that blocks sight, or neither."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from edgecov.site.reading import shapes
from edgecov.site.reading.records import Layer, Record, Warnings, role_named
from edgecov.site.reading.tags import Values


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CAMERAS = (("man_made", "surveillance"), ("highway", "speed_camera"))
_TAG_VALUE = re.compile(r"[a-z][a-z_:;]*")
_IDS = _words("@id osm_id osm_way_id osmid")
_BUSINESSES = ("shop", "tourism", "office", "craft", "amenity", "healthcare", "club")
# These may say that they are watched, and are no cameras.
_PREMISES = (*_BUSINESSES, "leisure", "building", "railway", "public_transport", "historic", "emergency")
# Keys of things that do not block sight. Land registries also use the second lot, of their buildings.
_OPEN = ("highway", "railway", "waterway", "amenity", "leisure", "aeroway", "route", "fclass")
_ALSO_OPEN = ("landuse", "natural", "boundary", "place", "power", "public_transport", "area:highway")
_OPEN_KEYS = (*_OPEN, *_ALSO_OPEN, "tunnel", "indoor", "addr:interpolation", *_BUSINESSES)
_FEATURE_KEYS = ("building", "barrier", "entrance", *_OPEN)
_WALLS = _words("fence wall hedge city_wall retaining_wall")
_LOW_BARRIERS = _words(
    "no kerb ditch cattle_grid bollard guard_rail handrail chain rope lift_gate swing_gate jersey_barrier"
)
_NO_WALLS = _words("no roof canopy carport bridge demolished razed proposed")
_BELOW = _words("underground underwater")
_SOLID_WORKS = _words("silo storage_tank gasometer chimney water_tower")
_OPEN_WORKS = _words("bridge pier pipeline cutline courtyard embankment works wastewater_plant tunnel")
_GROUPS = _words("associatedstreet street route site restriction enforcement public_transport")  # relations
_IN_ANY_CASE = {"yes", "surveillance", *_WALLS, *_LOW_BARRIERS, *_NO_WALLS, *_BELOW}
_WATCHED = "platforms and car parks that say only that they are watched are read as one camera each"
_LEFT_OUT = (
    'OpenStreetMap features with no "role" that are no camera, building or barrier above ground are left out'
)


def could_be_in(headers: Sequence[str]) -> bool:
    """Whether a layer with these headers could be OpenStreetMap's."""
    return not {*_IDS, *_FEATURE_KEYS}.isdisjoint(map(str.lower, headers))


def is_camera(values: Values) -> bool:
    """A query of OpenStreetMap for cameras also finds the buildings and roads that carry their tags."""
    return _is_camera(_folded(values))


def blocks_sight(values: Values) -> bool:
    return _blocks_sight(_folded(values))


def outline_if_fenced(record: Record) -> None:
    """For one that is said to be an obstacle."""
    tags = _folded(record.values)
    if tags.get("barrier") in _WALLS and not _is_building(tags) and record.outlines:
        _make_obstacle(record, tags)


def sift(layer: Layer, roleless: Sequence[Record], file_role: str | None, warnings: Warnings) -> None:
    """In data from OpenStreetMap, make obstacles of buildings and barriers, and drop what is neither."""
    tagged = [(record, _folded(record.values), file_role or role_named(record.group)) for record in roleless]
    if not any(_has_id(tags) or _has_feature_key(tags) for _, tags, _ in tagged):
        return
    tags_cameras = any(_is_camera(tags) for _, tags, _ in tagged)
    # Of everything, and not a list of cameras.
    is_extract = any(record.outlines and not (role or _is_camera(tags)) for record, tags, role in tagged)
    tags_obstacles = any(record.outlines and _blocks_sight(tags) for record, tags, _ in tagged)
    kinds: dict[int, str | None] = {}
    for record, tags, role in tagged:
        if record.outlines and role in (None, "obstacle"):
            if not role and _blocks_sight(tags) and tags.get("man_made") == "surveillance":
                layer.records.append(replace(record))  # so that its camera is counted among the skipped
            if _blocks_sight(tags):
                _make_obstacle(record, tags)
            elif role or not _is_camera(tags):
                is_vouched_for = role and not (tags_obstacles and _has_id(tags))
                kinds[id(record)] = _open_kind(tags) or (None if is_vouched_for else "other")
        elif role == "obstacle":
            kinds[id(record)] = "points" if _has_id(tags) and record.shapes else None
        elif not (role or is_extract or _is_camera(tags)) and _is_watched_stop(tags):
            warnings.add(_WATCHED, record.source)
        elif not (role or _is_camera(tags)):
            kinds[id(record)] = _kind_of_point(tags, is_extract=is_extract, tags_cameras=tags_cameras)
    if counts := Counter(filter(None, kinds.values())):
        layer.records = [record for record in layer.records if not kinds.get(id(record))]
        commonest = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common(3))
        more = ", ..." if len(counts) > 3 else ""
        warnings.add(_LEFT_OUT, f"{counts.total():,} in {layer.name} ({commonest}{more})")


def _folded(values: Values) -> dict[str, str]:
    """Those that are set, as text. Some programs write all in capitals, but a name is no tag."""
    tags = {key.lower(): str(value).strip() for key, value in values.items() if value not in (None, "")}
    has_id = _has_id(tags)
    return {
        key: value.lower() if has_id or value.lower() in _IN_ANY_CASE else value
        for key, value in tags.items()
    }


def _tag(tags: dict[str, str], key: str) -> str | None:
    return value if (value := tags.get(key)) and _TAG_VALUE.fullmatch(value) else None


def _has_id(tags: dict[str, str]) -> bool:
    return not _IDS.isdisjoint(tags)


def _has_feature_key(tags: dict[str, str]) -> bool:
    return any(_tag(tags, key) for key in _FEATURE_KEYS)


def _describes_camera(tags: dict[str, str]) -> bool:
    return any(key.startswith(("camera", "surveillance:type")) for key in tags)


def _is_camera(tags: dict[str, str]) -> bool:
    if any(tags.get(key) == value for key, value in _CAMERAS):
        return True
    is_premises = any(_tag(tags, key) for key in _PREMISES) and not _describes_camera(tags)
    return _is_watched(tags) and not is_premises


def _is_watched_stop(tags: dict[str, str]) -> bool:
    """A search for cameras also finds these, whose cameras do watch public ground."""
    is_stop = tags.get("amenity") == "parking" or _tag(tags, "railway") or _tag(tags, "public_transport")
    return bool(is_stop) and _is_watched(tags)


def _is_watched(tags: dict[str, str]) -> bool:
    return tags.get("surveillance", "no") not in ("no", "none")


def _kind_of_point(tags: dict[str, str], *, is_extract: bool, tags_cameras: bool) -> str | None:
    """Of one that is not tagged as a camera; None if it is taken for one all the same."""
    kind = _open_kind(tags)
    if is_extract and (tags_cameras or _has_id(tags) or _has_feature_key(tags)):
        return kind or "other"
    if _describes_camera(tags):
        return None
    is_other = _has_id(tags) and (_tag(tags, "man_made") or any(key.startswith("addr:") for key in tags))
    if tags_cameras:
        return kind or ("other" if is_other else None)
    is_premises = _is_watched(tags) and any(_tag(tags, key) for key in _PREMISES)
    is_business = _has_id(tags) and any(_tag(tags, key) for key in _BUSINESSES)
    return (kind or "other") if is_premises or is_business else None


def _why_unseen(tags: dict[str, str]) -> str | None:
    """The tag by which even a building or a barrier is not in the way."""
    has_floors = tags.get("building:levels", "0").strip("0.,") != ""
    is_whole = "building" in tags and "building:part" not in tags  # a part may rest on another
    for key, is_unseen in (
        ("location", tags.get("location") in _BELOW),
        ("building", tags.get("building") in (*_BELOW, "tunnel")),
        ("wall", is_whole and tags.get("wall") == "no"),
        ("building:min_level", is_whole and tags.get("building:min_level", "0")[:1] in {*"123456789"}),
        ("building:levels:underground", "building:levels" in tags and not has_floors),
        ("parking", tags.get("parking") == "underground" and not has_floors),
        ("tunnel", tags.get("tunnel", "no") not in ("no", "building_passage")),
        ("layer", tags.get("layer", "").startswith("-") and not has_floors and "barrier" not in tags),
        ("type", _has_id(tags) and tags.get("type") in _GROUPS),
    ):
        if is_unseen and key in tags:
            return f"{key}={tags[key][:20]}"
    return None


def _is_building(tags: dict[str, str]) -> bool:
    kinds = (
        tags.get("building"),
        tags.get("building:part"),
        tags.get("type", "yes") if tags.get("fclass") == "building" else None,
    )
    return any(kind and kind not in _NO_WALLS for kind in kinds) or tags.get("man_made") in _SOLID_WORKS


def _blocks_sight(tags: dict[str, str]) -> bool:
    is_barrier = (_tag(tags, "barrier") or "no") not in _LOW_BARRIERS
    return (_is_building(tags) or is_barrier) and not _why_unseen(tags)


def _make_obstacle(record: Record, tags: dict[str, str]) -> None:
    """A building is solid however it was saved, and a fenced area blocks only along its outline."""
    record.group = "obstacle"
    if _is_building(tags):
        record.shapes = list(map(shapes.enclosed, record.outlines))
    else:
        record.shapes = [each.boundary if each.area else each for each in record.outlines]


def _open_kind(tags: dict[str, str]) -> str | None:
    """The tag, such as "highway=path", by which a thing is known not to block sight."""
    if why := _why_unseen(tags):
        return why
    if (work := _tag(tags, "man_made")) and work != "surveillance":
        return f"man_made={work}" if work in _OPEN_WORKS else None
    keys = (*_OPEN_KEYS, "barrier", "building", "building:part")
    return next((f"{key}={value}" for key in keys if (value := _tag(tags, key))), None)
