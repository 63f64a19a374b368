"""Numbers, angles and flags as people write them. Each parser raises ValueError with the fault."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache

LENGTH_UNITS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), 0.3048),
    **dict.fromkeys(("yd", "yards"), 0.9144),
    **dict.fromkeys(("km", "kilometers", "kilometres"), 1000.0),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    **dict.fromkeys(("inch", "inches"), 0.0254),
    **dict.fromkeys(("dm", "decimeters", "decimetres"), 0.1),
    **dict.fromkeys(("cm", "centimeters", "centimetres"), 0.01),
    **dict.fromkeys(("mm", "millimeters", "millimetres"), 0.001),
}
ANGLE_UNITS = {
    **dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
    "gon": 0.9,
    "mils": 360 / 6400,
}
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    "ms": 0.001,
}
MAX_TURNS = 3  # an azimuth beyond is a slip of the hand, such as 27250

_NO_DATA = 999
_LONGEST = 80
_LOOKALIKES = str.maketrans("−–‐º˚’‘´`′”“″", "---°°'''''\"\"\"")
_PLAIN = re.compile(r"-?\d{1,15}(?:\.(?!\d{3}$)\d*)?")
_QUANTITY = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?) ?([a-z]+|°)?\.?")
_FEET_AND_INCHES = re.compile(r"(\d+(?:\.\d+)?) ?(?:'|ft(?= ?\d))(?: ?-? ?(\d\d?(?:\.\d+)?) ?(?:\"|''|in)?)?")
_ACCOUNTING = re.compile(r"^\((\d+(?:[.,]\d+)?)\)$|^([\d.,]+)-$")  # (45) and 45- are -45
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([-+]?) ?{_PART}(?:(?: ?(?:°|deg|d|:) ?| ){_PART}(?:(?: ?(?:'|min|m|:) ?| ){_PART})?)?"
    r" ?(?:°|degrees|deg|''|'|\"|sec|min)?"
)
_HEMISPHERE = re.compile(r"([nsew]?) ?(.*?) ?([nsew]?)")
_QUADRANT = re.compile(r"([ns]) ?(\d.*?) ?([ew])")
_AFTER_ADDRESS = re.compile(r"\(-?\d{1,3}\.\d+°?, ?-?\d{1,3}\.\d+°?\)$")
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_POINTS = {point: index * 22.5 for index, point in enumerate(_COMPASS.split())}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x", "on", "fixed", "✓", "✔"), True),
    **dict.fromkeys(("wahr", "ja", "vrai", "oui", "verdadero", "sí", "si", "sim", "vero"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "off", "ptz", "panning", "mobile"), False),
    **dict.fromkeys(("falsch", "nein", "nee", "faux", "non", "falso", "não"), False),
}
_TURNING = re.compile(r"ptz|\b(pan|panning|(not|non|no) fixed)\b")
_FIXED = re.compile(r"\b(fixed(?! (lens|foc|iris))|static|fixe|fix[ao]|fij[ao]|fiss[ao]|fest|feststehend)\b")


def _tidy(value: object) -> str:
    if not isinstance(value, str) or len(value) > _LONGEST:
        raise ValueError("is not a number")
    text = unicodedata.normalize("NFKC", value.translate(_LOOKALIKES))
    text = " ".join(text.casefold().split()).removeprefix("'")
    return _ACCOUNTING.sub(r"-\1\2", text) if text.endswith((")", "-")) else text


def _finite(value: str | float) -> float:
    try:
        number = float(value)
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("is not a number")
    return number


def plain(value: object) -> float | None:
    """The short way for a number that can be read in only one way, as nearly all can."""
    if type(value) is str and _PLAIN.fullmatch(value):
        return float(value)
    if (type(value) is float or type(value) is int) and -1e15 < value < 1e15:
        return float(value)
    return None


def decimal_mark(value: object) -> str | None:
    """The decimal mark that this value shows beyond doubt."""
    if not isinstance(value, str) or len(value) > _LONGEST:
        return None
    match = _QUANTITY.fullmatch(_tidy(value))
    if match is None or EITHER_WAY.fullmatch(match[1]):
        return None
    mark = match[1].rstrip("0123456789")[-1:]
    return mark if mark in (".", ",") and match[1].count(mark) == 1 else None


def quantity(
    value: object, units: Mapping[str, float], unit: str | None, is_decimal: Callable[[str], bool]
) -> float:
    """A number in the base unit. Its own unit outranks `unit`; `is_decimal` settles the mark in "1,234"."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        match = _QUANTITY.fullmatch(_tidy(value))
        if match is None or (match[2] and match[2] not in units):
            raise ValueError("is not a number")
        digits, unit = match[1], match[2] or unit
        doubtful, grouped = EITHER_WAY.fullmatch(digits), _GROUPED.fullmatch(digits)
        if grouped and not (doubtful and is_decimal(doubtful[1])):
            digits = digits.replace(grouped[1], "")
        value = digits.replace(",", ".")
    return _finite(_finite(value) * units.get(unit or "", 1.0))


def length(value: object, unit: str | None, is_decimal: Callable[[str], bool]) -> float:
    """Metres, from a quantity or from feet and inches."""
    if isinstance(value, str) and (match := _FEET_AND_INCHES.fullmatch(_tidy(value))):
        return (float(match[1]) + float(match[2] or 0) / 12) * LENGTH_UNITS["ft"]
    return quantity(value, LENGTH_UNITS, unit, is_decimal)


def angle(value: object, unit: str | None = None) -> float:
    """Degrees, from a decimal number or from degrees, minutes and seconds."""
    match = _SEXAGESIMAL.fullmatch(_tidy(value)) if isinstance(value, str) else None
    if match is None or match[3] is None:
        return quantity(value, ANGLE_UNITS, unit, lambda _: True)
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:] if part]
    if max(parts[1:]) > 60 or any(part % 1 for part in parts[:-1]):
        raise ValueError("is not in degrees, minutes and seconds")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if match[1] == "-" else size


def seconds(value: object, header: str) -> float:
    """Its column's `header` may end with a unit."""
    words = re.findall("[a-z]+", header[-_LONGEST:].casefold())
    return quantity(value, TIME_UNITS, words[-1] if words else None, lambda mark: mark == ".")


def speed(value: object, unit: str | None) -> float:
    """Degrees a second."""
    return angle(re.sub(r" ?/ ?s(ec)?$", "", value) if isinstance(value, str) else value, unit)


def coordinate(value: object, hemispheres: str, unit: str | None = None) -> float:
    """A latitude (`hemispheres` "ns") or longitude ("ew"), signed or with its letter."""
    letter = unit if unit == hemispheres[1] else ""
    if isinstance(value, str) and (match := _HEMISPHERE.fullmatch(_tidy(value))):
        letter, value = match[1] + match[3] or letter, match[2]
    degrees = angle(value, unit)
    if not letter:
        return degrees
    if letter not in tuple(hemispheres):
        raise ValueError(f"is not marked {' or '.join(hemispheres.upper())}; are the columns swapped?")
    if letter == hemispheres[0] and degrees < 0:
        raise ValueError("has a sign that contradicts its letter")
    return degrees if letter == hemispheres[0] else -abs(degrees)


def direction(value: object, unit: str | None = None) -> float:
    """An azimuth, from an angle, a compass point ("NE", "south-west", "NB") or a bearing ("S 30 E")."""
    if unit is None and (number := plain(value)) is not None and abs(number) <= 360:
        return number
    if isinstance(value, str):
        text = _tidy(value)
        point = re.sub(r"orth|outh|ast|est|bound|/?b\.?$|[-_. ]", "", text)
        if point in _POINTS:
            return _POINTS[point]
        if match := _QUADRANT.fullmatch(text):
            turn = angle(match[2]) * (1 if match[1] + match[3] in ("ne", "sw") else -1)
            return (_POINTS[match[1]] + turn) % 360
    degrees = angle(value, unit)
    if abs(degrees) > 360 * MAX_TURNS:
        raise ValueError(f"is more than {MAX_TURNS} turns")
    if abs(degrees) == _NO_DATA:
        raise ValueError("stands for no value")
    return degrees


def flag(value: object) -> bool:
    said = _FLAGS.get(str(value).strip().casefold())
    if said is None and (said := says_fixed(str(value))) is None:
        raise ValueError("is neither true nor false")
    return said


@lru_cache(maxsize=256)
def says_fixed(kind: str) -> bool | None:
    """What a kind of camera, such as "Fixed dome" or "HD-PTZ", says of its mount."""
    words = " ".join(
        re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", kind[:_LONGEST]))
    ).casefold()
    if _TURNING.search(words):
        return False
    return True if _FIXED.search(words) else False if "dome" in words else None


def pair(value: object) -> tuple[str, str]:
    """The halves of a position in one cell: "60.17, 24.94", "60,17; 24,94", "60°10'N 24°56'E"."""
    if isinstance(value, list):
        value = ", ".join(map(str, value[:4]))
    if isinstance(value, str) and (match := _AFTER_ADDRESS.search(value[-_LONGEST:])):
        value = match[0]
    text = _tidy(value).strip("()[] ")
    for gap in (";", "/", r"(?<=[ns]),? ?(?=\d)(?=.*[ew]$)", r",? (?=[ew] ?\d)", ", ", " ", ","):
        halves = re.split(gap, text)
        with_altitude = len(halves) == 3 and all("." in half for half in halves[:2])
        if (len(halves) == 2 or with_altitude) and (gap != "," or "." in text):  # "60,17" is one number
            return halves[0], halves[1]
    raise ValueError("is not a pair of coordinates")
