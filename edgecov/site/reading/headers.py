"""Which field a column or property holds, however it is spelt."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from edgecov.camera.description import FIELDS, TERRAIN_FIELDS
from edgecov.errors import InputError
from edgecov.site.reading.records import quoted
from edgecov.site.reading.values import ANGLE_UNITS, LENGTH_UNITS, TIME_UNITS

# Without case, accents or punctuation. Where a record has several, the earliest here is used.
_SPELLINGS = {
    "id": "id cameraid camid nodeid deviceid identifier camera cam cameranumber camerano camno featureid",
    "name": "name cameraname label title nom nombre nome naam nimi",
    "ref": "ref osmid placemarkid objectid fid",
    "lat": "lat latitude latitud latitudine breitengrad breite breedtegraad gpslat gpslatitude cameralat "
    "cameralatitude decimallatitude ylat laty geogrbreite geographischebreite geografischebreite breddegrad "
    "leveysaste szerokoscgeograficzna zemepisnasirka enlem широта 緯度 纬度 위도",
    "lon": "lon longitude lng long longitud longitudine langengrad laengengrad lange lengtegraad gpslon "
    "gpslng gpslong gpslongitude cameralon cameralongitude decimallongitude xlon xlong lonx longx geogrlange "
    "geographischelange geografischelange lengdegrad længdegrad pituusaste długoscgeograficzna "
    "zemepisnadelka boylam долгота 経度 經度 经度 경도",
    "x": "x easting east xcoord xcoordinate coordx pointx posx xpos xkoordinate coordenadax rechtswert",
    "y": "y northing north ycoord ycoordinate coordy pointy posy ypos ykoordinate coordenaday hochwert",
    "ns": "ns latref latituderef gpslatituderef",
    "ew": "ew lonref longituderef gpslongituderef",
    "geometry": "geometry wkt geom thegeom wktgeom geoshape shape",
    "latlon": "latlon latlng latlong latitudelongitude coordinates coords geopoint geopoint2d gps position "
    "geolocation coordenadas coordonnees koordinaten georeference newgeoreferencedcolumn geocodedcolumn "
    "point location location1",
    "lonlat": "lonlat lnglat longlat longitudelatitude",
    "crs": "crs epsg srid",
    "range": "range camerarange viewrange maxrange sensingrange detectionrange reach radius viewdistance "
    "reichweite portee alcance detectiondistance",
    "fov": "fov hfov camerafov fovh fieldofview horizontalfov horizontalfieldofview angleofview viewangle "
    "viewingangle",
    "azimuth": "azimuth cameradirection heading bearing direction azimut orientation facing dir richtung "
    "cameraheading cameraazimuth camerabearing cameradir",
    "north_ref": "northref northreference azimuthref headingref headingreference bearingref bearingreference "
    "directionref gpsimgdirectionref",
    "type": "type",
    "model": "cameratype cameramodel model cameratyp",
    "fixed": "fixed isfixed static",
    "can_turn": "canturn",
    "pan_min": "panmin minpan panfrom panstart",
    "pan_max": "panmax maxpan panto panend",
    "height": "cameraheight mountheight mountingheight heightagl height estheight",
    "building_height": "buildingheight",
    "levels": "buildinglevels numfloors numberoffloors floors floorcount storeys stories numstories levels",
    "target_height": "targetheight",
    "vfov": "vfov fovv verticalfov verticalfieldofview",
    "tilt": "tilt cameratilt pitch",
    "tilt_min": "tiltmin mintilt",
    "tilt_max": "tiltmax maxtilt",
    "dwell": "dwell dwelltime dwells dwellsec dwellseconds dwelltimes dwelltimeseconds",
    "stop": "stop",
    "onvif": "onvif onvifurl",
    "role": "role",
    "weight": "weight",
    "views": "views",
    "when": "when schedule hours",
}
BRIDGE_FIELDS: dict[str, type] = {
    **dict.fromkeys(("onvif", "onvif_profile", "onvif_serial", "onvif_fingerprint"), str),
    "onvif_weak_tls": bool,
    **dict.fromkeys(("pan_zero", "pan_scale", "tilt_zero", "tilt_scale"), float),
}
_SPELLINGS |= {name: name.replace("_", "") for name in (*FIELDS, *BRIDGE_FIELDS) if name not in _SPELLINGS}
_RANKED = {
    unicodedata.normalize("NFKD", spelling): (field, rank)
    for field, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
_LAST = len(_RANKED)
_ON_TERRAIN = {*TERRAIN_FIELDS, "building_height", "levels", "target_height"}
LENGTHS = (*(name for name in FIELDS if FIELDS[name].in_metres), "building_height", "target_height")
_DEGREES = ("lat", "lon", "latlon", "lonlat")
_ANGLES = {name for name in _SPELLINGS if re.match("v?fov|tilt|pan_|azimuth", name)}
_HEIGHT = "height|hgt|hohe|hoehe|haut|altura|altezza|hoogte|korkeus"
_MAGNETIC = {"magnetic", "mag", "magn", "magnetisch", "magnetique", "magnetico", "missweisend"}
_SAYS_MAGNETIC = re.compile(r"magneti|\bmag(head|hdg|bear|brg|az|dir)|(heading|bearing|azimuth|az|dir)mag\b")
_ANGLE = "ang[lu]|winkel|hoek|kulma"
# Parts of headers that could be a field's, but are too unsure to be read as it.
_RESEMBLANCES = {
    field: re.compile(pattern)
    for field, pattern in {
        "id": r"\bid|id\b|\b(no|nr|n|key|tag)\b|num|cod(e|ig|ice)|serial|nam[ne]|nom|tunnus|kennung",
        "azimuth": rf"{_ANGLE}|dir|head|bearing|azim|acim|\baz\b|orient|rot|yaw|\bpan\b|fac(e|ing)|richt|"
        "rumbo|compass|suunta|kierun|retning|approach",
        "range": "rang|detect|dist|radi|reach|depth|weite|rayon|raggio|portata|bereik",
        "fov": rf"{_ANGLE}|fov|aov|apert|ouvert|view|sichtfeld",
        "fixed": "fix|fij|static|fest",
        "can_turn": r"ptz|\bpan|turn|rota|mov|schwenk",
        "type": r"typ|tipo|kind|mount|class|categ|style|\bart\b|model|ptz|desc",
        "height": _HEIGHT,
        "building_height": rf"{_HEIGHT}|\b(bldg?|bld|roof|rel|max)?(h|ht|hight|hgh?t)(max|\d)?\b|heig|"
        "wysok|vyska|hojd|høj|høyd|visina|magassag|yukseklik|высот|ارتفاع|高|높이",
        "levels": r"floor|level|stor(ey|y|ies)|\b(flr|lvl)s?\b|etage|geschoss|stockwerk|planta|piso|piani"
        "|niveau|nivel|andar|paviment|verdiep|vaning|podlaz|kerro|bouwla|kondygn|этаж|[階层層]|층",
        "weight": "weight|priorit|importan|gewicht|peso|poids",
        "tilt": "tilt|pitch|inclin|neig",
    }.items()
}
UNITS = {*ANGLE_UNITS, *LENGTH_UNITS}
_TELLING_END = re.compile(r"(?:^(?:lat|lon|lng)|latitude|longitude)$")
_REMARKS = {"wgs84", "wgs", "84", "4326", "dd", "dms", "decimal", "in"}
_OF_NORTH = {"true", "north", *_MAGNETIC}
_BRACKETED = re.compile(r"[(\[][^(\[]*$")
_BACKWARD = re.compile(r"[(\[](?:°|deg\w*)? ?([sw])(?:outh|est)?[)\]]", re.I)  # "Longitude (°W)"
_CUT_SHORT = re.compile(r"(?=.+[_:])[\w:]{9}[a-z]", re.I)  # to the 10 characters of a shapefile's field
_LONGEST_HEADER = 200


class Column(NamedTuple):
    """`unit` is one that the header names; `chosen` is set when the user mapped the column."""

    header: str
    unit: str | None = None
    chosen: bool = False
    guessed: bool = False  # only its last word is known
    called: str = ""  # by the user, as in "range (ft)"

    @property
    def label(self) -> str:
        return f"{self.header} {self.called}" if _BRACKETED.search(self.called) else self.header

    @property
    def is_magnetic(self) -> bool:
        return _says_magnetic(self.label)


@lru_cache(maxsize=256)
def _says_magnetic(label: str) -> bool:
    words = split_words(label)
    is_marked = re.search(r"°\s?M\b|\((deg\w* )?M\)", label)
    return bool(_MAGNETIC.intersection(words.split()) or _SAYS_MAGNETIC.search(words) or is_marked)


def _words(header: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", header[:_LONGEST_HEADER].casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in plain if unicodedata.category(c) not in ("Mn", "Cf")))


def split_words(header: str) -> str:
    """In lower case with spaces between, also where only capitals part them."""
    return " ".join(_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:_LONGEST_HEADER])))


def unit_in(header: str) -> str | None:
    """That of "Range (ft)", "fov_deg", "RoofHeightFt" or "HGT_FT_AGL"."""
    words = split_words(header).split()[1:]
    if words and words[-1] in UNITS:
        return words[-1]
    return next((word for word in words if word in ("ft", "feet", "cm")), None)


def has_unread_note(column: Column, units: Collection[str]) -> bool:
    """Whether its header has a unit of another kind, or words in brackets that nothing is made of."""
    note = _BRACKETED.search(column.header[:_LONGEST_HEADER])
    words = {*_words(note[0].replace("%", " percent") if note else ""), *filter(None, [column.unit])}
    words -= _OF_NORTH | ({"m"} if column.is_magnetic else set())
    return bool(words - (_REMARKS | {*units} if column.unit else {"max", "min", "decimal"}))


def _recognise(header: str, unwanted: Collection[str] = ()) -> tuple[tuple[str, int] | None, str | None]:
    """The header's field and rank, and its unit: "Range (ft)", "fov_deg", "Latitude [WGS84]"."""
    words, unit = _words(header), unit_in(header)
    if backward := _BACKWARD.search(header[:_LONGEST_HEADER]):
        unit = backward[1].lower()
    stem = _words(_BRACKETED.sub("", header[:_LONGEST_HEADER]))
    while len(stem) > 1 and (stem[-1] in UNITS or stem[-1] in _REMARKS):
        stem.pop()
    if unit in UNITS and stem and unit not in words:  # only a capital parts it from the word before
        stem[-1] = stem[-1].removesuffix(unit)
    readings = [_RANKED.get("".join(words)), _RANKED.get("".join(stem).removeprefix("wgs84"))]
    if stem == ["fov"] and words[-1] in ("min", "max"):  # "FOV (max)" is a data sheet's view, not a zoom
        del readings[0]
    if _CUT_SHORT.fullmatch(header):
        whole = [meaning for spelling, meaning in _RANKED.items() if spelling.startswith("".join(words))]
        readings += whole if len({field for field, _ in whole}) == 1 else ()
    known = next((each for each in readings if each and each[0] not in unwanted), None)
    plain = _RANKED.get(
        "".join(word for word in split_words(_BRACKETED.sub("", header)).split() if word not in _OF_NORTH)
    )
    if plain and plain[0] == "azimuth" and (known is None or known == plain):  # a true one comes first
        known = "azimuth", _LAST - 1 if _says_magnetic(header) else plain[1]
    if known is None and stem and (end := _TELLING_END.search(stem[-1])):  # "SiteLatitude", "location.lng"
        known = _RANKED[end[0]][0], _LAST
    return known, unit


def _field_called(name: str) -> str:
    """In a --column. A unit may follow it in brackets."""
    known, _ = _recognise(name)
    bare = _BRACKETED.sub("", name).strip()
    if (field := bare if bare in _SPELLINGS else known and known[0]) is None:
        raise InputError(f"--column: {quoted(name)} is no field; use one of {', '.join(_SPELLINGS)}")
    note = _BRACKETED.search(name)
    said = {*_words(note[0] if note else ""), *filter(None, [unit_in(name)])}
    units, example = _units_of(field)
    if unknown := said if said == {"in"} else said - {*units, *_REMARKS}:  # "in" may mean inches
        unit = quoted(min(unknown))
        raise InputError(f"--column: the unit {unit} of {quoted(name)} is not one for {field}; {example}")
    return field


def _units_of(field: str) -> tuple[Collection[str], str]:
    """The words that may follow it in brackets, and a fix for any other."""
    if field == "dwell":
        return TIME_UNITS, "try s or min"
    if field in (*LENGTHS, "x", "y"):
        return {*LENGTH_UNITS, "min", "max", "agl"}, "try m, cm, ft or inches"
    if field in _DEGREES:
        return {*ANGLE_UNITS, "s", "w", "south", "west"}, "try deg or rad"
    if field in ("azimuth", "pan_min", "pan_max"):
        return {*ANGLE_UNITS, *_OF_NORTH}, "try deg, rad or magnetic"
    if field in _ANGLES:
        return {*ANGLE_UNITS, "min", "max", "s", "sec"}, "try deg or rad"
    return (), "leave it out"


class Headers:
    """Matches headers to fields. `columns` ({field: header}) is the user's word, and comes first."""

    def __init__(
        self,
        columns: Mapping[str, str] | None = None,
        *,
        on_terrain: bool = False,
        declination: float | None = None,
    ) -> None:
        self._unwanted = () if on_terrain else _ON_TERRAIN
        self._declination, self.declination_is_unused = declination, declination is not None
        self._called = {_field_called(name): name for name in columns or {}}
        self._chosen = {field: (columns or {})[name] for field, name in self._called.items()}
        self._unmet = dict(self._chosen)
        self._meanings: dict[str, list[tuple[int, str, Column]]] = {}

    def match(self, headers: Iterable[str]) -> dict[str, list[Column]]:
        """The columns that hold each field, best first."""
        found: dict[str, list[Column]] = {}
        for _, field, column in sorted(meaning for header in headers for meaning in self._meaning(header)):
            best = found[field][0] if field in found else None
            if best is None or not (best.chosen or column.guessed > best.guessed):
                found.setdefault(field, []).append(column)
        return found

    def _meaning(self, header: str) -> list[tuple[int, str, Column]]:
        if header not in self._meanings:
            known, unit = _recognise(header, self._unwanted)
            spelling = _words(header) or header.strip()
            chosen = [field for field, name in self._chosen.items() if (_words(name) or name) == spelling]
            meanings = [(-1, field, self._chosen_column(field, header, unit)) for field in chosen]
            if known and not chosen:
                meanings = [(known[1], known[0], Column(header, unit, guessed=known[1] == _LAST))]
            for field in chosen:
                self._unmet.pop(field, None)
            self._meanings[header] = [each for each in meanings if each[1] not in self._unwanted]
        return self._meanings[header]

    def resembled(self, header: str) -> list[str]:
        """The fields that a header could stand for, if it is not known as any."""
        if _recognise(header)[0] or self._meaning(header):
            return []
        words = split_words(header)
        return [
            field
            for field, pattern in _RESEMBLANCES.items()
            if field not in self._unwanted and pattern.search(words)
        ]

    def _chosen_column(self, field: str, header: str, unit: str | None) -> Column:
        called = self._called[field]
        return Column(header, _recognise(called)[1] or unit, chosen=True, called=called)

    def take_declination(self) -> float | None:
        self.declination_is_unused = False
        return self._declination

    def check_all_met(self) -> None:
        for field, header in self._unmet.items():
            raise InputError(f"--column {field}={header}: no file has a column or property {quoted(header)}")
