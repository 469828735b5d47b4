import numpy as np
import pytest
import shapely

from trapgis.index.multipoints import RELATIONS, related_pairs

POLYGONS = np.array([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2), shapely.box(1, 1, 3, 4)])
RNG = np.random.default_rng(0)
OWNERS = np.sort(RNG.integers(0, 200, 450))
POINTS = shapely.points(RNG.integers(0, 10, (len(OWNERS), 2)) / 2)


def flagged():
    points, polygons = np.nonzero(shapely.intersects(POINTS[:, None], POLYGONS))
    return points, polygons, shapely.touches(POINTS[points], POLYGONS[polygons])


def holds(relation):
    features = shapely.multipoints(POINTS, indices=OWNERS, out=np.full(200, None))[:, None]
    if relation == "within_properly":
        return shapely.contains_properly(POLYGONS, features)
    return getattr(shapely, relation)(features, POLYGONS)


@pytest.mark.parametrize("relation", RELATIONS)
def test_relations_are_those_of_geos(relation):
    expected = np.argwhere(holds(relation)).T
    assert expected.size
    assert related_pairs(flagged(), OWNERS, [relation]).tolist() == expected.tolist()


def test_several_relations_give_each_pair_once():
    expected = np.argwhere(holds("covered_by") | holds("touches")).T
    assert related_pairs(flagged(), OWNERS, ["covered_by", "touches"]).tolist() == expected.tolist()


def test_no_points_give_no_pairs():
    none = np.empty(0, np.int64)
    assert related_pairs((none, none, none > 0), none, ["within"]).shape == (2, 0)
