"""Digests that tell one map from another."""

import hashlib
import json
from collections.abc import Iterable

import shapely

from edgecov.site.model import Obstacle, Region, Site
from edgecov.site.reading import SiteMap


def map_digest(site_map: SiteMap, ground: str | None = None) -> str | None:
    """Of all that a gateway takes from its map; None if that is nothing. `ground` saves making that again."""
    site = site_map.site
    if not (site.regions or site.obstacles or site_map.points):
        return None
    hours, points = [region.when for region in site.regions], dict(site_map.points)
    content = json.dumps([ground or ground_digest(site), site.frame.origin, hours, points], default=repr)
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def ground_digest(site: Site) -> str:
    """Of what a plan depends on. Stores hold it, so its form must not change."""
    digest = features_digest([*site.regions, *site.obstacles])
    if site.terrain:
        digest += f"{site.terrain.digest} {site.target_height}"
    if site.max_stops or site.revisit:
        digest += f" {site.max_stops} {site.revisit}"
    return digest


def features_digest(features: Iterable[Region | Obstacle]) -> str:
    digest = hashlib.sha256()
    for feature in features:
        digest.update(shapely.to_wkb(feature.geometry))
        if isinstance(feature, Region):
            digest.update(f"{feature.weight} {feature.views}".encode())
        if (height := feature.target_height if isinstance(feature, Region) else feature.height) is not None:
            digest.update(f" {height} m".encode())
    return digest.hexdigest()
