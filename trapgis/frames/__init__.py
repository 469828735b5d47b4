"""The spatial join of GeoDataFrames: `pairs` finds the rows that match, and `merge` makes the frame of them."""

from trapgis.frames.join import sjoin

__all__ = ["sjoin"]
