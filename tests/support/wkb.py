"""A WKB writer for every dialect, which shares nothing with the reader.

A geometry is ``(type, content)``: vertices for a point or line, rings for a polygon or triangle, else geometries.
"""

import struct

POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION = range(1, 8)
CURVEPOLYGON, MULTISURFACE, POLYHEDRON, TIN, TRIANGLE = 10, 12, 15, 16, 17


def encode(geometry, rng=None):
    """Plain little-endian WKB, or with `rng` a random byte order, dialect, Z and M for each member."""
    kind, content = geometry
    big, extended, z, m, srid = (0,) * 5 if rng is None else rng.integers(2, size=5).tolist()
    order = ">" if big else "<"
    code = kind | z << 31 | m << 30 | srid << 29 if extended else kind + 1000 * z + 2000 * m

    def word(value):
        return struct.pack(f"{order}I", value)

    def vertices(points):
        return b"".join(struct.pack(f"{order}{2 + z + m}d", *point, *[float("nan")] * (z + m)) for point in points)

    head = bytes([1 - big]) + word(code) + (word(4326) if extended and srid else b"")
    if kind == POINT:
        return head + vertices(content or [(float("nan"),) * 2])
    if kind == LINE:
        body = vertices(content)
    elif kind in (POLYGON, TRIANGLE):
        body = b"".join(word(len(ring)) + vertices(ring) for ring in content)
    else:
        body = b"".join(encode(member, rng) for member in content)
    return head + word(len(content)) + body


def random_feature(rng, depth=0):
    """A geometry that a layer may hold."""
    kind = int(
        rng.choice([POLYGON, TRIANGLE, MULTIPOLYGON, MULTISURFACE, POLYHEDRON, TIN] + [COLLECTION] * (3 - depth))
    )
    if kind in (POLYGON, TRIANGLE):
        return kind, _rings(rng)
    count = rng.integers(4)
    if kind != COLLECTION:
        return kind, [(TRIANGLE if kind == TIN else POLYGON, _rings(rng)) for _ in range(count)]
    members = [random_feature(rng, depth + 1) for _ in range(count)] + [(POINT, []), (LINE, [])]
    if parts_of((kind, members)):
        members += [(MULTIPOINT, [(POINT, [(1.0, 2.0)])]), (MULTILINE, [(LINE, [(0.0, 0.0), (1.0, 1.0)])])]
    return kind, [members[i] for i in rng.permutation(len(members))]


def parts_of(geometry):
    """Its polygons that are not empty, each a list of closed rings."""
    kind, content = geometry
    if kind in (POLYGON, TRIANGLE):
        rings = [ring if ring[0] == ring[-1] and len(ring) > 1 else [*ring, ring[0]] for ring in content if ring]
        return [rings] if rings else []
    return [] if kind in (POINT, LINE) else [part for member in content for part in parts_of(member)]


def as_lists(rings):
    """A `Rings` as a list of features, each as `parts_of` gives it."""
    vertices, starts = list(map(tuple, rings.xy.tolist())), rings.ring_starts.tolist()
    features = [[] for _ in range(rings.features)]
    for part, feature in enumerate(rings.part_feature.tolist()):
        own = range(rings.part_starts[part], rings.part_starts[part + 1])
        features[feature].append([vertices[starts[ring] : starts[ring + 1]] for ring in own])
    return features


def _rings(rng):
    return [
        list(map(tuple, (rng.integers(-3, 4, (size, 2)) / 10).tolist()))
        for size in rng.integers(7, size=rng.integers(4))
    ]
