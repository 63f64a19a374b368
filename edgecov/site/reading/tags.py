"""Values nested inside a record's own."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress

from edgecov.site.reading import shapes

Values = Mapping[str, object]

HOLDERS = {
    spelt for name in ("tags", "other_tags", "all_tags") for spelt in (name, name.title(), name.upper())
}
CAMERA_LIST = re.compile(r"(?:cams|[ck]am[ea]ras)$", re.I)  # the end of a name for several cameras
_LONGEST = 20_000  # characters of tags in one cell
_TEXT = r"""(?:"((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.)*+)')"""
_QUOTED_PAIR = re.compile(rf"{_TEXT}\s*(?::|=>)\s*(?:{_TEXT}|([-\w.]+))")  # Python's and hstore's
_BARE_PAIR = re.compile(r"(?<![\w:])([\w:]++)=(.*?)(?=[,;|\n]\s*+[\w:]++=|\}?$)", re.S)


def flattened(values: Values) -> Values:
    """Tags join the record's own values. The members of any other object become "object.member"."""
    if HOLDERS.isdisjoint(values) and dict not in map(type, values.values()):
        return values
    flat: dict[str, object] = {}
    for key, value in values.items():
        if key in HOLDERS and (tags := _tags(value)):
            flat |= {name: tag for name, tag in tags.items() if flat.get(name) in (None, "")}
        elif isinstance(value, dict) and CAMERA_LIST.search(key) and {*map(type, value.values())} == {dict}:
            flat[key] = [{"id": name, **camera} for name, camera in value.items()]
        elif isinstance(value, dict) and not shapes.is_geojson(value):
            flat |= {f"{key}.{name}": member for name, member in flattened(value).items()}
        elif value not in (None, "") or key not in flat:
            flat[key] = value
    if flat.get("type") in ("node", "way", "relation"):  # the kind of element, not of camera
        del flat["type"]
    return flat


def _tags(cell: object) -> Values:
    if not isinstance(cell, str):
        return cell if isinstance(cell, dict) else {}
    cell = cell[:_LONGEST].strip()
    with suppress(ValueError, RecursionError):
        if isinstance(tags := json.loads(cell), dict):
            return tags
    pairs = {"".join(pair[:2]): "".join(pair[2:]) for pair in _QUOTED_PAIR.findall(cell)}
    return pairs or dict(_BARE_PAIR.findall(cell))
