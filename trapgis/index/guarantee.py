"""What was verified about an index."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Guarantee:
    """The size of an index and its worst query, beside the bounds that they were checked against.

    Attributes
    ----------
    edges : int
        Distinct edges after noding.
    nodes : int
        Nodes of the search DAG, with its leaves and the slab walls.
    depth : int
        Decisions on the longest path in the DAG, which no query need be able to take.
    longest_path : int
        Decisions on the longest path that a query can take.
    size_bound, path_bound : int
        The bounds on `nodes` and `longest_path`.
    rebuilds : int
        Attempts that passed a bound and were thrown away.
    holds : bool
        False if part of the layer has too many crossings or overlaps to index. Points there get exact answers from a
        scan of the edges, and the figures describe the rest.
    """

    edges: int
    nodes: int
    depth: int
    longest_path: int
    size_bound: int
    path_bound: int
    rebuilds: int
    holds: bool

    def __str__(self) -> str:
        figures = (
            f"{self.edges:,} edges, {self.nodes:,} nodes (bound {self.size_bound:,}), "
            f"at most {self.longest_path} steps a point (bound {self.path_bound})"
        )
        if self.holds:
            return f"verified: {figures}"
        if not self.edges:
            return "not guaranteed: the layer overlaps too much to index, and is scanned"
        return f"not guaranteed: part of the layer overlaps too much to index and is scanned; the rest has {figures}"
