"""An input layer: what it holds, and its features."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress, repeat
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

POINT, POLYGON = QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.PolygonGeometry
NOUNS = {POINT: "points", POLYGON: "polygons"}
_MIXED = QgsWkbTypes.GeometryType.UnknownGeometry

Columns = Sequence[int] | None  # the attributes to fetch; None for all


class Source:
    """`selected_from` is the size of the layer if this is a selection. `cure` ends an error about geometry types."""

    def __init__(self, source: QgsProcessingFeatureSource, selected_from: int | None, cure: str) -> None:
        self._source, self._cure = source, cure
        self.name, self.fields, self.crs = source.sourceName(), source.fields(), source.sourceCrs()
        self.wkb_type, self.count = source.wkbType(), source.featureCount()  # negative if unknown
        self._mostly_selected = selected_from is not None and 0 < selected_from < 3 * self.count

    def __str__(self) -> str:
        return f"'{self.name}' ({QgsWkbTypes.displayString(self.wkb_type)})"

    def features(self, columns: Columns, reuse: bool = False) -> Iterator[QgsFeature]:
        """Invalid ones too. With `reuse`, which is a third quicker, each overwrites the one before."""
        request = QgsFeatureRequest()
        if columns is not None:
            request.setSubsetOfAttributes(list(columns))
        if self._mostly_selected:
            # Without a filter QGIS fetches a selection id by id, which takes three times as long as sifting the layer.
            request.setFilterExpression("TRUE")
        unread = self._source.getFeatures(request, QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        feature = QgsFeature()
        return compress(repeat(feature), iter(partial(unread.nextFeature, feature), False)) if reuse else iter(unread)

    def holds(self, wanted: Any) -> bool:
        """Whether the layer is of that geometry type. If it declares none, its first geometry decides."""
        found = QgsWkbTypes.geometryType(self.wkb_type)
        if found == _MIXED:
            parts = (part for feature in self.features(()) for part in _parts(feature.geometry()))
            found = next((part.type() for part in parts), wanted)
        return bool(found == wanted)

    def parts(self, feature: QgsFeature, wanted: Any) -> list[QgsGeometry]:
        """The geometries in a feature, which must be of the `wanted` type."""
        parts = _parts(feature.geometry())
        for part in parts:
            if part.type() != wanted:
                raise QgsProcessingException(
                    f"Feature {feature.id()} of '{self.name}' holds a {QgsWkbTypes.displayString(part.wkbType())} "
                    f"where {NOUNS[wanted]} are needed. {self._cure}"
                )
        return parts


def _parts(geometry: QgsGeometry) -> list[QgsGeometry]:
    """What is not empty in a geometry, with collections taken apart."""
    if geometry.isEmpty():
        return []
    if geometry.type() != _MIXED:
        return [geometry]
    return [part for member in geometry.asGeometryCollection() for part in _parts(member)]
