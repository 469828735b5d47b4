"""Which geometries a polygon layer may hold, whatever form it comes in.

A feature is a polygon, a multipolygon, a collection, missing or empty. The points and lines of a collection enclose
nothing and are left out, but a feature that has only those is refused.
"""

from trapgis.errors import InputError

MAX_NESTING = 32  # collections inside collections
KINDS = (  # by WKB's type numbers; 0 is for one that is missing or unreadable
    "", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection",
    "CircularString", "CompoundCurve", "CurvePolygon", "MultiCurve", "MultiSurface", "Curve", "Surface",
    "PolyhedralSurface", "TIN", "Triangle",
)  # fmt: skip


class CurveError(InputError):
    """A geometry with arcs, which a file's reader can have made into segments."""


def not_a_polygon(feature: int, kind: str) -> InputError:
    if any(word in kind for word in ("Curve", "Circular", "Surface")):
        return CurveError(
            f"Feature {feature} of the polygons is a {kind}, not a polygon with straight edges. "
            "Convert its arcs to segments first, or read its file with Locator.from_file."
        )
    if "Point" in kind:
        cure = "Check that the points and the polygons are not swapped, or remove that feature."
    else:
        cure = "Turn closed lines into polygons (shapely.polygonize), or remove the features that are not polygons."
    return InputError(f"Feature {feature} of the polygons is a {kind}, not a polygon. {cure}")


def holds_no_polygon(feature: int) -> InputError:
    return not_a_polygon(feature, "collection of points or lines")


def nested_too_deeply(feature: int) -> InputError:
    return InputError(
        f"Feature {feature} of the polygons nests collections more than {MAX_NESTING} deep. "
        "Flatten it into one multipolygon."
    )
