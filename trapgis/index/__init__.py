"""From rings to a searchable index, and from points to answers. Imports NumPy alone."""
