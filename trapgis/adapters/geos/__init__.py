"""The quick way to shapely's coordinates: from the GEOS library that holds them, on all threads and with no copies.

`library` finds that library, and `reading` shares the shapes among the kernels of `ring_reader`. Where any of this is
not to be had, `shapes` asks shapely for the same rings.
"""
