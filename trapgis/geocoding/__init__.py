"""Give each row of points the fields of the polygon it is in: tables in memory, and files of any size."""

from trapgis.geocoding.files import geocode_file
from trapgis.geocoding.summary import LayerSummary, Summary
from trapgis.geocoding.tables import geocode

__all__ = ["LayerSummary", "Summary", "geocode", "geocode_file"]
