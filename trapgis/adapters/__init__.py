"""From objects in memory to rings and coordinate arrays.

Start with `layer`, which hands polygons to `shapes` with `geos/`, to `features`, or to `wkb` with its kernel
`wkb_reader`. `kinds` says what they take, `attributes` makes the table, and `globe/` redraws the rings for a round
Earth. `points` reads coordinates, `crs` moves them, `moves` does so quickly for a few, and `datums` says how well.
`arguments` checks the rest, and `changes` those of an update. `arrow`, `arrow_rows`, `names` and `catching` are small
shared tools.
"""
