"""Every route through the engine, held to the oracle."""

from dataclasses import replace
from unittest import mock

import numpy as np

from tests.support import oracle
from trapgis.core.bounds import Bounds
from trapgis.index.build import partition
from trapgis.index.build.builder import build_index, index_slabs
from trapgis.index.build.slab_builder import Plan
from trapgis.index.build.update import updated_index
from trapgis.index.index import FEW
from trapgis.index.one_off_join import find_once
from trapgis.index.rings import Rings
from trapgis.index.runs import Runs
from trapgis.index.scan.array_scan import scan_arrays
from trapgis.index.scan.slab_scan import scan_slabs
from trapgis.index.stored.slab_checks import SlabChecker
from trapgis.index.tuning import Tuning

RING_ARRAYS = ("xy", "ring_starts", "part_starts", "part_feature")
TIGHT = Bounds(path_factor=1, path_offset=0, size_factor=2, size_offset=0)


def rings_of(layer):
    parts = [(position, part) for position, feature in enumerate(layer) for part in feature]
    rings = [(position, ring) for position, (_, part) in enumerate(parts) for ring in part]
    xy = np.array([vertex for _, ring in rings for vertex in ring], float)
    columns = [len(ring) for _, ring in rings], [part for part, _ in rings], [feature for feature, _ in parts]
    return Rings.assemble(xy, *(np.array(column, np.int64) for column in columns), len(layer))


def indexes(rings, x, rng):
    """Indexes of one layer, by name: the usual one, and ones that take the paths that small layers never would."""
    walled = Tuning(slab_vertices=int(rng.integers(1, 7)), chain_edges=int(rng.choice([1, 2, 3, 8, 64])))
    among = x[(rings.xy[:, 0].min(initial=np.inf) <= x) & (x <= rings.xy[:, 0].max(initial=-np.inf))]
    on_points = np.unique([-np.inf, *rng.permutation(among)[: rng.integers(1, 12)], np.inf])

    def build(tuning, walls=None, layer=rings):
        with mock.patch.object(partition, "VERTICES_PER_COPY", 0):  # else most walls would cost too much
            runs = Runs.of(layer)
            cut = (
                partition.cut_into_slabs(runs, tuning.slab_vertices, 1)
                if walls is None
                else partition.cut_at(runs, walls, 1)
            )
        plan = Plan(int(rng.integers(1000)), tuning, len(layer.xy), len(cut))
        return index_slabs(cut, layer.features, plan, int(rng.integers(1, 3)), lambda share: None)

    some_walls = on_points if rng.integers(2) else np.array([-np.inf, np.inf])
    yield "index", build_index(rings)
    yield "walls everywhere", build(replace(walled, small_part=0))
    yield "walls through the points", build(replace(walled, small_part=0), on_points)
    yield "cover grids", build(replace(walled, **fine_cover(rng)), some_walls)
    yield "label trees", build(replace(walled, deepest_list=0, most_cell_edges=0), some_walls)
    yield "sheets", build(replace(walled, **piles(rng)), some_walls)
    yield "rebuilt", build_index(rings, int(rng.integers(1000)), tuning=Tuning(bounds=TIGHT))
    tuning = replace(walled, **[{}, fine_cover(rng), piles(rng)][rng.integers(3)])
    yield "updated", by_updates(rings, lambda layer: build(tuning, some_walls, layer=layer), tuning, rng)


def fine_cover(rng):
    return {
        "small_part": 10**9,
        "tiling_edges": 0,
        "cell_edges": int(rng.integers(4)),
        "cover_words": rng.choice([1, 10, 100]),
    }


def piles(rng):
    """Any crossing makes a new sheet, and a part that crosses itself may be scanned."""
    allowed = {"crossings_per_vertex": 0, "spare_crossings": int(rng.integers(2)), "lone_part_allowance": 99}
    return allowed | {"most_cell_edges": int(rng.integers(3)), "deepest_list": int(rng.integers(4))}


def by_updates(rings, build, tuning, rng):
    """An index of the layer that began with its first features, and was given more in two steps."""

    def some(start, stop):
        own = rings.select((start <= rings.part_feature) & (rings.part_feature < stop))
        return replace(own, part_feature=own.part_feature - np.int32(start), features=stop - start)

    first, second = sorted(rng.integers(rings.features + 1, size=2).tolist())
    with mock.patch.object(partition, "VERTICES_PER_COPY", 0):
        index = build(some(0, first))
        for start, stop in (first, second), (second, rings.features), (0, rings.features):
            index = updated_index(index, [], some(start, stop), 1, tuning)
        index = updated_index(index, np.arange(rings.features, 2 * rings.features), some(0, 0), 1, tuning)
    assert index.features == 2 * rings.features
    return index


def assert_exact(layer, x, y, rng):
    """Check every route against the oracle, and return the oracle's places."""
    expected, rings = oracle.places(layer, x, y), rings_of(layer)

    def check(route, answers, rows=slice(None)):
        points, polygons, boundary = answers.flagged()
        found = np.full_like(expected[rows], oracle.OUTSIDE)
        found[points, polygons] = np.where(boundary, oracle.BOUNDARY, oracle.INSIDE)
        for i in np.flatnonzero((found != expected[rows]).any(axis=1))[:1]:
            raise AssertionError(f"{route}: ({x[i]}, {y[i]}) gets {found[i]}, not {expected[i]}, in {layer}")
        assert_forms_agree(answers, expected[rows])

    check("scan of one slab", scan_slabs(rings, x, y, 1))
    check("scan of many slabs", scan_slabs(rings, x, y, 2, slab_points=int(rng.choice([1, 10, 40]))))
    check("scan of a few points", scan_slabs(rings, x[:3].copy(), y[:3].copy(), 1), slice(3))
    check("scan by arrays", scan_arrays(rings, x, y, 2))
    check("once", answers := find_once(rings, x, y))
    for route, index in indexes(rings, x, rng):
        check(route, index.find(x, y))
        few = rng.permutation(len(x))[:FEW]
        firsts = index.find(x, y, only_first=True)
        assert np.array_equal(firsts.first(), answers.first()), f"{route}, in {layer}"
        assert np.array_equal(firsts.on_boundary(), answers.on_boundary()), f"{route}, in {layer}"
        assert np.array_equal(index.find(x[few], y[few]).pairs(), np.nonzero(expected[few] != oracle.OUTSIDE)), route
        assert [index.first_at(x[i].item(), y[i].item()) for i in few[:8]] == firsts.first()[few[:8]].tolist(), route
        assert all(np.array_equal(getattr(index.rings, name), getattr(rings, name)) for name in RING_ARRAYS), route
        for slab in range(len(index.directory)):
            assert SlabChecker(index.sections(slab), index.features).is_sound(), route
        assert_true_guarantee(index.guarantee, index.steps(x, y), f"{route}, in {layer}")
    return expected


def assert_forms_agree(answers, places):
    hits = places != oracle.OUTSIDE
    first = np.argmax(np.column_stack([np.zeros(len(hits), bool), hits]), axis=1) - 1
    on_first = np.column_stack([places, np.zeros(len(hits))])[np.arange(len(hits)), first] == oracle.BOUNDARY
    wanted = {"intersects": hits, "within": places == oracle.INSIDE, "touches": places == oracle.BOUNDARY}
    for predicate, matches in wanted.items():
        assert np.array_equal(answers.pairs(predicate), np.nonzero(matches)), predicate
    assert np.array_equal(answers.first(), first)
    assert np.array_equal(answers.matches(), hits.sum(axis=1))
    assert np.array_equal(answers.on_boundary(), on_first)


def assert_true_guarantee(guarantee, steps, context=""):
    assert steps.max(initial=0) <= guarantee.longest_path <= guarantee.depth, context
    if guarantee.holds:
        assert guarantee.longest_path <= guarantee.path_bound, context
        assert guarantee.nodes <= guarantee.size_bound, context


def assert_within_promised_bounds(guarantee, steps):
    """The bounds that the manual promises, with no relaxing."""
    assert guarantee.holds
    assert guarantee.path_bound <= guarantee.sheets * (5 * np.log2(guarantee.edges + 1) + 10)
    assert guarantee.size_bound <= 15 * guarantee.edges + 64
    assert_true_guarantee(guarantee, steps)
