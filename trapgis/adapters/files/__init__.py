"""Reading files: `layers.read_layer` for polygons, `points.open_points` for rows with coordinates."""
