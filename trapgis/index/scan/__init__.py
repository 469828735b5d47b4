"""Answers with nothing built: a point is in a part if an odd number of the part's edges pass below it.

`slab_scan` runs the whole. `dealing` sorts the points into slabs, `repeats` thins those of one and `point_grid` packs
them, `ray_casting` draws the parts on them, and `match_tree` keeps what they match. A scan has no bound below edges
times points, so it has an `allowance`. Where the kernels are not compiled, `array_scan` does the same with
`packed_points` and `ray_arrays`.
"""
