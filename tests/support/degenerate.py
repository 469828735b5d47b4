"""Layers and points made to be as awkward as doubles allow. Layers are nested lists, as the oracle takes them."""

import sys

import numpy as np

from tests.support import oracle

LARGEST, SMALLEST = sys.float_info.max, 5e-324
SIDE = 8  # lattice coordinates are 0 to SIDE

# Each takes a lattice point to doubles. Powers of two keep collinear points collinear; the rest leave them almost so.
MODERATE = {
    "lattice": lambda x, y: (x, y),
    "tenths": lambda x, y: (x * 0.1, y * 0.1),
    "thirds around zero": lambda x, y: ((x - 4) / 3, -(y - 4) / 3),
    "far": lambda x, y: (x * 0.1 + 1e9, y * 0.1 - 7e11),
    "adjacent doubles": lambda x, y: (x + 2.0**52, y - 2.0**53),
    "across a power of two": lambda x, y: (1 + (x - 4) * 2.0**-52, -1 + (y - 4) * 2.0**-51),
    "turned": lambda x, y: (0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y),
    "almost upright": lambda x, y: (x + y * 2.0**-50, y),
    "almost one line": lambda x, y: (0.1 * x, 0.3 * x + y * 1e-16),
    "beyond float32": lambda x, y: (x * 1e38, y * 1e-46),
}
# These take the engine into rational arithmetic, which is a hundred times slower.
EXTREME = {
    "products overflow": lambda x, y: (x * 1e154, y * 1e154),
    "differences overflow": lambda x, y: ((x - 4) * (LARGEST / 4), (y - 4) * (LARGEST / 4)),
    "products underflow": lambda x, y: (x * 1e-162, y * 1e-162),
    "subnormal": lambda x, y: ((x - 4) * SMALLEST, (y - 4) * 3 * SMALLEST),
    "wide and flat": lambda x, y: (x * 1e300, y * 1e-300),
    "tall and thin": lambda x, y: (x * 1e-310, y * 1e300),
    "every exponent": lambda x, y: ((x - 4) * 10.0 ** (75 * x - 300), (y - 3) * 10.0 ** (300 - 75 * y)),
}


def moved(layer, move):
    return [[[[move(float(x), float(y)) for x, y in ring] for ring in part] for part in parts] for parts in layer]


def box(xmin, ymin, xmax, ymax):
    return [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax)]


def random_layer(rng, moves):
    """A few features with parts and holes, all of one awkward kind, under one of the moves."""
    kind = rng.choice([_scribble, _coarse, _rectangle, _pencil, _wave, _speck, _coast])
    rings = []
    for _ in range(rng.integers(1, 9) if rng.random() < 0.9 or moves is EXTREME else rng.integers(9, 50)):
        if rings and rng.random() < 0.15:
            ring = rings[rng.integers(len(rings))][:: rng.choice([1, -1])]  # a shared border, whole or in part
            rings.append(ring[rng.integers(len(ring)) :] if rng.random() < 0.5 else ring)
        else:
            rings.append(np.asarray(kind(rng) if rng.random() < 0.85 else _scribble(rng)).tolist())
    layer = [[[]]]
    for ring in rings:
        layer[-1][-1].append(ring)
        if (step := rng.random()) < 0.6:
            layer.append([[]])
        elif step < 0.8:
            layer[-1].append([])
    return moved(layer, moves[rng.choice(list(moves))])


def probes(layer, rng, most=150):
    """x and y of vertices, midpoints, crossings and their neighbouring doubles, and of points all over the plane."""
    edges = oracle.all_edges(layer) or [((0.0, 0.0), (0.0, 0.0))]
    ends = np.array(edges)
    pairs = rng.integers(len(edges), size=(min(len(edges) ** 2, most), 2))
    crossings = [point for i, j in pairs if (point := oracle.crossing(edges[i], edges[j]))]
    kinds = [ends[:, 0], ends[:, 0] / 2 + ends[:, 1] / 2, np.reshape(crossings, (-1, 2))]
    special = np.concatenate([rng.permutation(np.unique(kind, axis=0))[:most] for kind in kinds])
    # Straight above or beside a special point, where walls and rays run.
    aligned = np.column_stack([rng.choice(axis, most) for axis in special.T])
    # Simple fractions of the bounds, where a grid would draw its lines.
    cells = rng.integers(1, 33, (most, 2))
    share = np.concatenate([rng.integers(0, cells + 1) / cells, rng.random((most, 2))])
    with np.errstate(over="ignore"):
        spread = ends.min(axis=(0, 1)) * (1 - share) + ends.max(axis=(0, 1)) * share
    extremes = [np.nan, np.inf, -np.inf, LARGEST, -LARGEST, -0.0]
    remote = [(x, y) for x in [*extremes, special[0, 0]] for y in [*extremes, special[0, 1]]]
    x, y = np.concatenate([with_neighbours(special), aligned, spread, remote]).T
    return x.copy(), y.copy()


def with_neighbours(points):
    """Each point and the eight pairs of doubles around it."""
    with np.errstate(over="ignore"):
        nearby = [np.nextafter(points, -np.inf), points, np.nextafter(points, np.inf)]
    return np.concatenate([np.column_stack([a[:, 0], b[:, 1]]) for a in nearby for b in nearby])


def _scribble(rng):
    return rng.integers(0, SIDE + 1, (rng.integers(1, 9), 2))


def _coarse(rng):
    """So few places that most edges overlap, repeat or turn back."""
    return rng.integers(0, 3, (rng.integers(1, 12), 2)) * SIDE // 2


def _rectangle(rng):
    return box(*rng.integers(0, SIDE + 1, 4))


def _pencil(rng):
    """Many edges through one point that is no double."""
    ring = []
    for direction in rng.integers(-2, 3, (rng.integers(2, 6), 2)):
        start = np.array([4, 4]) + direction
        ring += [start, np.array([13, 11]) - 2 * start]  # a third of the way along is (13/3, 11/3)
    return np.clip(ring, 0, SIDE)


def _wave(rng):
    """Long x-monotone runs that touch, share stretches and cross."""
    x = np.sort(rng.integers(0, 2 * SIDE + 1, rng.integers(3, 30))) / 2
    return np.column_stack([x, rng.integers(0, 3, len(x)) + rng.integers(0, SIDE - 1)])


def _speck(rng):
    """Small rings in general position, which leave most of a grid empty."""
    return rng.uniform(1, SIDE - 1, 2) + rng.uniform(-1, 1, (rng.integers(3, 7), 2)) * rng.choice([1, 0.1, 1e-9])


def _coast(rng):
    """Many short edges, as on a real border. On a fine lattice, such rings touch and share edges."""
    angle = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(10, 60)))
    radius = rng.uniform(1, 2) + rng.uniform(0, rng.choice([0.02, 0.5]), len(angle))
    ring = rng.integers(3, SIDE - 2, 2) + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.round(ring * 8) / 8 if rng.random() < 0.6 else ring
