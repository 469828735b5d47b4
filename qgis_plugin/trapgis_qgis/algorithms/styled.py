"""The base of the algorithms that draw something about one polygon layer."""

from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRenderer,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)

from ..run import Output, Run
from .base import Algorithm


class StyledAlgorithm(Algorithm):
    """Gives its OUTPUT a style."""

    destination = ""

    def renderer(self) -> QgsFeatureRenderer:
        """The style."""

    def styled_output(self, run: Run, *arguments: Any) -> Output:
        output = run.output("OUTPUT", *arguments)
        self.destination = run.results["OUTPUT"]
        return output

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        # QGIS calls this in the main thread, and later adds the context's layer to the project.
        layer = QgsProcessingUtils.mapLayerFromString(self.destination, context)
        if layer is not None:
            layer.setRenderer(self.renderer())
        return {}  # keeps the results


def feature_of(geometry: QgsGeometry, values: list[Any]) -> QgsFeature:
    feature = QgsFeature()
    feature.setGeometry(geometry)
    feature.setAttributes(values)
    return feature
