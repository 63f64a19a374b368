"""Reading a report as kindly as is safe, and naming the slips that firmware makes."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from edgecov.camera.description import OPTIONAL_FIELDS
from edgecov.errors import MessageError
from edgecov.protocol.codec import validate
from edgecov.protocol.messages import Report

Result = TypeVar("Result")

_MEANT = {"lng": "lon", "long": "lon", "longitude": "lon", "latitude": "lat", "heading": "azimuth"}


def read_report(fields: Mapping[str, Any], use: Callable[[Report], Result]) -> tuple[Result, str | None]:
    """What `use` makes of the report; and if that took leaving out optional fields, why.

    `use` may find faults too, and raises MessageError for them.
    """
    try:
        return use(validate(fields, Report)), None
    except MessageError as error:
        fault = str(error)
    left_out = sorted((name for name in OPTIONAL_FIELDS if name in fields), key=_pair)
    result = use(validate(_without(fields, left_out), Report))
    for _, group in itertools.groupby(left_out, _pair):  # `tilt` comes before the limits that may need it
        kept = set(group)
        fewer = [name for name in left_out if name not in kept]
        try:
            result, left_out = use(validate(_without(fields, fewer), Report)), fewer
        except MessageError:
            continue
    return result, f"{fault}; the report is taken without {', '.join(left_out)}"


def misnamed(fields: Mapping[str, Any]) -> str | None:
    """A hint, if a field that the report lacks is there under another name."""
    for name in fields:
        if isinstance(name, str) and name not in Report.model_fields:
            meant = _MEANT.get(name.lower(), name.lower())
            if meant in Report.model_fields and meant not in fields:
                return f"its {name!r} should be named {meant!r}"
    return None


def _pair(name: str) -> str:
    return name.replace("_max", "_min")


def _without(fields: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}
