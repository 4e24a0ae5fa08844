"""OpenStreetMap's nodes, ways and relations as features."""

from typing import Any

import shapely

from chargeplan.sites.geo.features import Feature

Element = dict[str, Any]
"""As in Overpass's JSON."""


def osm_features(elements: list[Element]) -> list[Feature]:
    """Each element that has tags, as a point. The others are only the corners of ways."""
    known: dict[tuple[str, str], Element] = {}
    for element in elements:
        # Overpass may list an element twice: with its tags, and bare as a part of another.
        known.setdefault((element["type"], str(element["id"])), {}).update(element)
    features = []
    for element in known.values():
        if tags := element.get("tags"):
            corners = _corners(element, known)
            features.append(Feature(shapely.multipoints(corners).centroid if corners else None, {**tags}))
    return features


def _corners(element: Element, known: dict[tuple[str, str], Element]) -> list[tuple[float, float]]:
    if "lon" in (spot := element.get("center", element)):
        return [(float(spot["lon"]), float(spot["lat"]))]
    if box := element.get("bounds"):
        return [(float(box[f"{end}lon"]), float(box[f"{end}lat"])) for end in ("min", "max")]
    parts = [("node", ref) for ref in dict.fromkeys(element.get("nodes", ()))]
    if element["type"] == "relation":
        parts = [
            (part["type"], part["ref"]) for part in element.get("members", ()) if part["type"] != "relation"
        ]
    found = [known[kind, str(ref)] for kind, ref in parts if (kind, str(ref)) in known]
    return [corner for part in found for corner in _corners(part, known)]
