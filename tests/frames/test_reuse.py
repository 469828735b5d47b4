"""``locator=`` is used for the polygons it was built from, and refused for any others."""

import pytest
import shapely

import trapgis
from tests.support.frames import HOWS, PREDICATES, A, B, assert_same_frame, frame, pairs

SPOTS = frame([(3, 1), (2, 1), (9, 9), "MULTIPOINT (1 1, 2 1)"])


@pytest.mark.parametrize("how", HOWS)
@pytest.mark.parametrize("predicate", [*PREDICATES, "crosses"])
def test_a_locator_changes_no_result(predicate, how):
    zones = frame([A, None, B, shapely.GeometryCollection([A])])
    locator = trapgis.Locator(zones)
    for sides in (SPOTS, zones), (zones, SPOTS):
        assert_same_frame(trapgis.sjoin(*sides, how, predicate, locator=locator), trapgis.sjoin(*sides, how, predicate))


def test_a_locator_spares_the_build(monkeypatch):
    zones = frame([A, B])
    locator = trapgis.Locator(zones)
    monkeypatch.delattr("trapgis.frames.pairs.find_once")
    assert pairs(SPOTS[:2], zones, locator=locator) == [(0, 1), (1, 0), (1, 1)]
    assert pairs(zones, SPOTS[:2], locator=locator) == [(0, 1), (1, 0), (1, 1)]


def test_a_saved_locator_serves_an_equal_frame(tmp_path):
    trapgis.Locator(frame([A.wkt, B.wkt])).save(tmp_path / "zones.trapgis")
    locator = trapgis.Locator.load(tmp_path / "zones.trapgis")
    assert pairs(SPOTS[:1], frame([A, B], added=[1, 2]), locator=locator) == [(0, 1)]


@pytest.mark.parametrize("predicate", ["intersects", "crosses"])
@pytest.mark.parametrize("other", [[B, A], [A], [A, B, None], [A, None], [A, shapely.box(2, 0, 4, 2 + 1e-15)]])
def test_a_locator_of_other_polygons_is_refused(other, predicate):
    with pytest.raises(trapgis.InputError, match="built from other polygons"):
        trapgis.sjoin(SPOTS[:2], frame(other), predicate=predicate, locator=trapgis.Locator([A, B]))


def test_a_frame_edited_after_a_join_is_refused():
    zones = frame([A, B])
    locator = trapgis.Locator(zones)
    for _ in range(2):
        assert pairs(SPOTS[:1], zones, locator=locator) == [(0, 1)]
    zones.loc[1, "geometry"] = A
    with pytest.raises(trapgis.InputError, match="built from other polygons"):
        trapgis.sjoin(SPOTS, zones, locator=locator)


def test_what_is_no_locator_is_refused():
    with pytest.raises(trapgis.InputTypeError, match="locator is a str"):
        trapgis.sjoin(SPOTS, frame([A]), locator="zones.trapgis")
