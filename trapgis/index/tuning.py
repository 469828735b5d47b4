"""The sizes that trade building against querying. Answers never depend on them; tests set them to reach rare paths."""

from dataclasses import dataclass

from trapgis.core.bounds import Bounds


@dataclass(frozen=True)
class Tuning:
    slab_vertices: int = 16384  # ring vertices per slab at most, shared borders counted twice, to fit the cache
    band_vertices: int = 2**20  # how much of a streamed layer is in memory at a time
    chain_edges: int = 16  # edges that one curve of the DAG may hold
    bounds: Bounds = Bounds()

    # A sheet may have this many crossings for each vertex, and the layer `spare_crossings` more. Then it is divided.
    crossings_per_vertex: float = 1.0
    spare_crossings: int = 2**13
    lone_part_allowance: int = 16  # times as many for a single part, which cannot be divided. Then it is scanned.
    deepest_list: int = 12  # parts over one face; with more, a sheet gets label trees

    small_part: int = 12  # vertices; a slab of such parts gets a cover grid in the place of a face grid
    tiling_edges: float = 0.6  # for each vertex; unless it has fewer distinct edges than this
    cell_edges: int = 8  # a cell of a cover grid is divided if more edges touch it
    most_cell_edges: int = 32  # for each sheet; a cell that is left with more sends its points down the DAGs
    cover_words: float = 2.0  # for each vertex, in the cover grid of one sheet
    pile_cover_words: float = 8.0  # and in that of a pile

    def slab_size(self, vertices: int) -> int:
        """A small layer gets small slabs, so that threads share them evenly and their working memory stays small."""
        return min(max(vertices // 48, 8192), self.slab_vertices)

    def pile_slab_size(self, vertices: int) -> int:
        """In a pile it is a sheet that must fit the cache, and each sheet of each slab has a fixed cost."""
        return min(max(vertices // 4, 8192), 4 * self.slab_vertices)

    def cells_per_edge(self, vertices: int) -> float:
        """A fine face grid costs little while it fits the last cache; a large layer gets a coarser one."""
        return min(max(2**23 / max(vertices, 1), 1.0), 12.0)


USUAL = Tuning()
