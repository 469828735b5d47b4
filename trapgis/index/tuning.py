"""The sizes that trade building against querying. Answers never depend on them; tests set them to reach rare paths."""

from dataclasses import dataclass

from trapgis.core.bounds import Bounds


@dataclass(frozen=True)
class Tuning:
    slab_vertices: int = 16384  # ring vertices per slab at most, shared borders counted twice, to fit the cache
    chain_edges: int = 16  # edges that one curve of the DAG may hold
    bounds: Bounds = Bounds()
    # Noding may cut a slab into this many pieces per edge, and a layer into `spare_pieces` more. Beyond, it is scanned.
    pieces_per_edge: int = 8
    spare_pieces: int = 2**18

    def slab_size(self, vertices: int) -> int:
        """A small layer gets small slabs, so that threads share them evenly and their working memory stays small."""
        return min(max(vertices // 48, 8192), self.slab_vertices)

    def cells_per_edge(self, vertices: int) -> float:
        """A fine grid costs little while it fits the last cache; a large layer gets a coarser one."""
        return min(max(2**23 / max(vertices, 1), 1.0), 12.0)


USUAL = Tuning()
