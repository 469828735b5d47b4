"""Distances from points to polygons: the nearest ones, all within a distance, and the way to the border.

The index says which polygons a point is in. For the others there is one search, over a tree of the layer's edges.

Read `queries` first, then `batches`, which runs the search on all cores, `boundaries`, which prepares a layer, and
`surfaces`, which says where it is measured. The rest are kernels. `search` makes its `descents` of the `box_tree`,
measures `edges`, which may lie on an `ellipsoid`, ranks its `candidates` and leaves the answers in `neighbours`.
`vicinity` spares it the points that are far from everything.
For a join that is run once, a `sieve` first leaves out the polygons that no point is near.
"""
