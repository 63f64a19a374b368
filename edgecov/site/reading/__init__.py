"""Site files in. Each of `formats` yields plain records; the other modules say what a record means."""

from edgecov.site.reading.assembly import SiteMap, read_map, read_site
from edgecov.site.reading.coordinates import geometry_from_geojson

__all__ = ["SiteMap", "geometry_from_geojson", "read_map", "read_site"]
